"""Which rows meet a condition of `--where`."""

import operator
import re

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Bools, Floats
from parabayes.data.reading.cells import dates
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.figures import tidied
from parabayes.data.reading.cells.numbers import is_missing, matches, narrow, parse
from parabayes.data.reading.names import likeness
from parabayes.data.reading.options import Condition
from parabayes.data.reading.roles import fold, quote, quoted

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[+-]?([0-9]{1,15}(\.[0-9]*)?|\.[0-9]+)")


def select(column: Column, role: str | None, condition: Condition) -> tuple[Bools, str, list[str]]:
    """The rows to keep, a note of how many go, and any warnings. `role` is the column's."""
    flag, named = f"--where {quote(condition.text)}", column.labelled()
    warnings = []
    if condition.operator in _ORDER:
        column = tidied(column, role)[0]
        values, bound = _comparable(column, condition, flag)
        kept = _ORDER[condition.operator](values, bound)[column.codes]
    else:
        equal = _equal(column, role, condition.value)
        kept = equal if condition.operator == "=" else ~equal
        if not equal.any():
            warnings.append(f"{flag} removed no row. {_values(named)}")
        elif near := quoted(_near_misses(named, equal)):
            warnings.append(
                f"{flag} takes {near} for something else than {quote(condition.value)}."
            )
    if not kept.any():
        raise InputError(f"{column.grid.source}: {flag} leaves no row. {_values(named)}")
    note = f"{flag} removed {(~kept).sum():,} of {len(kept):,} rows"
    missing = column.missing()[column.codes]
    if (missing & kept).any():
        note += f", and kept {(missing & kept).sum():,} that have no {quote(column.header)}"
    elif missing.any():
        note += f", of which {missing.sum():,} have no {quote(column.header)}"
    return kept, f"{note}.", warnings


def _values(column: Column) -> str:
    texts = column.texts.tolist()
    numbers = parse(column.texts, ".")
    if len(texts) > 12 and np.isfinite(numbers[~column.missing()]).all() and (numbers >= 0).any():
        found = f"numbers from {np.nanmin(numbers):.12g} to {np.nanmax(numbers):.12g}"
    else:
        found = quoted(sorted(texts)) or "nothing"
    return f"In the rows that it was given, {quote(column.header)} holds {found}."


def _equal(column: Column, role: str | None, value: str) -> Bools:
    """The rows with this label, text, number or date; failing that, with a looser match."""
    named = column.labelled()
    if column.labels and (found := (named.texts == value).to_numpy(dtype=bool)).any():
        return found[named.codes]
    exact = (column.texts == value).to_numpy(dtype=bool)
    rows: Bools = exact[column.codes]
    if _NUMBER.fullmatch(value) or dates.is_date(value):
        try:
            plain = tidied(column, role)[0]
            values, wanted = _values_and_bound(plain, value)
        except InputError:
            plain = column  # Names, of which some are numbers.
            values = parse(narrow(column.texts), ".")
            wanted = float(value) if _NUMBER.fullmatch(value) else np.nan
        same = values == wanted
        if exact.any():
            # Beside a village 1, 01 is another. So is 1.10 beside 1.1.
            same &= matches(plain.texts, r"(?:0|[1-9][0-9]*)(?:[.,]0*)?") & (
                value == f"{wanted:.0f}"
            )
        rows = rows | same[plain.codes]
    if rows.any():
        return rows
    if is_missing(pd.Series([value], dtype="str"), ()).all():
        return column.missing()[column.codes]
    return np.array([likeness(it) == likeness(value) for it in named.texts.tolist()])[named.codes]


def _near_misses(column: Column, equal: Bools) -> list[str]:
    """Other spellings of the value, unless it is itself the rare one that the user is after."""
    matched, rows = np.bincount(column.codes, equal) > 0, np.bincount(column.codes)
    wanted = set(map(likeness, column.texts[matched].tolist()))
    rarer = column.texts[~matched & (rows <= equal.sum())].tolist()
    return [text for text in rarer if likeness(text) in wanted]


def _comparable(column: Column, condition: Condition, flag: str) -> tuple[Floats, float]:
    values, bound = _values_and_bound(column, condition.value)
    if np.isnan(bound):
        wanted = "a number such as 2.5"
        if _dated(column):
            wanted = "a year, or a date such as 2005-11-20"
        raise InputError(
            f"{column.grid.source}: {flag} must compare {quote(column.header)} with {wanted}."
        )
    return values, bound


def _dated(column: Column) -> bool:
    present = column.texts[~column.missing()]
    return len(present) > 0 and dates.is_date(present.iloc[0]) and dates.holds_dates(present)


def _values_and_bound(column: Column, value: str) -> tuple[Floats, float]:
    """Each text's number and the value's, on one scale. NaN for a value that is not on it."""
    number = float(value) if _NUMBER.fullmatch(value) else np.nan
    if _dated(column):
        present = ~column.missing()
        years = np.full(len(present), np.nan)
        years[present] = dates.years(column.take(present[column.codes]))
    else:
        years = column.numbers(whole=False, optional=True)
        present, (first, last) = ~np.isnan(years), dates.EXCEL_DAYS
        days = present.any() and first <= years[present].min() <= years[present].max() <= last
        if not (days and "date" in fold(column.header)) or number >= first:
            return years, number
        years[present] = dates.years_of_excel_days(years[present])
    if re.fullmatch("[0-9]{4}", value):
        return np.floor(years), number
    return years, dates.year_of_iso(value)
