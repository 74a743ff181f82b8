"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import pandas as pd
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes.data.reading.cells.grid import HEAD, Grid, cell_text, stored_numbers
from parabayes.data.reading.cells.numbers import FIGURE
from parabayes.data.reading.formats.file import File, choose, opening
from parabayes.data.reading.formats.packed import ZIP
from parabayes.data.reading.roles import quote, quoted

SIGNATURE = re.escape(ZIP) + rb"|\xd0\xcf\x11\xe0"

_FILLED_CELL = rb'c r="([A-Z]{%d,3})([0-9]{1,9})"[^>]*(?<!/)>'


def from_workbook(file: File) -> Grid:
    content, source, reading = file.content, file.source, file.reading
    reading.refuse("encoding", "delimiter", source=source, what="a workbook")
    with opening(source, "a workbook"):
        if content.startswith(ZIP):
            _require_modest(content, source)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheet = _sheet(book, source, reading.sheet)
            last_row, last_column = sheet.end or (0, 0)
            limits.WORKBOOK_CELLS.enforce((last_row + 1) * (last_column + 1), source)
            rows = sheet.to_python(skip_empty_area=False)
    _spread_merged_names(rows, sheet)
    texts = [[cell_text(value) for value in row] for row in rows]
    return Grid(
        source=source,
        reading=reading,
        cells=pd.DataFrame(texts, index=range(1, len(rows) + 1), dtype="str"),
        stored_numbers=frozenset(stored_numbers({value for row in rows for value in row})),
        notes=(f"Read the sheet {quote(sheet.name)}.",),
    )


def _require_modest(content: bytes, source: str) -> None:
    """Check the size before calamine, which sets aside memory for a sheet's whole rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.WORKBOOK_BYTES.enforce(sum(part.file_size for part in archive.filelist), source)
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                limits.WORKBOOK_CELLS.enforce(_area_if_wide(archive.read(name)), source)


def _area_if_wide(xml: bytes) -> int:
    """Rows × columns of a sheet that goes past column Z. A narrower one always fits in memory."""
    letters = {cell[1] for cell in re.finditer(_FILLED_CELL % 2, xml)}
    if not letters:
        return 0
    last = max(letters, key=lambda column: (len(column), column))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    return int(columns * max(int(cell[2]) for cell in re.finditer(_FILLED_CELL % 1, xml)))


def _spread_merged_names(rows: list[list[Any]], sheet: CalamineSheet) -> None:
    """A name merged down several rows is each one's. A merged number may be their sum: it stays."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and isinstance(name := rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = name if any(cell != "" for cell in row) else ""


def _sheet(book: CalamineWorkbook, source: str, wanted: str | int | None) -> CalamineSheet:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        return book.get_sheet_by_name(choose(names, wanted, source, "sheet"))
    visible = (sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible)
    filled = [sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height]
    if not filled:
        raise InputError(f"{source}: the workbook is empty.")
    # A sheet of explanations has no rows of figures.
    tables = [sheet for sheet in filled if _has_figures(sheet)] or filled
    if len(tables) > 1:
        raise InputError(
            f"{source}: several sheets could hold the table: {quoted(s.name for s in tables)}. "
            "Choose one with --sheet."
        )
    return tables[0]


def _has_figures(sheet: CalamineSheet) -> bool:
    return any(FIGURE.fullmatch(cell_text(c)) for row in sheet.to_python(nrows=HEAD) for c in row)
