import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.data.bundled.catalogue import is_simulated
from parabayes.data.eradication.series import Series
from parabayes.data.table import digest, from_parts, parts_of
from parabayes.models.model import model_of
from tests.data.support import FILES
from tests.inference.eradication.example import simulated_series


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "series.csv").write_text(text, encoding="utf-8")
        return pb.read_series(tmp_path / "series.csv", **options)

    return from_text


def test_surveys_are_sorted_within_sites(read):
    table = read("village,year,tested,positive\nb,3,10,1\na,2,20,2\nb,1,30,3\n")
    assert table.to_frame().to_numpy().tolist() == [
        ["b", 1, 30, 3],
        ["b", 3, 10, 1],
        ["a", 2, 20, 2],
    ]
    assert digest(from_parts(Series.kind, parts_of(table))) == digest(table)


def test_dates_become_decimal_years(read):
    table = read("date,examined,positive\n2004-01-01,10,5\n2004-07-02,10,4\n")
    assert table.dated
    assert table.time.tolist() == [2004, 2004.5]


@pytest.mark.parametrize("times", [(2005.1, 2005.5), (2005.12, 2005.25), (0.5, 1.2005)])
def test_a_decimal_is_not_a_month_and_a_year(read, times):
    table = read("time,examined,positive\n{},10,5\n{},10,4\n".format(*times))
    assert (tuple(table.time), table.dated) == (times, False)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,10,5\n2,10,11", "row 3: 11 positive of 10 examined is a prevalence above 1"),
        ("1,10,5\n2,10,-1", "row 3: .* is negative"),
        ("1,10,0.5\n2,10,0.4", "not a whole number"),
        ("1,10,5", "one time point"),
        ("1,10,5\n1,12,3", "one time point"),
        ("1,10,5\nsoon,12,3", "row 3: 'soon' .* is not a number"),
    ],
)
def test_an_impossible_series_is_refused(read, rows, words):
    with pytest.raises(pb.InputError, match=words):
        read(f"time,examined,positive\n{rows}\n")


@pytest.mark.parametrize(
    ("row", "words", "kept"),
    [("3,0,0", "examined nobody", 2), ("3,10,NA", "is missing", 2), ("2,9,1", "--column site", 3)],
)
def test_a_doubtful_survey_gets_a_warning(read, row, words, kept):
    with pytest.warns(pb.ParabayesWarning, match=words):
        table = read(f"time,examined,positive\n1,10,5\n{row}\n2,10,4\n")
    assert len(table.time) == kept
    assert table.positive[[0, -1]].tolist() == [5, 4]


def test_the_bundled_series_is_what_the_simulator_makes():
    bundled = pb.load("simulated-series")
    pd.testing.assert_frame_equal(bundled.to_frame(), simulated_series().to_frame())
    assert is_simulated(bundled.source)
    assert np.ptp(bundled.positive) > 100


def test_a_column_of_months_is_not_silently_ignored(read):
    text = "Year,Month,examined,positive\n2005,1,10,5\n2006,11,10,4\n"
    with pytest.raises(pb.InputError, match=r"'Month' would be ignored.*--column time=Year"):
        read(text)
    assert read(text, columns={"time": "Year"}).time.tolist() == [2005, 2006]
    assert read("time,year,month,examined,positive\n2005-01,2005,1,9,5\n2006-11,2006,11,9,4").dated


def test_a_year_and_month_run_together_are_not_a_number(read):
    with pytest.raises(pb.InputError, match="Write it as 2005-11"):
        read("time,examined,positive\n200511,10,5\n200602,10,4\n")


def test_a_row_with_no_year_is_left_out():
    with pytest.warns(pb.ParabayesWarning, match=r"1 of 4 rows, whose 'year' is missing \(row 4\)"):
        table = pb.read_series(FILES / "no_year.csv")
    assert (table.time.tolist(), table.positive.tolist()) == ([2010, 2012, 2016], [40, 28, 12])


def test_the_noise_of_arithmetic():
    assert pb.read_series(FILES / "float_noise.csv").positive.tolist() == [40, 28, 12]


@pytest.mark.parametrize(
    ("header", "times", "unit"),
    [
        ("Time (months)", (0, 6), "months"),
        ("time_in_weeks", (0, 6), "weeks"),
        ("Days since treatment", (0, 2000), "days"),
        ("time (mid-month)", (2004.5, 2005), "years"),
        ("time", ("1900 days", "2000 days"), "days"),
        ("Mois", (0, 6), "months"),
        ("time [years]", (0, 6), "years"),
        ("time", (0, "6 months"), "months"),
        ("time,n2,p2\nweeks,,", (0, 6), "weeks"),
        ("time", (0, 6), None),
        ("year", (0, 6), None),
        ("year", (2010, 2016), "years"),
    ],
)
def test_a_unit_of_time_reaches_the_model(read, header, times, unit):
    header = header.replace("n2,p2", "n,pos") if "\n" in header else f"{header},n,pos"
    table = read("{}\n{},10,5\n{},10,4\n".format(header, *times))
    assert model_of(pb.Eradication(), table).unit == unit
    assert model_of(pb.Eradication(time_unit="days"), table).unit == "days"
    for again in from_parts(Series.kind, parts_of(table)), pb.read_series(table.to_frame()):
        assert (again.unit, digest(again)) == (table.unit, digest(table))


def test_a_word_of_time_is_the_last_resort_for_a_header(read):
    assert read("date,day,n,pos\n2004-01-01,1,9,5\n2005-01-01,1,9,4\n").dated
    with pytest.raises(pb.InputError, match="more than one column could be the time"):
        read("survey_year,month,n,pos\n2004,1,9,5\n2005,6,9,4\n")


def test_two_units_of_time_are_refused(read):
    with pytest.raises(pb.InputError, match="in weeks by its header, and in days by its cells"):
        read("time (weeks),n,pos\n1 day,9,5\n6 days,9,4\n")
