import io

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.data.prevalence.by_age import ByAge
from parabayes.data.table import digest, from_parts, parts_of

HEADER = "site,age_group,examined,positive\n"


def read(rows, header=HEADER, **options):
    return pb.read_by_age(io.StringIO(header + rows), **options)


def test_a_site_may_lack_an_age_group():
    table = read("A,school,40,10\nB,adult,30,3\nA,preschool,20,2\nB,school,50,5\n")
    assert table.sites == ("A", "B")
    assert table.examined.tolist() == [[20, 40, 0], [0, 50, 30]]
    assert table.positive.tolist() == [[2, 10, 0], [0, 5, 3]]


@pytest.mark.parametrize(
    "names",
    [("PSAC", "SAC", "Adults"), ("Pre-school", "School-aged children", "ADULT"),
     ("préscolaire", "scolaire", "adultes")],
)  # fmt: skip
def test_usual_names_of_the_age_groups(names):
    table = read("".join(f"A,{name},{10 + at},1\n" for at, name in enumerate(names)))
    assert table.examined.tolist() == [[10, 11, 12]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,school,10,2\nA,adult,10,11\n", r"row 3: more positive \(11\) than examined \(10\)"),
        ("A,school,10,2\nA,adult,0,1\n", "more positive"),
        ("A,school,10,2\nA,teen,10,1\n", "row 3: 'teen' .* is not an age group"),
        ("A,school,10,2\nA,SAC,10,1\n", "a second row for the school group of 'A'"),
        ("A,school,10,0.25\n", "not a whole number"),
        ("A,school,10,-1\n", "negative"),
    ],
)
def test_bad_rows_are_refused(rows, message):
    with pytest.raises(pb.InputError, match=message):
        read(rows)


def test_a_missing_figure_leaves_out_its_row_with_a_warning():
    with pytest.warns(pb.ParabayesWarning, match="Left out 1 of 3 rows"):
        table = read("A,school,40,10\nA,adult,30,NA\nA,preschool,20,2\n")
    assert table.examined.tolist() == [[20, 40, 0]]


def test_a_table_survives_being_written_out_or_saved():
    table = pb.load("simulated-by-age")
    for again in pb.read_by_age(table.to_frame()), from_parts(ByAge.kind, parts_of(table)):
        assert digest(again) == digest(table)


def test_the_order_of_rows_does_not_change_the_figures():
    frame = pb.load("simulated-by-age").to_frame()
    shuffled = pb.read_by_age(frame.sample(frac=1, random_state=np.random.default_rng(1)))
    keys = ["species", "site", "age_group"]
    found, expected = (it.set_index(keys).sort_index() for it in (shuffled.to_frame(), frame))
    pd.testing.assert_frame_equal(found, expected)
