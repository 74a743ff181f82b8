"""Files of repeated samples, long and wide."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.repeated.read import holds_repeated_samples
from parabayes.data.table import digest, from_parts, parts_of
from parabayes.models.model import accept
from tests.data.support import stream
from tests.support import field

FIXTURES = Path(__file__).parents[2] / "fixtures" / "reading"
LONG = "host,day,slide,eggs\nA,1,1,0\nB,1,1,7\nA,2,1,3\nA,1,2,1\nB,1,2,9\nA,2,2,5\n"
WIDE = "id,a1,a2,b1,b2\nA,0,1,3,5\nB,7,9,,\n"
SAMPLES = ["a1,a2", "b1,b2"]
HOSTS = [[[0, 1], [3, 5]], [[7, 9]]]


def read(text, **options):
    return pb.read_slides(stream(text), **options)


def nested(table):
    return [
        [
            table.count[table.sample == it].tolist()
            for it in np.unique(table.sample[table.host == at])
        ]
        for at in range(len(table.hosts))
    ]


def test_long_rows_may_come_in_any_order():
    table = read(LONG)
    assert (table.hosts, nested(table)) == (("A", "B"), HOSTS)
    assert digest(pb.read_slides(table.to_frame())) == digest(table)
    assert digest(from_parts(table.kind, parts_of(table))) == digest(table)


@pytest.mark.parametrize("sample", [SAMPLES, [["a1", "a2"], ["b1", "b2"]]])
def test_wide_is_the_same_table(sample):
    with pytest.warns(pb.ParabayesWarning, match=r"2 of 8 slides, whose count is missing \(row 3"):
        assert digest(read(WIDE, sample=sample)) == digest(read(LONG))


def test_wide_rows_need_no_names_and_samples_may_differ_in_size():
    assert nested(read("x,y,z\n1,2,3\n0,0,5\n", sample=["x,z", "y"])) == [
        [[1, 3], [2]],
        [[0, 5], [0]],
    ]


def test_without_a_sample_each_row_is_one():
    table = pb.read_slides(FIXTURES / "repeated_hosts.csv")
    assert (len(table.hosts), table.sample[-1] + 1) == (30, 90)
    assert nested(read("child,eggs\n1,4\n2,0\n1,6\n")) == [[[4], [6]], [[0]]]


def test_slides_with_no_sample_are_questioned():
    text = "host,slide,eggs\n1,1,4\n1,2,7\n"
    with pytest.warns(pb.ParabayesWarning, match="--column host=host --column sample=host"):
        assert nested(read(text)) == [[[4], [7]]]
    assert nested(read(text, columns={"host": "host", "sample": "host"})) == [[[4, 7]]]


@pytest.mark.parametrize("wide", [False, True])
def test_the_readers_options_apply(wide):
    frame = pd.DataFrame(
        {"id": [1, 2, 3], "year": [1, 1, 2], "a": ["24", "<24", "48"], "b": ["50", "x", "0"]}
    )
    options = {"per_count": 24, "zero": ["<24"], "missing": ["x"], "where": ["year=1"]}
    if wide:
        options["sample"] = ["a", "b"]
    else:
        frame = frame.melt(["id", "year"], var_name="day", value_name="epg")
    with pytest.raises(pb.InputError, match="50 is not a multiple of --per-count 24"):
        pb.read_slides(frame, **options)
    for strays, first in {"round": [[1], [2]], "drop": [[1]]}.items():
        with pytest.warns(pb.ParabayesWarning):
            assert nested(pb.read_slides(frame, strays=strays, **options)) == [first, [[0]]]


def test_eggs_per_gram_are_noticed():
    frame = pb.load("simulated-slides").to_frame()
    with pytest.warns(pb.ParabayesWarning, match="--per-count 24"):
        pb.read_slides(frame.assign(count=24 * frame["count"]))


@pytest.mark.parametrize("columns", [{}, {"group": ""}])
def test_a_number_that_recurs_in_another_village_is_another_host(columns):
    table = read("village,host,eggs\nN,1,4\nS,1,0\nN,1,6\nS,1,1\n", columns=columns)
    assert nested(table) == [[[4], [6]], [[0], [1]]]


def test_a_rare_split_of_a_host_may_be_a_slip():
    frame = pd.DataFrame({"id": np.arange(40) // 2, "sex": ["F"] * 39 + ["M"], "eggs": range(40)})
    with pytest.warns(pb.ParabayesWarning, match=r"another 'sex'.* 1 more \(row 39\)"):
        assert len(pb.read_slides(frame).hosts) == 21


WEEKS = "host,week,day,slide,eggs\n1,0,1,1,4\n1,0,1,2,0\n1,3,1,1,2\n1,3,1,2,1\n"


def test_other_weeks_are_never_taken_for_slides_in_silence():
    with pytest.raises(pb.InputError, match=r"rows 2 and 4 have the same.*--where week=0"):
        read(WEEKS)
    assert nested(read(WEEKS, where=["week=3"])) == [[[2, 1]]]
    with pytest.warns(pb.ParabayesWarning, match="differ in 'week'.*--where week=0"):
        read("host,week,day,eggs\n1,0,1,4\n1,3,1,1\n")
    with pytest.warns(pb.ParabayesWarning, match="not independent"):
        read(WEEKS, columns={"group": "week"})


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LONG + "B,1,2,4\n", {}, r"rows 6 and 8 have the same host, sample and slide \(host 'B'"),
        (LONG + ",1,2,4\n", {}, "row 8: the empty cell in column 'host' names no host"),
        (LONG + "C,NA,2,4\n", {}, "row 8: 'NA' in column 'day' names no sample"),
        (LONG + "C,1,2,4-9\n", {}, "row 8.*need exact counts"),
        (LONG + "C,1,2,2.5\n", {}, "row 8.*not a whole number"),
        (LONG + "C,1,2,-1\n", {}, "row 8.*is negative"),
        (WIDE, {}, "no column for the count.*--sample a1,a2"),
        (WIDE + "A,1,1,1,1\n", {"sample": SAMPLES}, "rows 2 and 4 have the same host"),
        (WIDE + "C,1,1,x,1\n", {"sample": SAMPLES}, "row 4: 'x' in column 'b1'"),
        (WIDE, {"sample": ["a1,a3"]}, "no column 'a3', which --sample asks for"),
        (WIDE, {"sample": ["a1,a2", "a1"]}, "names 'a1' twice"),
        (WIDE, {"sample": ["a1,"]}, "--sample takes"),
        (WIDE, {"sample": SAMPLES, "columns": {"count": "a1"}}, "does not apply"),
    ],
)
def test_faults_are_named(text, options, cause):
    with pytest.raises(pb.InputError, match=cause):
        read(text, **options)


def test_other_models_refuse_samples_and_name_this_one():
    with pytest.raises(pb.InputError, match="--sample does not apply"):
        pb.read_counts(stream(WIDE), sample=SAMPLES)
    with pytest.warns(pb.ParabayesWarning, match="Fit the repeated model"):
        pb.read_counts(FIXTURES / "repeated_hosts.csv")


def test_covariates_are_of_hosts():
    frame = pd.DataFrame({"host": [1, 2, 1, 3], "age": [5, 9, 5, 7], "eggs": [1, 0, 4, 2]})
    table = accept(pb.Repeated(mean="~ age"), frame).table
    assert table.covariates["age"].values.tolist() == [5, 9, 7]
    with pytest.raises(pb.InputError, match="row 2: host '1' has another 'age' in row 0"):
        accept(pb.Repeated(mean="~ age"), frame.assign(age=[5, 9, 6, 7]))
    with pytest.raises(pb.InputError, match="read without the column 'age'"):
        accept(pb.Repeated(mean="~ age"), pb.read_slides(frame))


def test_a_table_that_is_read_keeps_what_holds_for_a_group():
    frame = pd.DataFrame({"village": [*"aabbcc"], "rain": [1, 1, 5, 5, 2, 2], "host": 1})
    table = pb.read_slides(frame.assign(eggs=range(6)))
    model = accept(pb.Repeated(mean="~ rain"), table)
    assert model.table.covariates["rain"].values.tolist() == [1, 5, 2]


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (FIXTURES / "repeated_hosts.csv", {}, True),
        (FIXTURES / "repeated_hosts.csv", {"where": ["day=1"]}, False),
        (FIXTURES / "two_slides.csv", {"sample": ["slide_a,slide_b"]}, True),
        (FIXTURES / "two_slides.csv", {}, False),
        ("simulated-slides", {}, True),
        ("tahiti", {}, False),
        ("simulated-series", {}, False),
    ],
)
def test_repeated_samples_are_recognised(data, options, expected):
    assert holds_repeated_samples(open_grid(data, Reading(**options))) is expected


def test_field_files():
    uganda = pb.read_slides(field("uganda_hookworm_slides.csv"))
    assert (len(uganda.hosts), len(uganda.count)) == (1925, 6613)
    with pytest.raises(pb.InputError, match="--where week=0"):
        pb.read_slides(field("mayuge_mansoni_slides.csv"))
