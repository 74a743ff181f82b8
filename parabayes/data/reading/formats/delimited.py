"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._types import Ints
from parabayes.data.reading.cells.grid import HEAD, Grid
from parabayes.data.reading.cells.numbers import FIGURE
from parabayes.data.reading.formats.encoding import to_utf8
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import fold, roles_of

_DELIMITERS = "\t;,|"
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?\n')
_CODED = pa.dictionary(pa.int32(), pa.string())
_BLOCK_BYTES = 1_000_000
_SAMPLE_BYTES = 500_000


def from_text(content: bytes, source: str, reading: Reading) -> Grid:
    reading.refuse("sheet", source=source, what="a text file")
    content, notes = to_utf8(content, source, reading.encoding)
    if not content or content.isspace():
        raise InputError(f"{source}: the file is empty.")
    if not content.endswith(b"\n"):
        content += b"\n"
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = _DECLARED.match(content)
    try:
        delimiter = reading.delimiter or (
            declared[1].decode() if declared else _delimiter(sample, reading)
        )
        cells, widths = _cells(content, delimiter, _rows(sample, delimiter), source)
    except (csv.Error, pa.ArrowInvalid):
        raise InputError(
            f"{source}: a cell runs on for too long. Is a quotation mark left open?"
        ) from None
    if b'"' in content:
        _require_closed_quotes(content, cells, delimiter, source)
    return Grid(
        source=source, reading=reading, cells=cells, delimiter=delimiter, widths=widths, notes=notes
    )


def _rows(sample: str, delimiter: str) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(sample), delimiter=delimiter), HEAD))


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(len(row) for row in rows if row).most_common(1)[0][0] if any(rows) else 1


def _delimiter(sample: str, reading: Reading) -> str:
    """The one that brings out the most known headers, or else figures, or else rows alike."""
    chosen = {fold(part) for name in reading.columns.values() for part in [name, *name.split("+")]}

    def evidence(delimiter: str) -> tuple[int, int, int]:
        rows = _rows(sample, delimiter)
        words = {cell for row in rows for cell in row[:100] if not cell.isdigit()}
        known = {word for word in words if fold(word) in chosen - {""} or roles_of(word)}
        widths = Counter(len(row) for row in rows if len(row) > 1)
        headers = max((len(known.intersection(row)) for row in rows), default=0)
        cells = [cell.strip() for row in rows for cell in row[:100]]
        # 00 is what a comma leaves of 12,00.
        figures = sum(bool(FIGURE.fullmatch(cell)) and cell != "00" for cell in cells)
        return max(headers, 1), figures, max(widths.values(), default=0)

    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample] or ["\t"]
    best = max(present, key=evidence) if len(present) > 1 else present[0]
    if _usual_width(_rows(sample, best)) == 1 and evidence(" ")[0] >= 2:
        spaced = _rows(sample, " ")
        return " " if all(len(row) != 1 for row in spaced) else best
    return "\t" if best == "," and _is_one_column(sample) else best


def _is_one_column(sample: str) -> bool:
    """Whether the commas are only those of numbers, such as 12,0 under a header with none."""
    lines = [line.strip() for line in sample.split("\n", HEAD)[:HEAD] if line.strip()]
    figures = [at for at, line in enumerate(lines) if line[0].isdigit()]
    if not figures or figures[0] == 0 or "," in lines[figures[0] - 1]:
        return False
    return all(re.fullmatch(r"[0-9 .]+(,0+|,[0-9]{3}(\.0+)?)*", lines[at]) for at in figures)


def _lines(content: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    pieces = np.array_split(np.frombuffer(content, np.uint8), len(content) // _SAMPLE_BYTES + 1)
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)


def _cells(
    content: bytes, delimiter: str, first_rows: list[list[str]], source: str
) -> tuple[pd.DataFrame, Ints | None]:
    """The cells, and each row's own number of them if the rows differ."""
    width = _usual_width(first_rows)
    limits.COLUMNS.enforce(width, source)
    if width * len(content) > limits.CELLS.most:  # else there cannot be so many lines
        limits.CELLS.enforce(width * _lines(content), source)
    # Arrow can list a column's distinct texts as it goes, which pays unless all rows differ.
    columns = list(zip(*(row for row in first_rows if len(row) == width), strict=True)) or [()]
    types = [_CODED if len(set(cells)) < len(cells) else pa.large_string() for cells in columns]
    if len(content) > _SAMPLE_BYTES:
        with suppress(pa.ArrowInvalid):
            return _parse(content, delimiter, types), None
    irregular: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        irregular[row.number] = row.text
        return "skip"

    cells = _parse(content, delimiter, types, set_aside)
    if not irregular:
        return cells, None
    numbers = pd.RangeIndex(1, len(cells) + len(irregular) + 1)
    widths = np.full(len(numbers), width)
    rows = [next(csv.reader([text], delimiter=delimiter), []) for text in irregular.values()]
    widths[np.array(list(irregular)) - 1] = [len(row) for row in rows]
    widest = int(widths.max())
    limits.COLUMNS.enforce(widest, source)
    limits.CELLS.enforce(widest * len(numbers), source)
    padded = [row + [""] * (widest - len(row)) for row in rows]
    others = pd.DataFrame(padded, index=list(irregular), dtype="str")
    cells = cells.set_axis(np.delete(numbers, others.index - 1))
    both = [part.reindex(columns=range(widest)).astype("str") for part in (cells, others)]
    return pd.concat(both).sort_index(kind="stable").fillna(""), widths


def _parse(
    content: bytes,
    delimiter: str,
    types: list[Any],
    on_other_width: Callable[[Any], str] | None = None,
) -> pd.DataFrame:
    """The rows of one width. Arrow numbers the others only when it works in a single thread."""
    names = [str(position) for position in range(len(types))]
    quoted = b'"' in content
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(
            column_names=names, use_threads=on_other_width is None, block_size=_BLOCK_BYTES
        ),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=on_other_width,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)), check_utf8=False
        ),
    )
    columns = {at: _array(column) for at, column in enumerate(table.columns)}
    return pd.DataFrame(columns, index=pd.RangeIndex(1, table.num_rows + 1), copy=False)


def _array(column: Any) -> pd.api.extensions.ExtensionArray:
    if column.type != _CODED:
        return pd.array(column, dtype="str")
    coded = column.combine_chunks()
    texts = pd.Index(pd.array(coded.dictionary, dtype="str"))
    return pd.Categorical.from_codes(coded.indices.to_numpy(), texts, validate=False)


def _require_closed_quotes(
    content: bytes, cells: pd.DataFrame, delimiter: str, source: str
) -> None:
    """A stray quotation mark swallows the rows after it, which would be lost in silence."""
    if len(cells) == _lines(content):
        return
    reader = csv.reader(io.StringIO(content.decode()), delimiter=delimiter, strict=True)
    row = 1
    try:
        for record in reader:
            # Two ditto marks make a well-formed cell, which holds the rest of a row.
            if any(cell.startswith(delimiter) and "\n" in cell for cell in record):
                break
            row += 1
        else:
            return
    except csv.Error:
        pass
    raise InputError(f"{source}, row {row}: a quotation mark is left open, or stands in a cell.")
