import datetime
import io
import itertools
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from parabayes._errors import InputError
from tests.data.support import classes, read

ROWS = [
    ["Survey of 1964"],
    [],
    ["Village", "Volume", "Classe", "Effectif"],
    ["001", 1.125, 0, 1250],
    ["001", 1.125, "1-10", "7"],
    [1964, 0.5, 3.0, 2],
]
EXPECTED = {"001": {0: 1250, "1-10": 7}, "1964": {3: 2}}


def xlsx(change=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(**sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(**sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine="odf") as book:
        for name, rows in sheets.items():
            cells = pd.DataFrame(itertools.zip_longest(*rows), dtype=object).T
            cells.to_excel(book, sheet_name=name, header=False, index=False)
    return file.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_the_sheet_with_figures_is_read_and_named(write):
    table = read(write(About=[["Counted by night."]], Data=ROWS))
    assert classes(table) == EXPECTED
    assert set(table.volume) == {1.125, 0.5}
    assert "Read the sheet 'Data'." in table.notes


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_two_tables_need_a_choice(write):
    book = write(Old=[["count"], [1]], New=ROWS)
    with pytest.raises(InputError, match=r"'Old', 'New'\. Choose one with --sheet"):
        read(book)
    assert classes(read(book, sheet="new")) == EXPECTED
    with pytest.raises(InputError, match="no sheet 'Newer'"):
        read(book, sheet="Newer")


def test_a_sheet_can_be_chosen_by_position():
    assert classes(read(xls(Old=[["count"], [1]], New=ROWS), sheet="2")) == EXPECTED


def test_a_class_that_became_a_date_is_named_with_its_row():
    book = xlsx(Data=[*ROWS, [1964, 0.5, datetime.date(2026, 11, 20), 4]])
    with pytest.raises(InputError, match=r"row 7: '2026-11-20' .* is a date\. Excel"):
        read(book)


def test_a_stored_number_is_never_read_as_thousands():
    assert set(read(xlsx(Data=ROWS), decimal=",").volume) == {1.125, 0.5}
    with pytest.raises(InputError, match="not a whole number"):
        read(xlsx(Data=[["count"], [1.125]]), decimal=",")


def test_a_merged_name_is_that_of_each_row():
    book = xlsx(lambda sheet: sheet.merge_cells("A4:A5"), Data=ROWS)
    assert classes(read(book)) == EXPECTED


def test_a_merged_frequency_is_not_counted_twice():
    with pytest.raises(InputError, match="row 5: the empty cell"):
        read(xlsx(lambda sheet: sheet.merge_cells("D4:D5"), Data=ROWS))


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory():
    book = xlsx(lambda sheet: sheet.cell(1_000_000, 16_000, "x"), Data=ROWS)
    with pytest.raises(InputError, match=r"limit of .* cells in a sheet"):
        read(book)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "small")
        archive.filelist[0].file_size = 600_000_000
    with pytest.raises(InputError, match="unpacked workbook"):
        read(file.getvalue())


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_cut_short(write):
    with pytest.raises(InputError, match="cannot be opened as a workbook"):
        read(write(Data=ROWS)[:700])


def test_an_empty_workbook():
    with pytest.raises(InputError, match="the workbook is empty"):
        read(xlsx())
