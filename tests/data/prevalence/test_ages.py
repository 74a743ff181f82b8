"""Bands of ages, and one row a person."""

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from tests.data.support import FILES, quietly, said
from tests.support import cli


def read(data, **options):
    return quietly(pb.read_by_age, data, **options)


def bands(*labels, header="age_group", **options):
    """The rows examine 1, 10, 100 and so on, so a sum shows which went into it."""
    rows = "".join(f"A;{label};{10**at};0\n" for at, label in enumerate(labels))
    return read(f"site;{header};examined;positive\n{rows}", **options).examined[0].tolist()


def people(*rows, header="site,age,result", **options):
    return read("\n".join([header, *rows]), **options)


def test_the_usual_bands():
    table = pb.read_by_age(FILES / "age_bands.csv")
    assert table.positive[:2].tolist() == [[5, 12, 6], [9, 20, 11]]
    assert said(table.notes, "school is from 5 to under 15")


@pytest.mark.parametrize(
    "labels",
    [
        ("<5", "5–14", "≥15"),
        ("0-5", "5-15", "15+"),
        ("[0,5)", "[5,15)", "[15,Inf)"),
        ("1 to 4 years", "5-14 yrs", "15 years and over"),
        ("6-59 months", "5-14 ans", ">14"),
        ("PSAC", "6-12", "adults"),
        ("０-４", "５-１４", "１５＋"),
    ],
)
def test_other_spellings(labels):
    assert bands(*labels) == [1, 10, 100]


def test_finer_bands_and_single_years_are_added_up():
    assert bands("0", "1-4", "5-9", "10-14", "15-49", "50+") == [11, 1100, 110000]
    assert bands(4, 5, 14, 15, header="age") == [1, 110, 1000]
    assert bands(59, 60, 179, 180, header="Age (months)") == [1, 110, 1000]
    assert bands(59, 60, 179, 180, header="age_months") == [1, 110, 1000]


@pytest.mark.parametrize("cuts", ["6,16", (6, 16), ["6", "16"]])
def test_age_bands_moves_the_ends(cuts):
    assert bands("0-5", "6-15", "16+", age_bands=cuts) == [1, 10, 100]


def test_and_gives_codes_a_meaning():
    assert bands(1, 2, 3, age_bands=(2, 3)) == [1, 10, 100]


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (("0-5", "6-15", "16+"), {}, "row 2: '0-5' .* spans two.*--age-bands.* begin at 6, 16"),
        (("0-4", "5-14", "5-9"), {}, "row 4: a second row for the school group"),
        (("school", "10-14"), {}, "row 3: a second row"),
        (("0-4", "14-May"), {}, "row 3: '14-May' .* is a date"),
        (("0-4", "14-5"), {}, "row 3: '14-5' .* is not an age group"),
        (("6 months-4 years",), {}, "row 2: .* mixes two units"),
        ((1, 2, 3), {}, "row 2: '1' .* an age or a code"),
        (("school",), {"age_bands": "5,15"}, "--age-bands does not apply"),
        *[(("0-4",), {"age_bands": it}, "such as 5,15") for it in ("15,5", 5, "a,b", "1,2,3")],
    ],
)
def test_bands_that_cannot_be_placed(labels, options, message):
    with pytest.raises(pb.InputError, match=message):
        bands(*labels, **options)


@pytest.mark.parametrize("finding", ["result", "eggs"])
def test_people_are_tallied_as_pandas_tallies_them(finding):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"site": rng.choice([*"ABC"], 400), "age": rng.uniform(0, 30, 400).round(1)}
    )
    frame["eggs"] = 24 * rng.negative_binomial(0.3, 0.1, 400)
    frame["result"] = frame["eggs"] > 0
    group = pd.cut(frame["age"], [0, 6, 16, 99], right=False)
    expected = frame.groupby(["site", group])["result"].agg(["size", "sum"]).unstack()
    table = pb.read_by_age(frame[["site", "age", finding]], age_bands=(6, 16))
    expected = expected.loc[list(table.sites)]
    np.testing.assert_array_equal(table.examined, expected["size"])
    np.testing.assert_array_equal(table.positive, expected["sum"])


@pytest.mark.parametrize(
    "pair", ["1 0", "Yes No", "POS neg", "+ -", "positif négatif", "TRUE FALSE"]
)
def test_spellings_of_a_result(pair):
    yes, no = pair.split()
    table = people(f"A,7,{yes}", f"A,8,{no}", "", f"B,9,{no}", f"B,40,{yes}")
    assert (table.examined.tolist(), table.positive.tolist()) == (
        [[0, 2, 0], [0, 1, 1]],
        [[0, 1, 0], [0, 0, 1]],
    )


def test_people_without_an_age_or_a_result_are_left_out():
    table = people("A,7,1", "A,,1", "A,8,NA", "A,9,0")
    assert (table.examined.sum(), len(table.warnings)) == (2, 2)


def test_the_options_for_counts_serve_people_too():
    rows, columns = ["A,7,,", "A,8,<50,100", "A,9,2,"], {"count": "a+b", "age": "old"}
    table = people(*rows, header="site,old,a,b", columns=columns, zero=["blank", "<50"])
    assert (table.examined.sum(), table.positive.sum()) == (3, 2)


def test_and_so_do_the_doubts():
    rows = [f"A,c{at % 6},{7 + at % 6},{at}" for at in range(12)]
    table = people(*rows, "A,c7,99,999", header="site,child,age,eggs")
    for doubt in ("'eggs' holds 999", "'age' holds 99", "'child' names 7 hosts in 13 rows"):
        assert said(table.warnings, doubt)
    assert said(people("A,7,1", "A,7,1", *["A,8,"] * 5).warnings, "--zero blank")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("result\nA,7,1\nA,8,2", "row 3: '2' .* is not a result"),
        ("result\nA,7,1\nA,8,0\nA,9,-", "row 4: '-' .* is not a result"),
        ("result\nA,7,1\nA,999,0", "row 3: '999' .* no age in years"),
        ("eggs\nA,7,1\nA,8,<50", "row 3: '<50' .*--zero"),
        ("eggs\nA,7,1\nA,8,-9", "row 3: '-9' .* negative"),
        ("result,eggs\nA,7,1,5\nA,8,1,0", "row 3: 'result' and 'eggs' disagree"),
        ("seen,positive\nA,0-4,9,1\nA,5-14,9,0\nA,15+,9,1", "no column for the examined"),
        ("seen,positive\nA,0-4,9,4", "row 2: .*--column examined=HEADER"),
    ],
)
def test_people_who_cannot_be_read(text, message):
    with pytest.raises(pb.InputError, match=message):
        read("site,age," + text)


def test_the_flag():
    outcome = cli("classical", "prevalence", FILES / "age_bands.csv", "--age-bands", "6,15")
    assert "row 3: '5-14' in column 'age_group' spans two age groups" in outcome.err
