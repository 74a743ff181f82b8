"""Each doubt gives one warning, and clean files give none."""

import re

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from tests.data.support import FILES, counts, quietly, said
from tests.support import field


def column(*values, header="count"):
    return "\n".join(map(str, [f"row,{header}", *(f"x,{it}" for it in values)]))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("blank_is_zero", "'count' has 42 blanks and no 0.*--zero blank"),
        ("one_typo_silent", r"'eggs' are multiples of 50 \(not 1801, in row 6\).*--per-count 50 "),
        ("one_typo_advice", "'epg' are multiples of 12 .*--per-count 12 with --strays"),
        ("code999", "'count' holds 999 .* end at 44.*--missing 999"),
        ("presence", "'mf' holds only 0 and 1.*--column count=mfload"),
        ("repeated_hosts", "'child_id' names 30 hosts in 90 rows.*--where day=1"),
        ("na_group", "'group' is 'NA' in row 10, 11.*--where 'group!=NA'"),
        ("stray_full_stop", r"'village' .* full stop.*'Papara' and 'Papara\.'.*--where"),
    ],
)
def test_one_warning_names_the_column_the_evidence_and_the_flag(name, words):
    [warning] = counts(FILES / f"{name}.csv").warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("name", "where"),
    [
        ("repeated_hosts", "day=1"),
        ("na_group", "group!=NA"),
        ("stray_full_stop", "village!=Papara."),
    ],
)
def test_the_advice_settles_it(name, where):
    assert counts(FILES / f"{name}.csv", where=where).warnings == ()


def test_a_serial_number_with_gaps_is_refused():
    with pytest.raises(pb.InputError, match=r"'Number' may number the hosts.*frequency= "):
        counts(FILES / "serial_number.csv")


def test_a_thinned_or_shuffled_one_is_doubted():
    assert said(counts(FILES / "serial_number.csv", where="larvae>3").warnings, "serial number")
    frame = pd.read_csv(FILES / "serial_number.csv").head(20).dropna()
    [warning] = counts(frame.sample(frac=1, random_state=1)).warnings
    assert "as a serial number would" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (column(3, *["."] * 5, 7), r"--zero \."),
        (column(0, 2, 9, 99, 9999), "--missing 99 --missing 9999"),
        (column(*range(1, 2000, 37), *[999] * 5), "more often than the figures around it"),
        ("count,freq\n0,30\n1-10,9\n11-20,4\n999,1\n", "holds 999 .* end at 20"),
        (column(0, 300, 500, 750, 100, 1, 50, 150), "multiples of 50"),
        ("mf,load\n1,7\n0,\n1,30\n0,\n1,2\n", "--column count=load"),
        ("village,n,eggs\nA,90,7\nB,70,130\nC,85,41\nD,60,9\nE,77,18\n", "each 'village' has one"),
        ("site,year,No. examined,eggs\nA,1,90,7\nA,2,70,130\nB,1,85,41\n", "'No. examined' gives"),
        ("site,count\nSt. Louis,1\nSt Louis,2\n", "full stop"),
    ],
)
def test_other_forms_of_each_fault(text, words):
    [warning] = counts(text).warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    "text",
    [
        column(0, 3, 60, 99),
        column(*[33] * 9, *[66] * 7, *[99] * 6, 132, header="a") + "\n",
        "count,freq\n0,30\n1,9\n2-98,4\n99,1\n100+,2\n",
        "mf,age\n1,7\n0,12\n1,30\n0,9\n1,2\n",
        "site,count\n1.1,1\n11,2\n",
        "site,id,count\n" + "".join(f"{s},{i},{i % 3}\n" for s in "AB" for i in range(9)),
        "household,child,count\n" + "".join(f"{h},{c},{c}\n" for h in "ABC" for c in range(6)),
        "host,count\n" + "".join(f"{it},1\n" for it in "abcdef" * 2),
        "site,examined,count\n" + "A,30,1\nA,30,0\nA,30,7\nB,20,0\nB,20,3\nB,20,3\n",
    ],
)
def test_what_only_resembles_a_fault(text):
    options = {"columns": {"count": "a"}, "per_count": 33} if ",a\n" in text else {}
    assert counts(text, **options).warnings == ()


def test_blanks_beside_zeros_or_declared_missing_are_only_left_out():
    assert not said(counts(column(0, *[""] * 5, 7)).warnings, "--zero")
    assert not said(counts(column(3, *[""] * 5, 7), missing="blank").warnings, "--zero")


def test_a_few_repeats_are_found_in_a_long_file():
    host = np.arange(40_000)
    host[-2400:] = host[:2400]
    assert said(counts(pd.DataFrame({"id": host, "count": 1})).warnings, "37,600 hosts in 40,000")


def test_the_doubts_of_other_shapes():
    text = "site,time,n,pos\nNA,1,50,9\nA,1,999,999\nA.,1,50,3\nA,2,9,1\n" + "A,3,50,\n" * 5
    warnings = quietly(pb.read_series, text).warnings
    for words in ("--zero blank", "--missing 999", "'site' is 'NA'", "full stop"):
        assert said(warnings, words)


def simulated_survey(rng):
    """A clean file of any size and intensity, with the columns that real ones have."""
    groups, size = rng.choice([1, 1, 3, 12]), int(np.exp(rng.uniform(np.log(8), np.log(300))))
    village = np.repeat(np.arange(groups), size)
    k, mean = np.exp(rng.uniform(np.log([0.05, 0.2]), np.log([5, 500])))
    count = rng.negative_binomial(k, k / (k + mean * rng.lognormal(0, 0.5, groups)[village]))
    frame = pd.DataFrame({"village": [f"V{it}" for it in village], "count": count})
    shape = rng.choice(["hosts", "hosts", "per gram", "positives", "frequencies"])
    if shape == "frequencies":
        return frame.value_counts().sort_index().reset_index(name="n"), {}
    frame["id"] = np.arange(len(frame)) % rng.choice([size, len(frame)]) + 1
    frame["age"] = rng.integers(0, 80, len(frame))
    frame["count"] = frame["count"].mask(rng.random(len(frame)) < rng.choice([0, 0.03]))
    if shape == "per gram":
        factor = int(rng.choice([12, 24, 33, 50]))
        return frame.assign(count=factor * frame["count"]), {"per_count": factor}
    return frame[frame["count"] != 0] if shape == "positives" and (
        count > 0
    ).sum() > 3 else frame, {}


LEFT_OUT = r"whose count is missing \(.*\)\.$|no host with a count"
"""These say what was done, and doubt nothing."""


def false_alarms(surveys, seed):
    rng = np.random.default_rng(seed)
    tables = (counts(frame, **options) for frame, options in map(simulated_survey, [rng] * surveys))
    doubts = ([it for it in table.warnings if not re.search(LEFT_OUT, it)] for table in tables)
    return [it for it in doubts if it]


@pytest.mark.parametrize("surveys", [100, pytest.param(5000, marks=pytest.mark.study)])
def test_under_one_clean_simulated_survey_in_a_hundred_is_doubted(surveys):
    assert len(false_alarms(surveys, seed=1)) < surveys / 100


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("cod_trypanosomes", {"columns": {"group": "area+year"}}),
        ("grouse_ticks", {"columns": {"group": "brood"}}),
        ("grouse_ticks", {}),
        ("uganda_hookworm_slides", {"where": ["day=1", "slide=1"]}),
        ("mayuge_mansoni_slides", {"where": ["day=1", "slide=1"], "columns": {"group": "week"}}),
    ],
)
def test_real_surveys_raise_no_doubt(name, options):
    assert counts(field(f"{name}.csv"), **options).warnings == ()


@pytest.mark.parametrize("name", ["uganda_hookworm_slides", "mayuge_mansoni_slides"])
def test_real_slides_are_not_hosts(name):
    [warning] = counts(field(f"{name}.csv")).warnings
    assert "not independent" in warning
