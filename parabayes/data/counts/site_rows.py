"""Summaries of sites, from a line for each."""

from dataclasses import replace

import numpy as np

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._types import Bools, Floats, Ints
from parabayes.data.counts.factor import PER_GRAM
from parabayes.data.counts.rows import row_volumes
from parabayes.data.counts.site_columns import AMOUNTS, POSITIVES, ROLES, columns_of
from parabayes.data.counts.sites import Sites
from parabayes.data.counts.summary_rows import one_row_each
from parabayes.data.counts.traits import group_fields
from parabayes.data.reading.roles import fold, quote, typed
from parabayes.data.reading.sheet import Grid, Sheet

_NOISE = 1e-6
_FACTORS = np.arange(2.0, 201)
_CHANCE = 1e-4
"""Totals that would share a factor less often than this earn a warning."""


def sites_from_rows(grid: Grid) -> Sites:
    grid.reading.refuse("summaries", "strays", source=grid.source, what="summaries of sites")
    grid = replace(grid, reading=replace(grid.reading, columns=columns_of(grid)))
    sheet = Sheet(grid, ROLES[:1], ROLES[1:])
    share, amount = (next(filter(sheet.has, roles)) for roles in (POSITIVES, AMOUNTS))
    sheet.drop_missing("examined", share)
    if (empty := (sheet.whole("examined") == 0) & ~(_shares(sheet, share) > 0)).any():
        sheet.warn(f"Left out row {sheet.list_rows(empty)}, where no host was examined.")
        sheet.keep(~empty)
    # A site with no positives has no intensity, and often no other mean is printed for it either.
    if (lost := np.isnan(_figures(sheet, amount)) & (_shares(sheet, share) > 0)).any():
        header = quote(sheet.column(amount).header)
        if lost.all():
            raise InputError(f"{sheet.source}: column {header} holds no value.")
        sheet.warn(f"Left out row {sheet.list_rows(lost)}, whose {header} is missing.")
        sheet.keep(~lost)
    groups, examined = one_row_each(sheet, "all"), sheet.whole("examined")
    positive = sheet.whole(share) if share == "positive" else _from_shares(sheet, share, examined)
    sheet.refuse(
        positive > examined, lambda i: f"{positive[i]} positive of only {examined[i]} examined."
    )
    total, rounding = _totals(sheet, amount, examined, positive)
    _warn_of_a_factor(sheet, amount, examined, positive, total, rounding)
    return Sites(
        examined=examined,
        positive=positive,
        total=total,
        rounding=rounding,
        volume=row_volumes(sheet),
        **group_fields(sheet, groups),
        **sheet.provenance(),
    )


def _figures(sheet: Sheet, role: str) -> Floats:
    """NaN where one is missing."""
    column = sheet.column(role)
    if role in POSITIVES[1:]:
        column = column.respelled(column.texts.str.rstrip("% \u00a0\u202f"))
    values = column.numbers(whole=False, optional=True)
    column.refuse(values < 0, "is negative. If it marks a missing value, give --missing.")
    return values[column.codes]


def _shares(sheet: Sheet, role: str) -> Floats:
    return sheet.numbers(role, whole=True) if role == "positive" else _figures(sheet, role)


def _half_unit(values: Floats) -> Floats:
    """Of each figure's last digit, whether the column has so many decimals or so many digits."""
    places = np.arange(10)[:, None]
    plain = np.abs(values - np.round(values * 10.0**places) / 10.0**places) <= 1e-14 * values
    decimals = np.where(plain.any(axis=0), plain.argmax(axis=0), len(places))
    leading = np.floor(np.log10(np.where(values > 0, values, 1e-30))) + 1
    return np.asarray(
        0.5 * 10.0 ** -np.minimum(decimals.max(), (decimals + leading).max() - leading)
    )


def _is_whole(values: Floats, slack: Floats) -> Bools:
    return np.asarray(np.abs(values - values.round()) <= slack + _NOISE + 1e-7 * values)


def _from_shares(sheet: Sheet, role: str, examined: Ints) -> Ints:
    column, values = sheet.column(role), _figures(sheet, role)
    header, half = column.header, _half_unit(values)
    fits = {it: _is_whole(examined * values / it, examined * half / it) for it in (100, 1)}
    marked = "%" in f"{header}{column.unit}" or column.texts.str.endswith("%").any()
    if role == "prevalence" and (marked or "cent" in fold(header) or values.max() > 1):
        # A spreadsheet shows 0.25 as 25%, and saves the one or the other.
        role = role if values.max() <= 1 and fits[1].all() and not fits[100].all() else "percent"
    if role == "prevalence":
        if fits[1].all() == fits[100].all() and values.any():
            raise InputError(
                f"{sheet.source}: {quote(header)} may hold proportions or percentages. Give "
                f"{_flag('proportion', header)} or {_flag('percent', header)}."
            )
        role = "proportion" if fits[1].all() else "percent"
    whole = 100 if role == "percent" else 1
    sheet.refuse(values > whole, lambda i: f"a {role} of {values[i]:g} is more than all the hosts.")
    sheet.notes.append(
        f"The positives are the nearest whole numbers to the {role} {quote(header)}."
    )
    if not (possible := fits[whole]).all():
        sheet.warn(
            f"No whole number of positives gives the {quote(header)} of row "
            f"{sheet.list_rows(~possible)}. Check the number examined. A prevalence that is "
            "weighted or adjusted gives a wrong k."
        )
    return np.asarray(np.round(examined * values / whole), np.int64)


def _totals(sheet: Sheet, role: str, examined: Ints, positive: Ints) -> tuple[Floats, Floats]:
    """In parasites counted, and how far rounding may have moved each."""
    printed, factor = np.nan_to_num(_figures(sheet, role)), sheet.reading.per_count or 1.0
    values, half = printed / factor, _half_unit(printed) / factor
    header = sheet.column(role).header
    if factor != 1:
        sheet.notes.append(f"The figures in {quote(header)} were divided by {factor:g}.")
    if role in ("mean", "count"):
        role = _meaning(sheet, role, values, half, examined, positive)
    hosts = {"total": np.ones_like(examined), "abundance": examined, "intensity": positive}[role]
    total, slack = values * hosts, half * hosts * (positive > 0)
    limits.LARGEST_NUMBER.enforce(total.max(), sheet.source)
    sheet.refuse(
        (values > 0) & (positive == 0), lambda i: f"{_a(role)} of {printed[i]:g} with no positives."
    )
    advice = {
        "intensity": f" If it is the mean of all hosts, give {_flag('abundance', header)}.",
        "total": f" If it is a mean, give {_flag('abundance', header)} or intensity=.",
    }.get(role, "")
    sheet.refuse(
        total + slack + _NOISE < positive,
        lambda i: (
            f"{_a(role)} of {printed[i]:g} comes to {total[i]:.4g} parasites, which is fewer than "
            f"the {positive[i]} positives.{advice}{' Check --per-count.' * (factor != 1)}"
        ),
    )
    # A mean that is printed as 0.0 has only the upper part of its range.
    low, high = np.maximum(total - slack, positive), np.maximum(total + slack, positive)
    exact = (slack < 0.5 + _NOISE) & _is_whole(total, slack)
    return np.where(exact, total.round(), (low + high) / 2), np.where(exact, 0, (high - low) / 2)


def _flag(role: str, header: str) -> str:
    return f"--column {typed(f'{role}={header}')}"


def _a(role: str) -> str:
    return f"a {role}" if role == "total" else f"an {role}"


def _meaning(
    sheet: Sheet, role: str, values: Floats, half: Floats, examined: Ints, positive: Ints
) -> str:
    """Of a column whose header does not say whether it is a total, or which mean."""
    column = sheet.column(role)
    header, some = column.header, positive > 0
    flags = {it: _flag(it, header) for it in AMOUNTS}
    if role == "count":
        counted = not PER_GRAM.search(fold(f"{header} {column.unit}"))
        if counted and _is_whole(values, 0 * values).all() and np.mean(values >= positive) > 0.8:
            sheet.notes.append(
                f"{quote(header)} was read as each site's total. If it is a mean, give "
                f"{flags['abundance']} or {flags['intensity']}."
            )
            return "total"
    elif (examined == positive)[some].all():
        return "abundance"
    if (below := some & (values + half < 1)).any():
        sheet.notes.append(
            f"{quote(header)} was read as the mean of all hosts: it is below 1 in row "
            f"{sheet.list_rows(below)}, as that of the positives cannot be."
        )
        return "abundance"
    raise InputError(
        f"{sheet.source}: {quote(header)} may be the mean of all hosts or of the positives alone, "
        f"and k depends on which. Give {flags['abundance']} for all hosts, or {flags['intensity']} "
        "for the positives." + f" If it is their sum, give {flags['total']}." * (role == "count")
    )


def _warn_of_a_factor(
    sheet: Sheet, role: str, examined: Ints, positive: Ints, total: Floats, rounding: Floats
) -> None:
    """Eggs per gram, fitted as counts, give too low a k."""
    column, given, some = sheet.column(role), sheet.reading.per_count, positive > 0
    low, high = ((total + sign * (rounding + _NOISE))[some, None] / _FACTORS for sign in (-1, 1))
    shared = (np.floor(high) >= np.maximum(low, positive[some, None])).all(axis=0)
    chance = np.log(np.minimum(high - low + 1 / _FACTORS, 1)).sum(axis=0)
    rare = some & (positive < 0.15 * examined)
    flag = "the figure for one egg with --per-count (1 for plain counts)"
    if (shared & (chance < np.log(_CHANCE))).any():
        factor = _FACTORS[np.where(shared, chance, 0).argmin()]
        evidence = f"Every total from {quote(column.header)} is a multiple of {factor:g}"
        flag = f"--per-count {factor * (given or 1):g}"
    elif given is None and PER_GRAM.search(fold(f"{column.header} {column.unit}")):
        evidence = f"The header or unit of {quote(column.header)} suggests eggs per gram"
    elif given is None and rare.sum() >= 3 and (least := min(total[some] / positive[some])) >= 10:
        evidence = (
            f"By {quote(column.header)}, the positives' mean is never below {least:.3g}, even "
            "where few hosts are positive"
        )
    else:
        return
    sheet.warn(
        f"{evidence}. If the file holds eggs per gram or the like, give {flag}: fitted as counts, "
        "such figures give too low a k."
    )
