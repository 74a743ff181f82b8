import operator

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from tests.data.support import classes, counts, hosts, quietly, said

TEXT = """plot,year,Espèce,date,note,count
1,2015,Ascaris,2015-03-01,,1
01,2016,Ascaris,2016-01-01,dead,2
1.10,2016.0,T. trichiura,2016-12-31,,3
1.1,2017,ascaris,2017-06-15,,4
x,NA,a=b,,,5
"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("year=2016", [2, 3]),
        ("Year == 2016", [2, 3]),
        ("year>=2016", [2, 3, 4]),
        ("year≤2016", [1, 2, 3]),
        (["year>2015", "year<2017"], [2, 3]),
        ("year!=2016", [1, 4, 5]),
        ("year!=", [1, 2, 3, 4]),
        ("year=NA", [5]),
        ("espece=Ascaris", [1, 2]),
        ("species='t. trichiura'", [3]),
        ("espece=a=b", [5]),
        ("note!=dead", [1, 3, 4, 5]),
        ("plot=1", [1]),
        ("plot=01", [2]),
        ("plot=1.1", [4]),
        ("date<=2016", [1, 2, 3]),
        ("date=2016", [2, 3]),
        ("date>2016-01-01", [3, 4]),
        ("count>3", [4, 5]),
    ],
)
def test_conditions(where, kept):
    assert hosts(counts(TEXT, where=where)) == kept


@pytest.mark.parametrize("name", ["eq", "ne", "lt", "le", "gt", "ge"])
def test_against_pandas(name):
    sign = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}[name]
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.integers(-9, 30, 300) / 2, "count": np.arange(300)})
    frame.loc[::7, "x"] = np.nan
    expected = frame["count"][getattr(operator, name)(frame["x"], 2.5)].tolist()
    for data in (frame, frame.to_csv(sep=";", decimal=",")):
        assert hosts(counts(data, where=f"x{sign}2.5")) == expected


@pytest.mark.parametrize("where", ["date>=2016", "date=2016", "date>2015-12-31", "date>42369"])
def test_dates_that_excel_left_as_numbers(where):
    assert hosts(counts("date,count\n42369,1\n42370,2\n", where=where)) == [2]


def test_each_condition_says_how_many_rows_it_removed():
    notes = counts(TEXT, where=["year>=2016", "note!=dead"]).notes
    assert "--where 'year>=2016' removed 2 of 5 rows, of which 1 have no 'year'." in notes
    assert "--where 'note!=dead' removed 1 of 3 rows, and kept 2 that have no 'note'." in notes


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("year=2020", "leaves no row.*'year' holds '2015', '2016', '2016.0', '2017', 'NA'"),
        (["year=2015", "year=2016"], "'year=2016' leaves no row.* holds '2015'"),
        ("month=3", "needs one column headed 'month'. The columns: 'plot'"),
        ("year", "takes a header, one of"),
        ("=3", "takes a header, one of"),
        ("year>last", "must compare 'year' with a number"),
        ("year>2015 and year<2017", "must compare"),
        ("year>__import__('os')", "must compare"),
        ("date>01/02/2016", "a date such as 2005-11-20"),
        ("plot>1", "row 6: 'x' in column 'plot' is not a number"),
    ],
)
def test_a_condition_that_cannot_be_met(where, message):
    with pytest.raises(pb.InputError, match=message):
        counts(TEXT, where=where)


def test_a_condition_that_may_miss_its_aim():
    assert said(counts(TEXT, where="year!=2015,2016").warnings, "removed no row")
    assert said(counts(TEXT, where="species=Ascaris").warnings, "takes 'ascaris' for something")


def test_the_rows_that_go_need_not_be_sound():
    text = "test,site,count\nKK,A,3 eggs\nPCR,,31.5\nMM,B,100 epg\nKK,A,0\nTotal,,\n"
    table = counts(text, where="test=KK")
    assert (classes(table), table.warnings) == ({"A": {0: 1, 3: 1}}, ())


def test_a_total_is_checked_against_all_rows_and_a_zero_is_a_number():
    table = counts("site,count\nA,3\nB,\nB,4\nTotal,7\n", where="count<4", zero="blank")
    assert (hosts(table), table.warnings) == ([3, 0], ())


def test_every_shape():
    assert counts("mf,A,B\n0,2,3\n1-5,4,1\n", where="group=B").hosts == 4
    assert counts("site,pos,ones,mean\nA,5,1,9\nB,6,1,9\n", where="site=B").groups == ("B",)
    text = "year,district,site,age,n,pos,pop\n1,D,A,school,9,1,99\n2,D,A,school,8,2,99\n"
    assert quietly(pb.read_by_age, text, where="year=2").examined.sum() == 8
    assert quietly(pb.read_districts, text, where="year=2").examined.sum() == 8
    assert quietly(pb.read_series, text + "3,D,A,school,7,2,99\n", where="year>1").examined[0] == 8
    assert pb.read_counts("tahiti", where="period=after").traits["period"][0] == "after"
