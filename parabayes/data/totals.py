"""Printed totals: found, checked against the rows that they add up, and never counted."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from parabayes._errors import listing
from parabayes._types import Bools, Floats
from parabayes.data.cells.column import Column
from parabayes.data.cells.grid import Texts
from parabayes.data.cells.numbers import matches
from parabayes.data.roles import quote

_WORD = "(?:(?:grand|sub|sous)[ -]?)?(?:totals?|totaux|totale)(?: g[ée]n[ée]ral)?|sum|somme"
TOTAL = rf"(?i:(?:{_WORD}) ?(?:\(.*\))? ?:?)"
"""A label that is always a total's."""

_PERHAPS_TOTAL = rf"(?i:(?:{_WORD})[ :].+|.+ total|all(?: .+)?|overall|ensemble|tous|toutes|n)"
STATISTIC = "(?i:(?:mean|average|moyenne|median|m[ée]diane|variance|[ée]cart[ -]type) ?:?)"
ANY_LABEL = f"{TOTAL}|{_PERHAPS_TOTAL}|{STATISTIC}"


def find_totals(
    labels: Sequence[Column], sums: Mapping[str, Column]
) -> tuple[Bools, list[str], list[str]]:
    """Which rows are totals rather than data, with notes and warnings on them.

    A row labelled "Total" always is. One labelled "Total North" or "All" is if it adds up.
    """
    certain, statistics = _labelled(labels, TOTAL), _labelled(labels, STATISTIC, once=True)
    possible = _labelled(labels, _PERHAPS_TOTAL, once=True) & ~certain
    rows = labels[0].rows
    notes, warnings = [], []
    if statistics.any():
        warnings.append(
            f"Left out as statistics rather than data: row {listing(rows[statistics])}."
        )
    if (certain | possible).any():
        data = ~(certain | possible | statistics)
        added, faults = np.zeros(len(rows), dtype=bool), {}
        for column in sums.values():
            printed = column.values(whole=True)[column.codes]
            for row, total in _expected(printed, labels, data, certain | possible).items():
                if np.isclose(total, printed[row], rtol=1e-12):
                    added[row] = printed[row] > 0
                else:
                    faults[row] = (
                        f"row {rows[row]}, {_label(labels, row, column)}: printed "
                        f"{printed[row]:,.10g}, but the rows add up to {total:,.10g}"
                    )
        added[list(faults)] = False
        totals = certain | (possible & added & (data.sum() > 1))
        if wrong := [fault for row, fault in faults.items() if certain[row]]:
            more = f"; and {len(wrong) - 4} more" if len(wrong) > 4 else ""
            warnings.append(
                f"A total does not match ({'; '.join(wrong[:4])}{more}). The rows were used, and "
                "the total was not."
            )
        if doubtful := list(rows[possible & ~totals & _labelled(labels, f"(?i:.*(?:{_WORD}).*)")]):
            warnings.append(
                f"Row {listing(doubtful)} is labelled like a total but does not add up, so it was "
                "read as data. Delete it if it is a total."
            )
        if totals.any():
            notes.append(
                f"Totals were checked and not counted: row {listing(rows[totals].unique())}."
            )
        certain = totals
    return certain | statistics, notes, warnings


def is_label(texts: Texts) -> Bools:
    """Whether each text could label a total or a statistic."""
    return matches(texts, ANY_LABEL)


def _labelled(labels: Sequence[Column], expression: str, *, once: bool = False) -> Bools:
    """The rows with such a label. With `once`, a label that many rows share is a name."""
    found = np.zeros(len(labels[0].codes), dtype=bool)
    for column in labels:
        if (texts := matches(column.texts, expression)).any():
            if once:
                texts = texts & (np.bincount(column.codes) == 1)
            found |= texts[column.codes]
    return found


def _label(labels: Sequence[Column], row: int, column: Column) -> str:
    texts = [each.texts.iloc[each.codes[row]] for each in labels]
    return quote(" ".join(filter(None, texts))) + f" in column {quote(column.header)}"


def _expected(
    values: Floats, labels: Sequence[Column], data: Bools, totals: Bools
) -> dict[int, float]:
    """What each total should be: the sum of the rows that share its other labels, or of those
    since the total before it, whichever is nearer to the printed figure."""
    counted = np.where(data, np.nan_to_num(values), 0.0)
    running = np.cumsum(counted)
    is_key = [~is_label(each.texts) & (each.texts != "").to_numpy(dtype=bool) for each in labels]

    @cache
    def sums_by(keys: tuple[int, ...]) -> "pd.Series[float]":
        return pd.Series(counted).groupby([labels[key].codes for key in keys]).sum()

    expected, before = {}, 0.0
    for row in map(int, np.flatnonzero(totals)):
        keys = tuple(key for key, each in enumerate(labels) if is_key[key][each.codes[row]])
        codes = tuple(labels[key].codes[row] for key in keys)
        shared = sums_by(keys).loc[codes if len(keys) > 1 else codes[0]] if keys else running[-1]
        block, before = running[row] - before, running[row]
        if not np.isnan(values[row]):
            expected[row] = float(block if block == values[row] and block else shared or block)
    return expected
