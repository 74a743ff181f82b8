"""Reading a table that a test spells out."""

import io

from parabayes.data.counts.read import read_survey
from parabayes.data.counts.table import class_label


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
