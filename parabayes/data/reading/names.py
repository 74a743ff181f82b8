"""The names of groups and places, from one column or from several."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import listing
from parabayes._types import Ints
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.numbers import is_missing
from parabayes.data.reading.roles import fold, quote, quoted, typed

# The stop in 1.5 is what tells it from 15.
_IDLE = re.compile(r" |\.(?![0-9])")


class Names(NamedTuple):
    codes: Ints
    """Each row's position in `names`."""

    names: tuple[str, ...]
    """As typed, in the order of first appearance."""


def joined(parts: Sequence[Column]) -> Names:
    """Each row's cells with spaces between them. An empty cell adds nothing to the name."""
    codes, names = parts[0].codes, parts[0].texts.tolist()
    for part in parts[1:]:
        texts = part.texts.tolist()
        codes, pairs = pd.factorize(codes * len(texts) + part.codes)
        limits.GROUPS.enforce(len(pairs), part.grid.source)
        names = [f"{names[it // len(texts)]} {texts[it % len(texts)]}".strip() for it in pairs]
    return Names(codes, tuple(names))


def likeness(name: str) -> str:
    """What is left of a name without its case, accents, spaces and full stops."""
    return _IDLE.sub("", fold(name)) or name


def lookalikes(column: Column) -> list[str]:
    """Warnings about names that may be one."""
    spellings = defaultdict(list)
    for name in column.texts.tolist():
        spellings[likeness(name)].append(name)
    warnings = []
    if alike := [each for each in spellings.values() if each[1:]]:
        stops = any(len({name.count(".") for name in each}) > 1 for each in alike)
        how = "case, accents, spacing or a full stop" if stops else "case, accents or spacing"
        warnings.append(
            f"Names in {quote(column.header)} differ only in {how}, and were kept apart: "
            f"{listing(' and '.join(map(quote, each)) for each in alike)}. If they are one, spell "
            f"them alike, or leave one out with {without(column, alike[0][-1])}."
        )
    if respaced := quoted(column.respaced):
        warnings.append(
            f"Names in {quote(column.header)} differ only in the spacing around them, and "
            f"were taken for the same: {respaced}."
        )
    return warnings


def unknown_names(parts: Sequence[Column], role: str) -> list[str]:
    """Warnings about rows whose name may be unknown, and which yet make a group of their own."""
    warnings = []
    for at, part in enumerate(parts):
        missing = is_missing(part.texts, ())
        if not missing.any():
            continue
        empty = (part.texts == "").to_numpy(dtype=bool)
        rows = (missing & ~empty if at == 0 else np.zeros_like(missing))[part.codes]
        if len(parts) > 1:
            # A control never has a dose. A village that has a year in other rows has lost this one.
            rest = joined([*parts[:at], *parts[at + 1 :]])
            lacking = missing[part.codes]
            named = np.bincount(rest.codes, ~lacking) > 0
            rows = rows | (lacking & (named & (np.array(rest.names) != ""))[rest.codes])
        if rows.any():
            text = part.texts.iloc[part.codes[np.argmax(rows)]]
            warnings.append(
                f"Column {quote(part.header)} is {quote(text) if text else 'empty'} in row "
                f"{listing(part.rows[rows].unique())}, which was read as a {role} of its own. If "
                f"the {role} is unknown there, leave such rows out with {without(part, text)}."
            )
    return warnings


def without(column: Column, text: str) -> str:
    """The option that leaves out the rows with this text."""
    return "--where " + typed(f"{column.header}!={text}")
