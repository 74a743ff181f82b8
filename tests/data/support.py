"""Reading a table that a test spells out."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from parabayes._errors import ParabayesWarning
from parabayes.data.counts.read import read_survey
from parabayes.data.counts.table import class_label

FILES = Path(__file__).parents[1] / "fixtures/reading"


def stream(content):
    """A file called `survey.csv`."""
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = "survey.csv"
    return file


def read(content, **options):
    return read_survey(stream(content), **options)


def classes(table):
    """`{group: {class: frequency}}`."""
    found = {name: {} for name in table.groups}
    for group, low, high, hosts in zip(
        table.group, table.low, table.high, table.frequency, strict=True
    ):
        label = int(low) if low == high else class_label(low, high)
        found[table.groups[group]][label] = found[table.groups[group]].get(label, 0) + hosts
    return found


def quietly(reader, data, **options):
    """A table from a file or from text, with its warnings left for the test to look at."""
    with warnings.catch_warnings(action="ignore", category=ParabayesWarning):
        return reader(stream(data) if isinstance(data, str | bytes) else data, **options)


def counts(data, **options):
    return quietly(read_survey, data, **options)


def hosts(table):
    """Every host's count, in order of group and count."""
    return np.repeat(table.low, table.frequency).tolist()


def said(texts, pattern):
    """Whether just one of the notes or warnings matches."""
    return sum(bool(re.search(pattern, text)) for text in texts) == 1
