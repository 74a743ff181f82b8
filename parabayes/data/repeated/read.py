"""Reading repeated samples: long, with a row a slide, or wide, with a row a host."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Bools, Ints
from parabayes.data.counts import doubts, factor
from parabayes.data.counts.again import read_again
from parabayes.data.counts.rows import classes_of, row_volumes
from parabayes.data.counts.traits import group_fields
from parabayes.data.covariates import GROUP, Covariates, Wanted, drop_incomplete, read_covariates
from parabayes.data.reading.doubts import warn_of_codes, warn_of_repeated_hosts
from parabayes.data.reading.formats.source import is_bundled, open_grid
from parabayes.data.reading.layout import under_header
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import named, quote, quoted
from parabayes.data.reading.sheet import Grid, Names, Sheet
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.repeated import identity
from parabayes.data.repeated.table import Slides
from parabayes.data.table import Table

_ROLES = ("count", "host", "sample", "slide", "group", "volume")


def read_slides(data: Source | Table, **options: Any) -> Slides:
    """Read repeated samples: `host`, `count`, and perhaps `sample`, `slide`, `group`, `volume`.

    Each row is a slide. Without `sample`, each is a sample too. For a table with a row a host,
    name the columns of each sample's slides, as in `sample=["a1,a2", "b1,b2"]`. The other
    arguments are those of `read_counts`.
    """
    return read_slides_with(data, {}, **options)


def read_slides_with(data: Source | Table, wanted: Wanted, **options: Any) -> Slides:
    """With the covariates that formulas use."""
    reading = Reading(**options)
    if wanted.keys() - {GROUP} and is_bundled(data):
        return _slides_from(open_grid(str(data), reading), wanted)
    table = read_table(Slides, lambda it: _slides_from(it, wanted), data, reading)
    if table.covariates.holds(wanted):
        return table
    return read_again(table, table.to_frame(), _ROLES, wanted, _slides_from)


def holds_repeated_samples(grid: Grid) -> bool:
    """Whether the options name samples, or else a column of hosts repeats its values."""
    if grid.reading.sample or any(map(grid.reading.columns.get, ("host", "sample", "slide"))):
        return True
    try:
        sheet = Sheet(grid, ("count",), ("group", "volume", "frequency"))
        groups = sheet.names("group", default="all")
    except InputError:  # it is another kind of table, whose own reader can say what is wrong
        return False
    return not sheet.has("frequency") and warn_of_repeated_hosts(sheet, groups.codes)


def _slides_from(grid: Grid, wanted: Wanted) -> Slides:
    grid.reading.refuse("summaries", source=grid.source, what="repeated samples")
    sheet = _wide(grid) if grid.reading.sample else _long(grid)
    drop_incomplete(sheet, wanted)
    if grid.reading.sample:
        sheet.stack("count")
    sizes = [len(it) for it in grid.reading.sample] or [1]
    place = np.arange(len(sheet))
    place = place[_keep(sheet, _counted(sheet))]
    place = place[_keep(sheet, _no_stray(sheet))]
    row, column = np.divmod(place, sum(sizes))
    counts, groups = _counts(sheet), sheet.names("group", default="all")
    if sheet.has("host"):
        hosts = identity.hosts_of(sheet, groups.codes)
    else:
        codes = pd.factorize(row)[0]
        hosts = Names(codes, tuple(map(str, sheet.rows[identity.firsts(codes)])))
    if grid.reading.sample:
        identity.refuse_repeats(sheet, identity.combined(hosts.codes, column), hosts, "host")
        samples = identity.combined(hosts.codes, np.repeat(range(len(sizes)), sizes)[column])
    else:
        samples = _samples(sheet, hosts)
    order, volume = np.lexsort((samples, hosts.codes)), row_volumes(sheet)
    return Slides(
        hosts=hosts.names,
        group=groups.codes[identity.firsts(hosts.codes)].astype(np.int64),
        host=hosts.codes[order],
        sample=pd.factorize(samples[order])[0],
        volume=volume[order],
        count=counts[order],
        covariates=_of_hosts(sheet, read_covariates(sheet, wanted), hosts),
        **group_fields(sheet, groups),
        **sheet.provenance(),
    )


def _long(grid: Grid) -> Sheet:
    try:
        return Sheet(grid, _ROLES[:2], _ROLES[2:])
    except InputError as error:
        if "no column for the" not in str(error) and "could be the count" not in str(error):
            raise
        raise InputError(
            f"{error} If each row is a host, name the columns of each sample's slides, as in "
            "--sample a1,a2 --sample b1,b2."
        ) from None


def _wide(grid: Grid) -> Sheet:
    """With the slides' columns as the parts of its count."""
    reading, slides = grid.reading, [*chain.from_iterable(grid.reading.sample)]
    for role in filter(reading.columns.get, ("count", "sample", "slide")):
        raise InputError(
            f"{grid.source}: --sample names the columns of counts, so --column {role}= does not "
            "apply."
        )
    columns = {**reading.columns, "count": "+".join(slides), "sample": "", "slide": ""}
    grid = replace(grid, reading=replace(reading, columns=columns))
    headers, seen = under_header(grid, _ROLES).headers, set()
    for slide in slides:
        if not (found := named(slide, headers)):
            raise InputError(
                f"{grid.source}: no column {quote(slide)}, which --sample asks for. The columns: "
                f"{quoted(headers)}."
            )
        if found[0] in seen:
            raise InputError(f"{grid.source}: --sample names {quote(slide)} twice.")
        seen.add(found[0])
    sheet = Sheet(grid, _ROLES[:1], _ROLES[1:])
    for part in sheet.parts("count"):  # while a fault can still be traced to its own column
        part.numbers(whole=False, optional=True)
    sheet.notes.append(f"The samples' slides: {'; '.join(map(quoted, reading.sample))}.")
    return sheet


def _of_hosts(sheet: Sheet, covariates: Covariates, hosts: Names) -> Covariates:
    first = identity.firsts(hosts.codes)
    for name, it in covariates.columns.items():
        if (differs := it.values != it.values[first][hosts.codes]).any():
            host = hosts.codes[np.argmax(differs)]
            sheet.refuse(
                differs,
                f"host {quote(hosts.names[host])} has another {quote(name)} in row "
                f"{sheet.rows[first[host]]}. A formula takes columns with one value for each host.",
            )
    return covariates.take(first)


def _keep(sheet: Sheet, kept: Bools) -> Bools:
    sheet.keep(kept)
    return kept


def _counted(sheet: Sheet) -> Bools:
    column = sheet.column("count")
    if (missing := column.missing()[column.codes]).all():
        raise InputError(f"{sheet.source}: every count in {quote(column.header)} is missing.")
    if missing.any():
        sheet.warn(
            f"Left out {missing.sum():,} of {len(sheet):,} slides, whose count is missing (row "
            f"{sheet.list_rows(missing)}).{sheet.doubt_of_blanks('count')}"
        )
    return ~missing


def _no_stray(sheet: Sheet) -> Bools:
    if sheet.reading.strays != "drop":
        return np.ones(len(sheet), dtype=bool)
    codes, found = classes_of(sheet, ("count",))
    factor.settle_strays(sheet, codes, found, np.ones(len(sheet)))
    return ~factor.strays(sheet, found)[codes]


def _counts(sheet: Sheet) -> Ints:
    (codes, found), column = classes_of(sheet, ("count",)), sheet.column("count")
    column.refuse(found.low != found.high, "is a class. Repeated samples need exact counts.")
    suspects = [code for part in sheet.parts("count") for code in warn_of_codes(sheet, part)]
    if sheet.reading.strays:
        found = factor.settle_strays(sheet, codes, found, np.ones(len(sheet)))
    distinct: dict[str, Any] = {
        "low": found.low,
        "high": found.high,
        "code": np.arange(len(found.low)),
    }
    distinct |= {"frequency": np.bincount(codes), "row": identity.firsts(codes)}
    rows = factor.in_parasites(sheet, pd.DataFrame(distinct))
    factor.warn_of_a_factor(sheet, column, codes, rows, suspects)
    doubts.warn_of_presence(sheet, column, found)
    return rows["low"].to_numpy(np.int64)[codes]


def _samples(sheet: Sheet, hosts: Names) -> Ints:
    roles = [role for role in ("sample", "slide") if sheet.has(role)]
    keys = [hosts.codes, *(identity.labels(sheet, role) for role in roles)]
    if sheet.has("slide"):
        what = "host, sample and slide" if sheet.has("sample") else "host and slide"
        identity.refuse_repeats(sheet, identity.combined(*keys), hosts, what)
    if sheet.has("sample"):
        identity.warn_of_occasions(sheet, samples := identity.combined(*keys[:2]))
        return samples
    if sheet.has("slide"):
        host = "+".join(it.header for it in sheet.parts("host"))
        sheet.warn(
            "No column names the samples, so each slide was read as a sample of its own. Two "
            "slides of one sample are not two days: if each host gave one, say so with "
            f"--column host={host} --column sample={host}."
        )
    return np.arange(len(sheet))
