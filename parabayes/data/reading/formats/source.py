"""Finding what `DATA` names: a file, standard input, a bundled table or a DataFrame."""

import io
import os
import re
import sys
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._text import printable
from parabayes.data.bundled.catalogue import DATASETS
from parabayes.data.reading.cells.grid import Grid, from_frame
from parabayes.data.reading.formats import parquet, r, statistical, workbook
from parabayes.data.reading.formats.delimited import from_text
from parabayes.data.reading.formats.file import File
from parabayes.data.reading.formats.packed import catalogue_names, unpacked
from parabayes.data.reading.options import Reading

type Source = str | os.PathLike[str] | pd.DataFrame | IO[Any]

# Told apart by content, since a file called .xls is often plain text.
_FORMATS = {
    workbook.SIGNATURE: workbook.from_workbook,
    statistical.SIGNATURE: statistical.from_statistical,
    r.SIGNATURE: r.from_r,
    parquet.SIGNATURE: parquet.from_parquet,
}


def is_bundled(data: object) -> bool:
    """Whether this is the name of a bundled table. A `Path` never is."""
    if not isinstance(data, str) or data not in DATASETS:
        return False
    if Path(data).is_file():
        raise InputError(
            f"{data} is both a bundled table and a file in this folder. Write ./{data} for the "
            "file; for the bundled table, rename the file."
        )
    return True


def open_grid(data: Source, reading: Reading) -> Grid:
    if isinstance(data, pd.DataFrame):
        reading.refuse("sheet", "encoding", "delimiter", source="DataFrame", what="a DataFrame")
        return from_frame(data, reading, "DataFrame")
    if is_bundled(data):
        return _bundled(str(data), reading)
    source, content = _content(data)
    limits.FILE_BYTES.enforce(len(content), source)
    if isinstance(content, str):
        reading.refuse("encoding", source=source, what="a stream of text")
        content = content.encode(errors="replace")
    file = unpacked(File(content, source, reading, _catalogue_beside(data)))
    read = next((it for start, it in _FORMATS.items() if re.match(start, file.content)), None)
    grid = read(file) if read else from_text(file.content, source, file.reading)
    return replace(grid, notes=(*file.notes, *grid.notes))


def _catalogue_beside(data: object) -> bytes | None:
    if isinstance(data, str | os.PathLike):
        for name in catalogue_names(PurePosixPath(Path(data).expanduser().as_posix())):
            if Path(name).is_file():
                content = _content(name)[1]
                return content if isinstance(content, bytes) else None
    return None


def _bundled(name: str, reading: Reading) -> Grid:
    settled = ("per_count", "sheet", "encoding", "delimiter", "decimal", "date_order")
    reading.refuse(*settled, source=name, what="a bundled table")
    grid = from_text(DATASETS[name].text().encode(), name, reading)
    if DATASETS[name].summaries and reading.summaries is None:
        note = "Read afresh with these options, and so without its printed summaries."
        return replace(grid, notes=(note,))
    return grid


def _content(data: object) -> tuple[str, bytes | str]:
    """The name for messages, and no more of the content than shows it to be past the limit."""
    most = limits.FILE_BYTES.most + 1
    if isinstance(data, str) and data == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("DATA is -, but nothing is piped to standard input.")
        return "standard input", getattr(sys.stdin, "buffer", sys.stdin).read(most)
    if isinstance(data, io.IOBase):
        return printable(str(getattr(data, "name", "stream"))), data.read(most)
    if not isinstance(data, str | os.PathLike):
        raise InputError(
            "The data must be a path, a DataFrame or the name of a bundled table, "
            f"not a {type(data).__name__}."
        )
    source = printable(os.fspath(data))
    try:
        path = Path(data).expanduser()
        limits.FILE_BYTES.enforce(path.stat().st_size, source)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            return source, file.read(-1 if path.is_file() else most)
    except FileNotFoundError:
        bundled = "" if Path(data).suffix else f" The bundled tables: {', '.join(DATASETS)}."
        raise InputError(f"{source}: no such file.{bundled}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
