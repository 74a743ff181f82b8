"""Excel and OpenDocument workbooks."""

import io
import zipfile

import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from parabayes._errors import InputError
from parabayes.data import limits
from parabayes.data.cells.grid import Grid, cell_text, stored_numbers
from parabayes.data.options import Reading
from parabayes.data.roles import fold, quote, quoted

_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Judged by content, since a file called .xls is often plain text."""
    return content.startswith((_ZIP, _XLS))


def from_workbook(content: bytes, source: str, reading: Reading) -> Grid:
    reading.refuse("encoding", "delimiter", source=source, what="a workbook")
    try:
        if content.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                limits.WORKBOOK_BYTES.enforce(sum(p.file_size for p in archive.filelist), source)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheet = _sheet(book, source, reading.sheet)
            rows = sheet.to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: cannot be opened as a workbook ({error}).") from None
    texts = [[cell_text(value) for value in row] for row in rows]
    return Grid(
        source=source,
        reading=reading,
        cells=pd.DataFrame(texts, index=range(1, len(rows) + 1), dtype="str"),
        stored_numbers=frozenset(stored_numbers({value for row in rows for value in row})),
        notes=(f"Read the sheet {quote(sheet.name)}.",),
    )


def _sheet(book: CalamineWorkbook, source: str, wanted: str | int | None) -> CalamineSheet:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        by_name = {fold(name): name for name in names}
        if (name := (by_position | by_name).get(fold(str(wanted)))) is None:
            raise InputError(f"{source}: no sheet {wanted!r}. The sheets: {quoted(names)}.")
        return book.get_sheet_by_name(name)
    visible = (sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible)
    filled = [sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height]
    if not filled:
        raise InputError(f"{source}: the workbook is empty.")
    if len(filled) > 1:
        raise InputError(
            f"{source}: several sheets hold something: {quoted(s.name for s in filled)}. "
            "Choose one with --sheet."
        )
    return filled[0]
