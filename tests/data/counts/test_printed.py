"""Tables laid out as printed, and printed totals in any layout."""

from pathlib import Path

import pandas as pd
import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.bundled.catalogue import load
from parabayes.data.counts.read import read_counts
from parabayes.data.table import parts_of
from tests.data.support import classes, read

PRINTED = "mf,A,B,Total\n1,5,2,7\n2-10,3,,3\n10+,1,-,1\nTotal,9,2,11\n"
EXPECTED = {"A": {1: 5, "2-10": 3, "11+": 1}, "B": {1: 2, "2-10": 0, "11+": 0}}


def test_tahiti_as_french_excel_saves_it():
    path = Path(__file__).parents[2] / "fixtures" / "tahiti_as_printed.csv"
    printed, bundled = read_counts(path), load("tahiti-all")
    assert printed.groups == bundled.groups
    pd.testing.assert_frame_equal(parts_of(printed)["classes"], parts_of(bundled)["classes"])


@pytest.mark.parametrize(
    "content",
    [
        PRINTED,
        PRINTED.replace("mf", ""),
        PRINTED.replace("Total", "Ensemble"),
        PRINTED.replace("\nTotal", "\nN"),
        PRINTED.replace("9,2,11", "9,2,"),
        PRINTED + "Mean,4.2,1,3.6\n\nSource: a paper, 1980\n",
        "Table 5\n1980\n,Village,,\n" + PRINTED,
        "mf,A,B\n1,5,2\n2-10,3\n>10,1\n",
        "mf,A,A (%),B,B expected\n1,5,56,2,1\n2-10,3,33,0,1\n11+,1,11,0,0\n",
        "mf,A,B\n11+,1,0\n2-10,3,0\n1,5,2\n",
        '"","mf","A","B"\n"1","1",5,2\n"2","2-10",3,0\n"3","11+",1,0\n',
    ],
)
def test_one_column_a_group(content):
    assert classes(read(content)) == EXPECTED


def test_groups_may_be_named_by_numbers():
    assert read(PRINTED.replace("A,B", "1950,001")).groups == ("1950", "001")


def test_an_open_class_marks_a_table_only_if_it_follows_on():
    assert read("mf,A\n0,3\n1,34\n2+,5\n").hosts == 42
    assert read("mf,weight\n0,3\n1,34\n>1000,5\n").hosts == 3


def test_groups_may_have_classes_of_their_own():
    table = read("mf,A,B\n1-4,5,2\n5+,3,\n5-10,,1\n11+,,4\n")
    assert classes(table) == {"A": {"1-4": 5, "5+": 3}, "B": {"1-4": 2, "5-10": 1, "11+": 4}}


def test_without_classes_or_totals_the_layout_is_in_doubt():
    content = "count,T1,T2\n0,19,24\n1,12,16\n2,18,16\n3,18,18\n4,11,15\n"
    with pytest.warns(ParabayesWarning, match="one column a group"):
        assert read(content).hosts == 167
    assert read(content, columns={"frequency": "*"}).hosts == 167
    assert read(content, columns={"frequency": ""}).hosts == 5


@pytest.mark.parametrize(
    "content",
    [
        "id,slide 1,slide 2\n1,0,2\n2,5,3\n3,0,0\n4,1,1\n5,0,0\nTotal,6,6\n",
        "age,boys,girls\n0-4,10,12\n5-14,20,21\n",
    ],
)
def test_other_tables_of_numbers_are_not_taken_for_it(content):
    with pytest.raises(InputError, match="no column for the count"):
        read(content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2-10,3", "2-10,l3", "row 3: 'l3' in column 'A' is not a number of hosts"),
        ("2-10,3", "10-Feb,3", "row 3: .* is a date"),
        ("2-10,3", "1-10,3", "overlaps"),
        ("\nTotal", "\n", "row 5: '9' in column 'A' has no class"),
        ("A,B", "A,A", "two columns are headed 'A'"),
        ("A,B", "A,", "column 3 has figures but no group's name"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        read(PRINTED.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("Total,9", "Total,10", "row 5 is 10 against 9"), (",7", ",8", "row 2 is 8 against 7")],
)
def test_a_wrong_total_is_pointed_out_and_not_used(old, new, message):
    with pytest.warns(ParabayesWarning, match=message):
        assert classes(read(PRINTED.replace(old, new))) == EXPECTED


@pytest.mark.parametrize(
    "rows",
    [
        "A,0,5 A,1,2 B,0,4 Total,,11",
        "TOTAL,,11 A,0,5 A,1,2 B,0,4",
        "A,0,5 A,1,2 A,Total,7 B,0,4 B,Total,4",
        "A,0,5 A,1,2 Sous-total,,7 B,0,4 Sous-total,,4 Total,,11",
        "A,0,5 A,1,2 A_total,,7 B,0,4 B_total,,4 Grand_total,,11",
        "A,0,5 A,1,2 B,0,4 All,0,9 All,1,2",
    ],
)
def test_totals_among_rows_are_never_data(rows):
    content = "group,count,frequency\n" + rows.replace(" ", "\n").replace("_", " ")
    assert classes(read(content)) == {"A": {0: 5, 1: 2}, "B": {0: 4}}


def test_a_total_is_found_in_a_column_without_a_role():
    assert classes(read("host,eggs\n1,3\n2,4\nTotal,7\n")) == {"all": {3: 1, 4: 1}}


def test_a_mean_under_the_hosts_is_not_a_host():
    with pytest.warns(ParabayesWarning, match="statistics rather than data: row 4"):
        assert read("village,eggs\nA,3\nA,5\nMean,4\n").groups == ("A",)


def test_a_name_like_a_total_that_does_not_add_up_is_data():
    with pytest.warns(ParabayesWarning, match="Row 4 is labelled like a total"):
        assert read("village,eggs\nA,3\nA,5\nTotal control,4\n").groups == ("A", "Total control")
