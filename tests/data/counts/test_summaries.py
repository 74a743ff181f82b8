import numpy as np
import pandas as pd
import pytest

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.bundled.catalogue import load
from parabayes.data.counts.read import read_counts, read_summaries, read_survey
from parabayes.data.counts.summaries import Summaries
from tests.data.support import read, stream

BINNED = "group,count,frequency\nA,0,9\nA,1,4\nA,2-10,5\nA,11-20,1\nB,1-4,3\n"


def test_summaries_are_told_from_counts_by_their_columns():
    table = read("Enquête;Positifs;Uns;Moyenne;Écart-type;arm\nA;10;3;4,5;;x\nB;0;0;;;y\n")
    assert isinstance(table, Summaries)
    assert (table.groups, table.traits) == (("A", "B"), {"arm": ("x", "y")})
    np.testing.assert_array_equal(
        [table.positive, table.ones, table.mean, table.sd, table.examined],
        [[10, 0], [3, 0], [4.5, np.nan], [np.nan] * 2, [np.nan] * 2],
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,5,6,2,,", "row 2: 6 ones among only 5"),
        ("A,5,1,2,,4", "row 2: 5 positive of only 4"),
        ("A,5,1,,,", "row 2: the mean is missing"),
        ("A,10,1,1.2,,", "row 2: .*cannot have a mean of 1.2"),
        ("A,5,5,2,,", "row 2: .*cannot have a mean of 2"),
        ("A,5,1,3,-1,", "row 2: the sd is negative"),
        ("A,5,1,3,,\nA,5,1,3,,", "row 3: a second row for 'A'"),
    ],
)
def test_impossible_summaries(rows, message):
    with pytest.raises(InputError, match=message):
        read("group,positive,ones,mean,sd,examined\n" + rows)


def test_a_missing_column_is_named():
    with pytest.raises(InputError, match="no column for the ones"):
        read("group,positive,mean\nA,5,3\n")


def test_means_per_gram_become_means_of_counts():
    table = read("positive,ones,mean,sd\n10,3,120,48\n", per_count=24)
    assert (table.groups, table.mean[0], table.sd[0]) == (("all",), 5, 2)


def test_a_mean_alone_takes_the_rest_from_the_classes():
    printed = read(BINNED, summaries=stream("group,mean\nA,4.2\n")).summaries
    assert (printed.groups, printed.positive[0], printed.ones[0]) == (("A",), 10, 4)


@pytest.mark.parametrize(
    ("summaries", "message"),
    [("group,mean\nC,4\n", "has no group 'C'"), ("group,mean\nB,2\n", "row 2: .*group's ones")],
)
def test_summaries_that_cannot_be_attached(summaries, message):
    with pytest.raises(InputError, match=message):
        read(BINNED, summaries=stream(summaries))


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"positive": 11}, "A: the summaries give 11 for positive, but the classes give 10"),
        ({"ones": 3}, "give 3 for ones, but the classes give 4"),
        # About a mean of 4, the squares add up to between 4·3² + 7² and 4·3² + 5·6² + 16².
        ({"sd": 1}, f"at least {np.sqrt(85 / 9):.1f}"),
        ({"sd": 9}, f"at most {np.sqrt(472 / 9):.1f}"),
    ],
)
def test_summaries_that_contradict_the_classes(figures, message):
    with pytest.warns(ParabayesWarning, match=message):
        read(BINNED, summaries=pd.DataFrame([{"group": "A", "mean": 4, **figures}]))


def test_summaries_attach_to_a_table_that_is_already_read():
    printed = read_summaries(stream("group,positive,ones,mean\nA,10,4,4.2\n"))
    assert read_counts(read(BINNED), summaries=printed).summaries is printed


def test_a_ready_table_passes_through_if_it_is_of_the_right_kind():
    table = load("tahiti-summaries")
    assert read_survey(table) is read_summaries(table) is table
    with pytest.raises(InputError, match="a table of summaries; this needs one of counts"):
        read_counts("tahiti-summaries")
