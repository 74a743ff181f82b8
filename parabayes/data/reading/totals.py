"""Printed totals: found, checked against the rows that they add up, and never counted."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from parabayes._errors import listing
from parabayes._types import Bools
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.grid import Texts
from parabayes.data.reading.cells.numbers import matches
from parabayes.data.reading.roles import quote

_WORD = "(?:(?:grand|sub|sous)[ -]?)?(?:totals?|totaux|totale)(?: g[ée]n[ée]ral)?"
TOTAL = rf"(?i:(?:{_WORD}) ?(?:\(.*\))? ?:?)"
"""A label that is always a total's."""

STATISTIC = "(?i:(?:mean|average|moyenne|median|m[ée]diane|variance|sd|[ée]cart[ -]type) ?:?)"

_NAMED_TOTAL = f"(?i:(?:{_WORD})[ :].+|.+ total|sum|somme)"
_PERHAPS_TOTAL = f"{_NAMED_TOTAL}|(?i:all(?: .+)?|overall|ensemble|tous|toutes)"


class Totals(NamedTuple):
    rows: Bools
    """The rows that are not data."""

    notes: list[str]
    warnings: list[str]


def find_totals(labels: Sequence[Column], sums: Sequence[Column], *, hosts: bool) -> Totals:
    """Find the totals of the columns `sums`. `hosts` says that each row is one host.

    A row labelled "Total" always is one; "Total North" or "All" is one if it adds up.
    """
    rows = labels[0].rows
    totals = _labelled(labels, TOTAL, once=False)
    statistics = _labelled(labels, STATISTIC, once=True)
    doubtful = _labelled(labels, _PERHAPS_TOTAL, once=hosts) & ~totals
    notes, warnings = [], []
    if doubtful.any() and sums and (data := ~(totals | statistics | doubtful)).sum() > 1:
        adding_up = _adding_up(labels, sums, data, doubtful)
        totals, doubtful = totals | adding_up, doubtful & ~adding_up
        if (named := doubtful & _labelled(labels, _NAMED_TOTAL, once=hosts)).any():
            warnings.append(
                f"Row {listing(rows[named].unique())} is labelled like a total but does not add "
                "up, so it was read as data. Delete it if it is a total."
            )
    if totals.any():
        notes.append(f"Printed totals were checked, and not counted: {totals.sum():,} in all.")
        faults = [
            f"{_label(labels, row)} in row {rows[row]} is {printed:,.12g} against {added:,.12g}"
            for column in sums
            for row, printed, added in _checked(column, labels, ~(totals | statistics), totals)
            if not math.isclose(printed, added)
        ]
        if faults:
            warnings.append(
                "A printed total does not match the sum of its cells, and was left out: "
                f"{listing(faults, most=4)}."
            )
    if statistics.any():
        warnings.append(
            f"Left out as statistics rather than data: row {listing(rows[statistics])}."
        )
    return Totals(totals | statistics, notes, warnings)


def is_label(texts: Texts) -> Bools:
    """Whether each text could label a total or a statistic."""
    return matches(texts, f"{TOTAL}|{_PERHAPS_TOTAL}|{STATISTIC}")


def _labelled(labels: Sequence[Column], expression: str, *, once: bool) -> Bools:
    """The rows with such a label. With `once`, a label that many rows share is a name."""
    found = np.zeros(len(labels[0].codes), dtype=bool)
    for column in labels:
        if (texts := matches(column.texts, expression)).any():
            if once:
                texts = texts & (np.bincount(column.codes) == 1)
            found |= texts[column.codes]
    return found


def _label(labels: Sequence[Column], row: int) -> str:
    return quote(" ".join(filter(None, (each.texts.iloc[each.codes[row]] for each in labels))))


def _adding_up(labels: Sequence[Column], sums: Sequence[Column], data: Bools, rows: Bools) -> Bools:
    """Those of the rows whose label adds up wherever it stands."""
    right, wrong = np.zeros_like(rows), np.zeros_like(rows)
    for column in sums:
        for row, printed, added in _checked(column, labels, data, rows):
            right[row] |= printed > 0
            wrong[row] |= not math.isclose(printed, added)
    found = np.zeros_like(rows)
    for each in labels:
        sound = (np.bincount(each.codes, right) > 0) & (np.bincount(each.codes, wrong) == 0)
        found |= (sound & matches(each.texts, _PERHAPS_TOTAL))[each.codes]
    return found & rows


def _checked(
    column: Column, labels: Sequence[Column], data: Bools, totals: Bools
) -> Iterator[tuple[int, float, float]]:
    """Each total's row, its printed figure, and the sum that it stands for.

    That is the sum of the rows that share its other labels, or of those since the last total.
    """
    values = column.values(whole=True)[column.codes]
    counted = np.where(data, np.nan_to_num(values), 0.0)
    running = np.cumsum(counted)
    is_name = [~is_label(each.texts) & (each.texts != "").to_numpy(dtype=bool) for each in labels]

    @cache
    def sums_by(keys: tuple[int, ...]) -> dict[Any, float]:
        sums = pd.Series(counted).groupby([labels[key].codes for key in keys]).sum()
        return {codes if len(keys) > 1 else (codes,): total for codes, total in sums.items()}

    before = 0.0
    for row in map(int, np.flatnonzero(totals)):
        keys = tuple(key for key, each in enumerate(labels) if is_name[key][each.codes[row]])
        codes = tuple(labels[key].codes[row] for key in keys)
        shared = sums_by(keys)[codes] if keys else running[-1]
        block, before = running[row] - before, running[row]
        if not np.isnan(printed := values[row]):
            yield row, printed, block if block == printed > 0 else shared
