"""What the pages on input and on the bundled tables say is so."""

import re
from pathlib import Path

import pytest

from parabayes import _limits as limits
from parabayes.data.bundled.catalogue import DATASETS
from parabayes.data.counts.read import read_counts, read_summaries, read_survey
from parabayes.data.eradication.series import read_series
from parabayes.data.prevalence.by_age import read_by_age
from parabayes.data.prevalence.districts import read_districts
from parabayes.data.reading.roles import roles_of
from tests.data.support import stream

DOCS = Path(__file__).parents[2] / "docs"
INPUT = (DOCS / "input.md").read_text(encoding="utf-8")
SHAPES = INPUT.partition("## Shapes")[2]
EXAMPLES = dict(re.findall(r"^### ([^\n]+).*?```csv\n(.*?)```", SHAPES, re.M | re.S))


@pytest.mark.parametrize(
    ("shape", "reader", "rows"),
    [
        ("One row a host", read_counts, 3),
        ("Frequency table", read_counts, 4),
        ("Ingestion", read_counts, 4),
        ("As printed", read_counts, 8),
        ("Summaries only", read_summaries, 2),
        ("Summaries of sites", read_survey, 2),
        ("By age", read_by_age, 4),
        ("One row a person", read_by_age, 3),
        ("Districts", read_districts, 2),
        ("Series", read_series, 2),
    ],
)
def test_each_example_reads_without_a_warning(shape, reader, rows):
    assert len(reader(stream(EXAMPLES[shape])).to_frame()) == rows


def test_the_listed_headers_are_understood():
    listed = re.findall(r"^\| `(\w+)` \| ([^|`]+) \|$", INPUT, re.M)
    assert listed
    for role, headers in listed:
        assert all(role in roles_of(header) for header in headers.split(", "))


def test_every_limit_is_stated():
    enforced = {each.most for each in vars(limits).values() if isinstance(each, limits.Limit)}
    stated = re.findall(r"\| ([\d,]+) \|$", INPUT.partition("## Limits")[2], re.M)
    assert {int(number.replace(",", "")) for number in stated} == enforced


def test_every_bundled_table_is_listed():
    page = (DOCS / "datasets.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `([a-z-]+)` \|", page, re.M) == list(DATASETS)
