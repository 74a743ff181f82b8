"""An option is valid and applied, or else refused. So is a size."""

from dataclasses import replace

import pandas as pd
import pytest

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes.data.bundled.catalogue import load
from parabayes.data.counts.read import read_counts
from parabayes.data.reading.options import Reading
from tests.data.support import read, stream


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *[("per_count", value) for value in (0, -1, float("nan"), float("inf"), "12")],
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("delimiter", ",,"),
        ("decimal", ";"),
        ("date_order", "dym"),
        ("columns", "count=eggs"),
    ],
)
def test_a_bad_value_names_its_option(option, value):
    with pytest.raises(InputError, match=option.replace("_", "-")):
        Reading(**{option: value})


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (lambda: "tahiti", {"per_count": 12}),
        (lambda: load("tahiti"), {"per_count": 12}),
        (lambda: load("tahiti"), {"columns": {"group": "period"}}),
        (lambda: pd.DataFrame({"count": [1]}), {"encoding": "cp1252"}),
        (lambda: stream("count\n1\n"), {"sheet": "Data"}),
        (lambda: stream("count\n1\n"), {"date_order": "dmy"}),
    ],
)
def test_an_option_that_cannot_apply_is_refused(data, options):
    with pytest.raises(InputError, match="does not apply"):
        read_counts(data(), **options)


def test_a_bundled_table_can_be_grouped_otherwise():
    table = read_counts("tahiti", columns={"group": "period"})
    assert (table.groups, table.hosts, table.summaries) == (("before", "after"), 2169, None)
    assert "without its printed summaries" in table.notes[0]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    with pytest.raises(InputError, match=r"huge\.csv: .* limit of 500,000,000 bytes"):
        read_counts(path)


def test_so_is_a_stream(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", replace(limits.FILE_BYTES, most=10))
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read("count\n" + "1\n" * 10)


def test_too_many_groups_or_columns():
    with pytest.raises(InputError, match="limit of 50,000 groups"):
        read_counts(pd.DataFrame({"group": range(50_001), "count": 1}))
    with pytest.raises(InputError, match="limit of 20,000 columns"):
        read("count" + ",x" * 20_000)


def test_large_real_use_is_within_the_limits():
    table = read_counts(pd.DataFrame({"group": range(5000), "count": range(10**6, 10**6 + 5000)}))
    assert (len(table.groups), table.low.min()) == (5000, 10**6)
