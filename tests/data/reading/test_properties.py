"""Any table in any dialect reads back, and any bytes give a table or our own error."""

import contextlib
import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parabayes._errors import InputError, ParabayesWarning
from parabayes.data.counts.table import Counts
from tests.data.support import classes, read

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

NAMES = ["NA", "001", "1.5", "Paéa", "Faa'a", 'The "Point"', "Nord, Est", "a;b", "Œ 1964", "eggs"]


@st.composite
def surveys(draw):
    """Groups that share their classes: zero, a few exact counts, ranges, and an open class."""
    ends = sorted(draw(st.sets(st.integers(2, 2500).map(lambda n: 2 * n), min_size=1, max_size=4)))
    exact = [(n, n) for n in range(3)]
    ranges = zip([3, *(end + 1 for end in ends)], [*ends, None], strict=True)
    bins = [*exact, *ranges]
    hosts = st.lists(st.integers(1, 30_000), min_size=len(bins), max_size=len(bins))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    return {name: dict(zip(bins, draw(hosts), strict=True)) for name in names}


@st.composite
def files(draw, survey):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    delimiter = pick(",", ";", "\t")
    thousands, decimals = pick(("", ""), ("", ".0"), (",", ".00"), (".", ",00"), ("\u00a0", ""))
    dash, beyond = pick("-", "–", "—", " to ", " à "), pick(">{}", "{} +")

    def number(value):
        return f"{value:,}".replace(",", thousands) + decimals

    def label(low, high):
        if high is None:
            return beyond.format(low - 1)
        return number(low) if low == high else f"{low}{dash}{high}"

    bins = next(iter(survey.values()))
    if "eggs" not in survey and pick(False, True):
        rows = [[label(*ends), *(number(each[ends]) for each in survey.values())] for ends in bins]
        totals = ["Total", *(number(sum(each.values())) for each in survey.values())]
        rows = [[pick("mf", "Densité", ""), *survey], *rows, *pick([], [totals])]
    else:
        header = [pick("group", " Village"), pick("COUNT", "mf (20 mm³)"), pick("n", "Effectif")]
        rows = [[name, label(*e), number(n)] for name in survey for e, n in survey[name].items()]
        order = draw(st.permutations(range(3)))
        rows = [[row[at] for at in order] for row in [header, *rows]]
        if pick(False, True):
            rows = [[position or "", *row] for position, row in enumerate(rows)]
    rows.insert(draw(st.integers(0, len(rows))), [])
    rows = pick([], [["Enquête, de nuit"], []]) + rows + pick([], [[], ["Source: Pichon, 1980"]])
    csv.writer(
        text := io.StringIO(),
        delimiter=delimiter,
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(rows)
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))


@seeded
@given(surveys(), st.data())
def test_a_table_reads_back_from_any_dialect(survey, data):
    def key(low, high):
        return low if low == high else f"{low}-{high}" if high else f"{low}+"

    expected = {name: {key(*e): n for e, n in each.items()} for name, each in survey.items()}
    with (
        pytest.warns(ParabayesWarning, match="'NA'") if "NA" in survey else contextlib.nullcontext()
    ):
        assert classes(read(data.draw(files(survey)))) == expected


def assert_table_or_refusal(content):
    ours = warnings.catch_warnings(action="ignore", category=ParabayesWarning)
    with ours, contextlib.suppress(InputError):
        if isinstance(table := read(content), Counts):
            assert table.hosts > 0
            assert set(table.group) == set(range(len(table.groups)))
            assert np.all((table.low >= 0) & (table.low <= table.high) & (table.low % 1 == 0))


STARTS = [b"", b"count\n", b"group,count\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]


@seeded
@given(st.sampled_from(STARTS), st.binary(max_size=200))
def test_arbitrary_bytes(start, rest):
    assert_table_or_refusal(start + rest)


HEADERS = ["count", "n", "group", "volume", "density", "low", "high", "positive", "ones", "mean"]
CELLS = [
    *["", " ", "\u200b", "0", "1", "2", "3", "1-10", "5+", "<0", "-1", "1,5", "1.000", "1e999"],
    *["9" * 400, "²", "٣", "NA", "A", "Total", "All", "Mean", "20-Nov", '"', "Note: x", "count"],
]


@seeded
@given(
    st.lists(st.sampled_from([*HEADERS, "count", "A", ""]), max_size=4),
    st.lists(st.lists(st.sampled_from([*CELLS, *"0123" * 5]), max_size=4), max_size=6),
    st.sampled_from(",;\t"),
)
def test_arbitrary_cells(header, rows, delimiter):
    assert_table_or_refusal("\n".join(map(delimiter.join, [header, *rows])))


@seeded
@given(surveys().flatmap(files), st.data())
def test_a_damaged_file(content, data):
    at = data.draw(st.integers(0, len(content)))
    lost, added = data.draw(st.integers(0, 8)), data.draw(st.binary(max_size=2))
    assert_table_or_refusal(content[:at] + added + content[at + lost :])
