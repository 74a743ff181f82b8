"""Files that hold a multiple of each count, such as eggs per gram."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError, listing
from parabayes._types import Bools, Floats, Ints
from parabayes.data.counts.table import class_label
from parabayes.data.reading.cells.classes import Classes
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.roles import fold, quote
from parabayes.data.reading.sheet import Sheet

PER_GRAM = re.compile(r"(?<![a-z])[eo]pg(?![a-z])|(per|par|/)[ _]?(g|gram|gramme)(?![a-z])")

_CHANCE = 0.01
"""A common factor earns a warning if real counts would share it less often than this."""

_CHANCE_WITH_STRAYS = 1e-4
"""Lower, since there are many factors that all but a few counts could share."""


def strays(sheet: Sheet, found: Classes) -> Bools:
    """For each class, whether it is a single figure and no multiple of `--per-count`."""
    low, high = _multiples(sheet, found.low, found.high)
    return np.asarray((found.low == found.high) & (low > high))


def settle_strays(sheet: Sheet, codes: Ints, found: Classes, hosts: Floats) -> Classes:
    """Round each stray to the nearest multiple, and say what `--strays` does with them."""
    factor, stray = sheet.reading.per_count or 1.0, strays(sheet, found)
    rounded = np.where(stray, np.floor(found.low / factor + 0.5) * factor, found.low)
    if (rows := stray[codes]).any():
        number, positive = hosts[rows].sum(), hosts[found.low[codes] > 0].sum()
        said = f"{number:,.0f} of {positive:,.0f} positive figures"
        what = f"no multiple of --per-count {factor:g} (row {sheet.list_rows(rows)})"
        if sheet.reading.strays == "round":
            changes = zip(found.low[stray], rounded[stray], strict=True)
            shown = listing(f"{typed:.12g} to {near:.12g}" for typed, near in changes)
            sheet.warn(f"Rounded {said}, which are {what}: {shown}.")
        elif number > positive / 2:
            raise InputError(
                f"{sheet.source}: {said} are {what}. That is too many to drop: check the factor."
            )
        else:
            shown = listing(f"{typed:.12g}" for typed in found.low[stray])
            sheet.warn(f"Left out {said}, which are {what}: {shown}.")
    return found._replace(low=rounded, high=np.where(stray, rounded, found.high))


def in_parasites(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Divide by `--per-count`. A class keeps the counts whose multiples lie in it."""
    if (factor := sheet.reading.per_count) is None:
        return rows
    low, high = _multiples(sheet, rows["low"].to_numpy(), rows["high"].to_numpy())
    if len(wrong := rows[low > high]):
        first = wrong.iloc[int(wrong["row"].argmin())]
        flag, label = f"--per-count {factor:g}", class_label(first["low"], first["high"])
        sheet.refuse(
            np.arange(len(sheet)) == first["row"],
            f"{first['low']:.12g} is not a multiple of {flag}. If it is a slip, give --strays drop "
            "or --strays round; if it is a code, declare it with --missing."
            if first["low"] == first["high"]
            else f"the class {label} holds no multiple of {flag}.",
        )
    limits.LARGEST_COUNT.enforce(low.max(), sheet.source)
    sheet.notes.append(f"The file's figures were divided by {factor:g} to give counts.")
    return rows.assign(low=low, high=high)


def warn_of_a_factor(
    sheet: Sheet, column: Column, codes: Ints, classes: pd.DataFrame, ignored: Sequence[int]
) -> None:
    """Eggs per gram, fitted as counts, give a wrong k.

    `codes` are the rows' positions among the distinct classes, and `ignored` are figures that
    have had a warning of their own.
    """
    given, code = sheet.reading.per_count, classes["code"].to_numpy()
    hosts = np.bincount(code, classes["frequency"].to_numpy())
    counts = np.zeros(len(hosts), dtype=np.int64)
    counts[code] = np.where(classes["low"] == classes["high"], classes["low"], 0)
    counted = (counts > 0) & (hosts > 0) & ~np.isin(counts * (given or 1), ignored)
    if (factor := _shared_factor(counts[counted], hosts[counted])) > 1:
        stray = counted & (counts % factor > 0)
        flags = f"--per-count {factor * (given or 1):g}"
        evidence = f"Every positive count is a multiple of {factor} in {quote(column.header)}"
        if stray.any():
            flags += " with --strays drop or --strays round"
            evidence = (
                f"All but {hosts[stray].sum():,.0f} of the {hosts[counted].sum():,.0f} positive "
                f"counts in {quote(column.header)} are multiples of {factor} (not "
                f"{listing(f'{it * (given or 1):.12g}' for it in counts[stray])}, in row "
                f"{sheet.list_rows(stray[codes])})"
            )
        sheet.warn(
            f"{evidence}. If the file holds eggs per gram or the like, give {flags}: fitted as "
            "counts, such figures give a wrong k."
        )
    elif given is None and PER_GRAM.search(fold(f"{column.header} {column.unit}")):
        unit = f", with its unit {quote(column.unit)}," if column.unit else ""
        sheet.warn(
            f"The header {quote(column.header)}{unit} suggests eggs per gram. Give the figure for "
            "one egg with --per-count: fitted as counts, eggs per gram give a wrong k."
        )


def evident_factor(warnings: Sequence[str]) -> int | None:
    """From a table's warnings: a factor of every positive count, in a column that is headed as
    eggs per gram. Either sign alone leaves a doubt."""
    for warning in warnings:
        found = re.search(r"Every positive count is a multiple of (\d+) in (.*?)\. If the", warning)
        if found and PER_GRAM.search(fold(found[2])):
            return int(found[1])
    return None


def _multiples(sheet: Sheet, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest count whose multiple lies in each class."""
    factor = sheet.reading.per_count or 1.0
    # The multiples of a factor such as 1000 / 41.7 are rounded in a file, in each part of a sum.
    parts = len(sheet.positions.get("count", [0]))
    rounding = 0 if factor.is_integer() else min(0.5 * parts / factor, 0.1)
    slack = 1e-6 + rounding * (low == high)
    return np.ceil(low / factor - slack) + 0.0, np.floor(high / factor + slack)


def _shared_factor(counts: Ints, hosts: Floats) -> int:
    """The factor of all or nearly all the counts that chance explains least, or else 1."""
    total = hosts.sum()
    most_strays = max(1, 0.1 * total)
    if not len(counts) or hosts[counts == 1].sum() > most_strays:
        return 1
    common = counts[np.argsort(-hosts, kind="stable")[:20]]
    candidates = np.gcd.outer(np.unique(np.gcd.outer(common, common)), common)
    best, least = 1, 0.0
    for factor in {*np.unique(candidates).tolist(), int(np.gcd.reduce(counts))} - {1}:
        shares = counts % factor == 0
        odd = hosts[~shares].sum()
        if odd and (odd > most_strays or len(np.unique(counts[shares])) < 3):
            continue
        # The first positive has some factor anyway; each further one shares it by chance.
        ways = math.lgamma(total + 1) - math.lgamma(odd + 1) - math.lgamma(total - odd + 1)
        chance = ways - (total - odd - 1) * math.log(factor)
        if chance < min(least, math.log(_CHANCE_WITH_STRAYS if odd else _CHANCE)):
            best, least = factor, chance
    return best
