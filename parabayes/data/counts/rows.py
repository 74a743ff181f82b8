"""Counts from rows of hosts, or of classes with frequencies."""

import math
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._types import Bools, Floats, Ints
from parabayes.data.counts import doubts, factor
from parabayes.data.counts.hosts import Hosts
from parabayes.data.counts.table import Counts, class_label, tally
from parabayes.data.counts.traits import first_rows, group_fields
from parabayes.data.covariates import Wanted, drop_incomplete, read_covariates
from parabayes.data.reading.cells.classes import Classes, classes
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.numbers import matches
from parabayes.data.reading.doubts import warn_of_codes, warn_of_repeated_hosts
from parabayes.data.reading.roles import quote, quoted
from parabayes.data.reading.sheet import Grid, Names, Sheet

ROLES = ("count", "frequency", "low", "high", "group", "volume", "density", "species")

_SPARSE = 32
"""With more possible keys than this for each row, those that occur are numbered afresh."""


def counts_from_rows(grid: Grid) -> Counts:
    sheet = Sheet(grid, required=(), optional=ROLES)
    rows, groups, _ = _classes_by_group(sheet, {})
    return tally(
        **{name: rows[name] for name in ("group", "volume", "low", "high", "frequency")},
        **group_fields(sheet, groups),
        **sheet.provenance(),
    )


def hosts_from_rows(grid: Grid, wanted: Wanted) -> Hosts:
    sheet = Sheet(grid, required=(), optional=ROLES)
    rows, groups, codes = _classes_by_group(sheet, wanted)
    volume = row_volumes(sheet)
    keys = pd.DataFrame({"group": groups.codes, "volume": volume, "code": codes})
    own = keys.merge(rows, "left", list(keys))
    return Hosts(
        group=groups.codes.astype(np.int64),
        volume=volume,
        low=own["low"].to_numpy(float),
        high=own["high"].to_numpy(float),
        frequency=_hosts(sheet).astype(np.int64),
        covariates=read_covariates(sheet, wanted),
        **group_fields(sheet, groups),
        **sheet.provenance(),
    )


def _classes_by_group(sheet: Sheet, covariates: Wanted) -> tuple[pd.DataFrame, Names, Ints]:
    """The classes as `_merged` lays them out, the groups, and each row's `code`."""
    ends = _class_roles(sheet)
    doubts.refuse_serial_numbers(sheet)
    drop_incomplete(sheet, covariates)
    _drop_rows_without_hosts(sheet, ends[0])
    codes, found = classes_of(sheet, ends)
    hosts = sheet.numbers("frequency", whole=True) if sheet.has("frequency") else None
    suspects = [code for part in sheet.parts(ends[0]) for code in warn_of_codes(sheet, part, hosts)]
    if sheet.reading.strays:
        stray = factor.strays(sheet, found)[codes]
        found = factor.settle_strays(sheet, codes, found, _hosts(sheet))
        if sheet.reading.strays == "drop" and stray.any():
            _keep_hosts(sheet, ~stray, _hosts(sheet))
            codes, found = classes_of(sheet, ends)
    groups = sheet.names("group", default="all")
    rows = _merged(sheet, groups.codes, codes, found)
    rows = factor.in_parasites(sheet, _start_open_classes(rows))
    doubts.refuse_dates_as_numbers(sheet, rows)
    _refuse_overlaps(sheet, rows, groups.names)
    column = sheet.column(ends[0])
    if not doubts.warn_of_site_totals(sheet, column, groups):
        factor.warn_of_a_factor(sheet, column, codes, rows, suspects)
        doubts.warn_of_presence(sheet, column, found)
        if not covariates:  # which may tell equal classes apart
            doubts.question_frequencies(sheet, rows, groups.codes)
    if hosts is None:
        warn_of_repeated_hosts(sheet, groups.codes, modelled=covariates)
    return rows, groups, codes


def volumes(column: Column) -> Floats:
    """The volume that each of the column's texts stands for."""
    values = column.numbers(whole=False, optional=False)
    column.refuse(values <= 0, "is no volume: it must be above 0.")
    return values


def row_volumes(sheet: Sheet) -> Floats:
    """1 throughout where the table has no such column."""
    if not sheet.has("volume"):
        return np.ones(len(sheet))
    column = sheet.column("volume")
    return volumes(column)[column.codes]


def _class_roles(sheet: Sheet) -> tuple[str, ...]:
    """The class is given by `count`, or by `low` and `high`."""
    forms = [("count",), ("low", "high")]
    chosen = {role for role, header in sheet.reading.columns.items() if header}
    found = [form for form in forms if chosen.intersection(form)]
    found = found or [form for form in forms if all(map(sheet.has, form))]
    if len(found) > 1:
        header = sheet.column("count").header
        raise InputError(
            f"{sheet.source}: the counts could be in {quote(header)}, or in the columns for low "
            f"and high. Give --column count={header}, or --column frequency={header} if it holds "
            "numbers of hosts."
        )
    ends = found[0] if found else forms[sheet.has("low") or sheet.has("high")]
    sheet.require(*ends)
    sheet.release(*{"count", "low", "high"}.difference(ends))
    return ends


def _drop_rows_without_hosts(sheet: Sheet, role: str) -> None:
    """Leave out the hosts whose count is missing, and then any group that has none left."""
    column = sheet.column(role)
    if not sheet.has("frequency") and not column.missing().any():
        return
    missing = column.missing()[column.codes]
    hosts = _hosts(sheet)
    hosts = np.where(missing, np.nan_to_num(hosts), hosts)
    if missing.all():
        raise InputError(f"{sheet.source}: every count in {quote(column.header)} is missing.")
    if hosts[missing].any():
        sheet.warn(
            f"Left out {hosts[missing].sum():,.0f} of {np.nansum(hosts):,.0f} hosts, whose count "
            f"is missing (row {sheet.list_rows(missing)}).{sheet.doubt_of_blanks(role)}"
        )
    _keep_hosts(sheet, ~missing, hosts)


def _hosts(sheet: Sheet) -> Floats:
    """Each row's number of hosts."""
    if sheet.has("frequency"):
        return sheet.numbers("frequency", whole=True, optional=True)
    return np.ones(len(sheet))


def _keep_hosts(sheet: Sheet, kept: Bools, hosts: Floats) -> None:
    if not (hosts[kept] != 0).any():
        raise InputError(f"{sheet.source}: there are no hosts, since every frequency is 0.")
    if sheet.has("group") and (not kept.all() or (hosts == 0).any()):
        codes, names = sheet.names("group", needed=kept)
        peopled = np.bincount(codes, kept & (hosts != 0)) > 0
        if lost := quoted(name.strip() for name in compress(names, ~peopled)):
            sheet.warn(f"Left out the groups that have no host with a count: {lost}.")
        kept &= peopled[codes]
    sheet.keep(kept)


def classes_of(sheet: Sheet, roles: tuple[str, ...]) -> tuple[Ints, Classes]:
    """Each row's position among the distinct classes, and those classes, in the file's unit."""
    whole = sheet.reading.per_count is None
    first = sheet.column(roles[0])
    found = classes(first, whole=whole)
    _check(first, found.low, whole)
    _check(first, np.where(np.isinf(found.high), 0, found.high), whole)
    if len(roles) == 1:
        return first.codes, found
    first.refuse(np.isfinite(found.high) & (found.low != found.high), "must be a single number.")
    last = sheet.column("high")
    endless = last.missing() | matches(last.texts, r"(?i:\+|\+?inf(inity)?|∞)")
    high = np.where(endless, np.inf, last.values(whole=whole))
    last.refuse(np.isnan(high), last.not_a("number"))
    _check(last, np.where(endless, 0, high), whole)
    codes, pairs = pd.factorize(first.codes * len(high) + last.codes)
    low, high = found.low[pairs // len(high)], high[pairs % len(high)]
    sheet.refuse((low > high)[codes], "the class ends before it starts.")
    return codes, Classes(low, high, np.isinf(high))


def _check(column: Column, counts: Floats, whole: bool) -> None:
    column.refuse(
        counts < 0, "is negative. If it marks a missing count, declare it with --missing."
    )
    column.enforce(limits.LARGEST_COUNT if whole else limits.LARGEST_NUMBER, counts)
    if whole:
        column.refuse(
            counts % 1 > 0,
            "is not a whole number. Give the number counted; if the file holds a multiple of it, "
            "such as eggs per gram, give the factor with --per-count.",
        )


def _merged(sheet: Sheet, group: Ints, codes: Ints, found: Classes) -> pd.DataFrame:
    """One row for each group, volume and class, in order.

    `row` is where it first occurs, `code` its class's position in `found`, and `follows` whether
    the class before it has the same group and volume.
    """
    volume = sheet.column("volume") if sheet.has("volume") else None
    keys = [(np.argsort(np.lexsort((found.high, found.low))), codes)]
    if volume:
        keys.insert(0, (np.unique(volumes(volume), return_inverse=True)[1], volume.codes))
    row, hosts = _alike(group, keys, sheet.whole("frequency") if sheet.has("frequency") else None)
    of_row = codes.take(row)
    group = group.take(row)
    sizes = volumes(volume).take(volume.codes.take(row)) if volume else np.ones(len(row))
    return pd.DataFrame(
        {
            "group": group,
            "volume": sizes,
            **{name: values.take(of_row) for name, values in found._asdict().items()},
            "frequency": hosts,
            "row": row,
            "code": of_row,
            "follows": np.r_[False, (group[1:] == group[:-1]) & (sizes[1:] == sizes[:-1])],
        },
        copy=False,
    )


def _alike(group: Ints, keys: list[tuple[Ints, Ints]], frequency: Ints | None) -> tuple[Ints, Ints]:
    """The first of each set of rows that are alike, in order, and the set's hosts.

    After the group, each key gives the ranks of a column's texts, and each row's text. Sorting
    narrow numbers, and finding the rows apart, is several times as fast as `argsort`.
    """
    widths = [int(ranks.max()) + 1 for ranks, _ in keys]
    size = (int(group.max()) + 1) * math.prod(widths)
    key: Any = group.astype(np.int32 if size < 2**31 else np.int64)
    for width, (ranks, codes) in zip(widths, keys, strict=True):
        key *= width
        key += ranks.astype(key.dtype).take(codes)
    if size > _SPARSE * len(key):
        key, size = pd.factorize(key, sort=True)[0], len(key)
    first, hosts = first_rows(key, size), np.zeros(0 if frequency is None else size, np.int64)
    if frequency is not None:
        np.add.at(hosts, key, frequency)
    key.sort()
    starts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    used = key.take(starts)
    hosts = np.diff(starts, append=len(key)) if frequency is None else hosts.take(used)
    return first.take(used).astype(np.int64), hosts


def _start_open_classes(rows: pd.DataFrame) -> pd.DataFrame:
    """`1000+` starts at 1001 after a class that ends at 1000."""
    if not rows["plus"].any():
        return rows
    ends = pd.MultiIndex.from_frame(rows[["group", "volume", "high"]])
    starts = pd.MultiIndex.from_frame(rows[["group", "volume", "low"]])
    return rows.assign(low=rows["low"] + (rows["plus"] & starts.isin(ends)))


def _refuse_overlaps(sheet: Sheet, rows: pd.DataFrame, groups: tuple[str, ...]) -> None:
    low, high, row, group = (rows[name].to_numpy() for name in ("low", "high", "row", "group"))
    same = (low[1:] == low[:-1]) & (high[1:] == high[:-1])
    if (overlaps := rows["follows"].to_numpy()[1:] & (low[1:] <= high[:-1]) & ~same).any():
        at = int(np.argmax(overlaps))
        one, other = class_label(low[at], high[at]), class_label(low[at + 1], high[at + 1])
        sheet.refuse(
            np.arange(len(sheet)) == row[at + 1],
            f"the class {other} of {quote(groups[group[at]])} overlaps {one}, in row "
            f"{sheet.rows[row[at]]}. A class includes both its ends.",
        )
