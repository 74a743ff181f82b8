"""Printed summaries, on their own or beside the classes that they summarise."""

from dataclasses import replace

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Ints
from parabayes.data.counts.rows import volumes
from parabayes.data.counts.summaries import Summaries
from parabayes.data.counts.table import Counts, group_totals
from parabayes.data.counts.traits import group_fields
from parabayes.data.reading.roles import quote, quoted
from parabayes.data.reading.sheet import Grid, Names, Sheet

REQUIRED = ("positive", "ones", "mean")
ROLES = (*REQUIRED, "sd", "examined", "group", "volume")

_ROUNDING = 0.05
"""How far a printed mean or standard deviation may lie from the true one."""


def summaries_from_rows(grid: Grid) -> Summaries:
    grid.reading.refuse("summaries", source=grid.source, what="a table of summaries")
    sheet = Sheet(grid, REQUIRED, ROLES[len(REQUIRED) :])
    return _summaries(
        sheet, one_row_each(sheet, "all"), sheet.whole("positive"), sheet.whole("ones")
    )


def summaries_beside(counts: Counts, grid: Grid) -> Summaries:
    """Summaries that need only a mean, since the classes give the positives and the ones."""
    sheet = Sheet(grid, ("mean",), [role for role in ROLES if role != "mean"])
    if len(counts.groups) > 1:
        sheet.require("group")
    sheet.drop_missing("mean")
    groups = one_row_each(sheet, counts.groups[0])
    positions = _positions(counts, groups.names, sheet.source)
    figures = []
    for role, tallied in _tallied(counts).items():
        printed = sheet.numbers(role, whole=True, optional=True)
        figures.append(np.where(np.isnan(printed), tallied[positions], printed))
        sheet.refuse(
            np.isnan(figures[-1]),
            f"the classes of {counts.source} do not give this group's {role}. Add that column.",
        )
    positive, ones = np.array(figures, dtype=np.int64)
    return _summaries(sheet, groups, positive, ones)


def attach(counts: Counts, summaries: Summaries) -> Counts:
    """The table with its summaries, and with a warning wherever they contradict its classes."""
    positions = _positions(counts, summaries.groups, summaries.source)
    warnings = list(summaries.warnings)
    for role, tallied in _tallied(counts).items():
        printed = getattr(summaries, role)
        warnings += [
            f"{summaries.groups[i]}: the summaries give {printed[i]} for {role}, but the classes "
            f"give {tallied[positions[i]]:.0f}."
            for i in np.flatnonzero(abs(printed - tallied[positions]) > 0)
        ]
    for i in np.flatnonzero(np.isfinite(summaries.sd)):
        sd = summaries.sd[i]
        if bound := _bound_broken(counts, positions[i], summaries.mean[i], sd):
            warnings.append(
                f"{summaries.groups[i]}: the printed sd is {sd:g}, but the classes make it "
                f"{bound}. The moments and Brass estimates rest on the printed one."
            )
    return replace(
        counts,
        summaries=summaries,
        notes=(
            *counts.notes,
            f"Printed summaries for {len(positions)} of {len(counts.groups)} groups are attached.",
        ),
        warnings=(*counts.warnings, *warnings),
    )


def one_row_each(sheet: Sheet, default: str) -> Names:
    if len(sheet) > 1:
        sheet.require("group")
    groups = sheet.names("group", default)
    sheet.refuse(
        groups.codes != np.arange(len(sheet)),
        lambda row: (
            f"a second row for {quote(groups.names[groups.codes[row]])}. If the rows are "
            "different surveys, tell them apart, as in --column group=village+year."
        ),
    )
    return groups


def _summaries(sheet: Sheet, groups: Names, positive: Ints, ones: Ints) -> Summaries:
    factor = sheet.reading.per_count or 1.0
    mean, sd = (sheet.numbers(role, optional=True) / factor for role in ("mean", "sd"))
    examined = sheet.numbers("examined", whole=True, optional=True)
    if factor != 1:
        sheet.notes.append(f"Means and standard deviations were divided by {factor:g}.")
    sheet.refuse(ones > positive, lambda i: f"{ones[i]} ones among only {positive[i]} positives.")
    sheet.refuse(
        positive > examined, lambda i: f"{positive[i]} positive of only {examined[i]:.0f} examined."
    )
    sheet.refuse(np.isnan(mean) & (positive > 0), "the mean is missing.")
    sheet.refuse(sd < 0, "the sd is negative.")
    least = 2 - ones / np.maximum(positive, 1)
    impossible = (mean < np.maximum(least - _ROUNDING, 1)) | ((ones == positive) & (mean > 1))
    sheet.refuse(
        impossible & (positive > 0),
        lambda i: (
            f"{positive[i]} positives with {ones[i]} ones cannot have a mean of {mean[i]:g}. "
            "The mean must be that of the positives alone."
        ),
    )
    volume = sheet.column("volume") if sheet.has("volume") else None
    return Summaries(
        positive=positive,
        ones=ones,
        mean=np.where(positive > 0, mean, np.nan),
        sd=sd,
        examined=examined,
        volume=volumes(volume)[volume.codes] if volume else np.empty(0),
        **group_fields(sheet, groups),
        **sheet.provenance(),
    )


def _positions(counts: Counts, groups: tuple[str, ...], source: str) -> Ints:
    position = {name: at for at, name in enumerate(counts.groups)}
    if unknown := [name for name in groups if name not in position]:
        raise InputError(
            f"{source}: {counts.source} has no group {quoted(unknown)}. "
            f"Its groups: {quoted(counts.groups)}."
        )
    return np.array([position[name] for name in groups], dtype=np.int64)


def _tallied(counts: Counts) -> dict[str, Floats]:
    """Each group's positives and ones, or NaN where a class such as 1-4 hides them."""
    wide = counts.low < counts.high
    return {
        "positive": group_totals(
            counts, np.where(wide & (counts.low == 0), np.nan, counts.low > 0)
        ),
        "ones": group_totals(counts, np.where(wide & (counts.low <= 1), np.nan, counts.low == 1)),
    }


def _bound_broken(counts: Counts, group: int, mean: float, sd: float) -> str | None:
    """The bound that a group's classes set on the positives' sd, if `sd` lies beyond it.

    The sd is least with every host as near to the mean as its class allows, and greatest with
    every host as far from it.
    """
    chosen = (counts.group == group) & (counts.high > 0) & (counts.frequency > 0)
    low, high, hosts = counts.low[chosen], counts.high[chosen], counts.frequency[chosen]
    if (n := hosts.sum()) < 2 or (low == 0).any():
        return None
    least = np.sqrt(hosts @ (np.clip(mean, low, high) - mean) ** 2 / (n - 1))
    most = np.sqrt(hosts @ np.maximum(mean - low, high - mean) ** 2 / (n - 1))
    # The paper may have divided by n.
    if sd < least * np.sqrt((n - 1) / n) - _ROUNDING:
        return f"at least {least:.1f}"
    return f"at most {most:.1f}" if sd > most + _ROUNDING else None
