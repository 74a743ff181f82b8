"""Any text in a cell or an option gives a table, or our own error."""

import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import parabayes as pb
from parabayes.data.reading.cells import dates, units
from parabayes.data.reading.cells.classes import class_ends
from parabayes.data.reading.cells.numbers import parse
from parabayes.data.reading.options import Condition
from tests.data.support import counts, quietly

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=20)

PIECES = [
    *"0123456789 .,-+<>=!≥/:'\"([])eE%\n\0２٣²–",
    *["00", "15", "999", "2005", "9" * 20, "1e999", ".000000002", "inf", "nan", "NA", " to "],
    *["nov", "T12:00", " epg", " µl", " months", " years", "pos", "school", "Total", "\ud800"],
]
texts = st.lists(st.sampled_from(PIECES), max_size=6).map("".join) | st.text(max_size=8)


@settings(seeded, max_examples=100)
@given(texts)
def test_the_parsers_alone(text):
    ends = class_ends(text)
    assert ends is None or ends[0] >= 0
    assert dates.is_date(text) in (True, False)
    assert np.isnan(year := dates.year_of_iso(text)) or year > 0
    assert units.split(text)[1] or units.split(text)[0] == text
    cells = pd.Series([text.encode(errors="replace").decode()], dtype="str")
    assert not np.isinf([parse(cells, "."), parse(cells, ",")]).any()
    with suppress(pb.InputError):
        assert Condition.parse(text).operator in ("=", "!=", "<", "<=", ">", ">=")


def file(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode(errors="replace")


@pytest.mark.parametrize(
    "options", [{}, {"columns": {"count": "count+b"}}, {"per_count": 3, "strays": "round"}]
)
@seeded
@given(texts, texts, st.lists(texts, max_size=1))
def test_counts(options, one, other, zero):
    with suppress(pb.InputError):
        table = counts(file(["count", "b"], [one, 3], [6, other]), zero=zero, **options)
        assert np.all((table.low >= 0) & (table.low <= table.high) & (table.low % 1 == 0))


@seeded
@given(texts, texts)
def test_times(one, other):
    with suppress(pb.InputError):
        rows = file(["time", "n", "pos"], [one, 9, 1], [other, 9, 2], [other, 9, 3])
        assert np.isfinite(quietly(pb.read_series, rows).time).all()


@seeded
@given(texts, texts, st.sampled_from(["result", "count"]))
def test_ages_and_results(age, found, role):
    with suppress(pb.InputError):
        rows = file(["site", "age", role], ["A", age, 1], ["A", 7, found], ["A", 7, 0])
        table = quietly(pb.read_by_age, rows)
        assert np.all(table.positive <= table.examined)


@settings(seeded, max_examples=40)
@given(st.sampled_from(["x", "date", "count"]), st.sampled_from(["=", "!=", "<", ""]), texts, texts)
def test_conditions(header, sign, value, cell):
    rows = file(["x", "date", "count"], [1, "2005-11-20", 1], [cell, cell, 2])
    with suppress(pb.InputError):
        assert counts(rows, where=header + sign + value).hosts in (1, 2)
