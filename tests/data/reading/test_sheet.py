"""The generic reader, as a new shape of table would use it."""

import datetime

import pandas as pd
import pytest

from parabayes._errors import InputError
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.reading.sheet import Sheet
from tests.data.support import stream

NOVEMBER_20 = 2005 + 323 / 365


def series(content, **options):
    data = content if isinstance(content, pd.DataFrame) else stream(content)
    return Sheet(open_grid(data, Reading(**options)), ("time", "examined"), ("site", "positive"))


def times(*cells, **options):
    return series("time;examined\n" + "".join(f"{c};1\n" for c in cells), **options).times("time")


def test_columns_come_by_role_without_the_rows_that_lack_figures():
    sheet = series("Valley,Année,Examinés\nA,2004.5,10\nB,2005,NA\nB,2006,30\n,Total,40\n")
    sheet.drop_missing("examined")
    assert list(sheet.whole("examined")) == [10, 30]
    assert list(sheet.times("time").values) == [2004.5, 2006]
    assert not sheet.times("time").dated
    assert sheet.text("site", default="all") == ("all", "all")
    assert sheet.provenance()["warnings"] == (
        "survey.csv: Left out 1 of 3 rows, whose 'Examinés' is missing (row 3).",
    )
    with pytest.raises(InputError, match=r"^survey\.csv, row 4: second\.$"):
        sheet.refuse(sheet.whole("examined") > 20, lambda row: ["first.", "second."][row])


@pytest.mark.parametrize(
    "text",
    [
        "2005-11-20",
        "2005/11/20",
        "20051120",
        "2005-11-20T08:30:00Z",
        "20/11/2005 08:30",
        "11/20/2005",
        "20.11.05",
        "20-Nov-05",
        "Nov 20, 2005",
        "Sunday 20th of November 2005",
        "20 novembre 2005",
        "20 nov. 2005",
    ],
)
def test_dates_as_people_spell_them(text):
    values, dated = times(text)
    assert dated
    assert values == pytest.approx([NOVEMBER_20], abs=1e-9)


@pytest.mark.parametrize("text", ["2005-11", "11/2005", "Nov 2005"])
def test_a_month_stands_for_its_middle(text):
    assert times(text).values == times("2005-11-15").values


def test_typed_dates():
    for day in (datetime.date(2005, 11, 20), pd.Timestamp("2005-11-20", tz="Pacific/Tahiti")):
        sheet = series(pd.DataFrame({"date": [day], "examined": [1]}))
        assert sheet.times("time").values == pytest.approx([NOVEMBER_20], abs=1e-9)


def test_excel_s_numbers_for_dates_are_read_with_a_warning():
    sheet = series("date,examined\n38676,1\n")
    assert sheet.times("time").values == pytest.approx([NOVEMBER_20], abs=1e-9)
    assert "Excel's numbers of days" in sheet.warnings[0]


def test_the_order_of_day_and_month_is_shown_by_the_column_or_given():
    with pytest.raises(InputError, match=r"row 3: '01/02/2005'.*--date-order"):
        times("01/01/2005", "01/02/2005")
    assert times("01/02/2005", "20/11/2005").values[0] == times("2005-02-01").values
    assert times("01/02/2005", date_order="mdy").values == times("2005-01-02").values


@pytest.mark.parametrize("cell", ["11/20/2005", "2005.5", "31/02/2005", "Nov-05", "spring", ""])
def test_a_time_that_does_not_fit_the_others(cell):
    with pytest.raises(InputError, match="row 3: "):
        times("20/11/2005", cell, "21/11/2005")


@pytest.mark.parametrize("options", [{"per_count": 12}, {"summaries": "x.csv"}])
def test_options_for_counts_are_refused(options):
    with pytest.raises(InputError, match="does not apply to a table without counts"):
        series("time,examined\n1,1\n", **options)
