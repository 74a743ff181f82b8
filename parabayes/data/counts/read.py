"""Reading surveys: counts, or their printed summaries."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError, warn
from parabayes.data.bundled.catalogue import DATASETS, BundledText, load
from parabayes.data.counts import rows, site_columns, site_rows, summary_rows
from parabayes.data.counts.again import read_again
from parabayes.data.counts.hosts import Hosts
from parabayes.data.counts.printed import unfolded
from parabayes.data.counts.sites import Sites
from parabayes.data.counts.summaries import Summaries
from parabayes.data.counts.table import Counts
from parabayes.data.covariates import Wanted
from parabayes.data.reading.formats.source import is_bundled, open_grid
from parabayes.data.reading.layout import under_header
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import roles_of
from parabayes.data.reading.sheet import Grid
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.table import Table


def read_counts(data: Source | Table, **options: Any) -> Counts:
    """Read parasite counts: one row a host, a frequency table, or a table laid out as printed.

    `data` is a path, `-` for standard input, the name of a bundled table, or a DataFrame. A file
    may be text, a workbook, Parquet, or of Stata, SPSS, SAS or R, and may be in gzip or zip. The
    options settle what it leaves open:

    - `columns`: role to header, as in `{"count": "slide_a+slide_b", "group": "village+year"}`;
    - `where`: conditions that a row must all meet, as in `["year>=2016", "sex=F"]`;
    - `zero`: spellings of zero, as in `["blank", "<50"]`;
    - `per_count`: what the file holds for each parasite counted, such as 24 eggs per gram;
    - `strays`: `drop` or `round`, for figures that are no multiple of it;
    - `summaries`: printed summaries to attach, as a path, a DataFrame or a `Summaries`;
    - `missing`: further spellings of a missing value;
    - `sheet`, `encoding`, `delimiter`, `decimal`, `date_order`.

    Raises `InputError` on anything that cannot be read with certainty. The table's `notes` say how
    it was read, and its `warnings` are issued too.
    """
    data, reading = _attach_if_ready(data, Reading(**options))
    return read_table(Counts, counts_from, data, reading)


def read_summaries(data: Source | Table, **options: Any) -> Summaries:
    """Read printed summaries: `group`, `positive`, `ones`, `mean`, and perhaps `sd`, `examined`.

    The arguments are those of `read_counts`.
    """
    return read_table(Summaries, summary_rows.summaries_from_rows, data, Reading(**options))


def read_survey(data: Source | Table, **options: Any) -> Counts | Summaries | Sites:
    """Read counts, printed summaries or summaries of sites, whichever the columns hold."""
    data, reading = _attach_if_ready(data, Reading(**options))
    kinds: tuple[type[Counts | Summaries | Sites], ...] = (Counts, Summaries, Sites)
    return read_table(kinds, _survey_from, data, reading)


def read_hosts(data: Source | Table, wanted: Wanted, **options: Any) -> Hosts:
    """Read counts with the covariates that formulas use."""
    reading = Reading(**options)
    reading.refuse("summaries", source="The data", what="a model with formulas")
    if is_bundled(data) and DATASETS[str(data)].kind != Counts.kind:
        data = load(str(data))
    elif is_bundled(data):
        data = BundledText(DATASETS[str(data)].text(), str(data))
    if isinstance(data, Counts) or (isinstance(data, Hosts) and not data.covariates.holds(wanted)):
        reading.refuse(*reading.given(), source=data.source, what="a table that is already read")
        return _with_covariates(data, wanted)

    def hosts_from(grid: Grid) -> Hosts:
        if site_columns.holds_sites(grid):
            raise _no_hosts(grid.source)
        return rows.hosts_from_rows(unfolded(grid) or grid, wanted)

    if isinstance(data, Sites):
        raise _no_hosts(data.source)
    return read_table(Hosts, hosts_from, data, reading)


def _no_hosts(source: str) -> InputError:
    return InputError(
        f"{source} holds summaries of sites, and a formula needs each host's count. Fit the "
        "complete model with --k by:COLUMN, trend or hierarchical."
    )


def _with_covariates(table: Counts | Hosts, wanted: Wanted) -> Hosts:
    traits = {name: np.array(it, object)[table.group] for name, it in table.traits.items()}
    frame = pd.DataFrame({**traits, **table.to_frame()})
    roles = ("group", "volume", "count", "frequency")
    return read_again(table, frame, roles, wanted, rows.hosts_from_rows)


def counts_from(grid: Grid) -> Counts:
    return _with_summaries(rows.counts_from_rows(unfolded(grid) or grid), grid.reading)


def _survey_from(grid: Grid) -> Counts | Summaries | Sites:
    if site_columns.holds_sites(grid):
        return site_rows.sites_from_rows(grid)
    headers = under_header(grid, (*rows.ROLES, *summary_rows.ROLES)).headers
    roles = {role for header in headers for role in roles_of(header)}
    roles |= {role for role, header in grid.reading.columns.items() if header}
    if not roles & {"count", "low"} and len(roles.intersection(summary_rows.REQUIRED)) >= 2:
        return summary_rows.summaries_from_rows(grid)
    return counts_from(grid)


def _with_summaries(counts: Counts, reading: Reading) -> Counts:
    printed = reading.summaries
    if printed is None:
        return counts
    if not isinstance(printed, Summaries):
        # The summaries are in the unit of the counts. The other options describe one file alone.
        grid = open_grid(printed, Reading(per_count=reading.per_count))
        printed = summary_rows.summaries_beside(counts, grid)
    return summary_rows.attach(counts, printed)


def _attach_if_ready(data: Source | Table, reading: Reading) -> tuple[Source | Table, Reading]:
    """Summaries are the one option that applies to a table that is already read."""
    if not isinstance(data, Counts) or reading.given() != ["summaries"]:
        return data, reading
    table = _with_summaries(data, reading)
    warn(table.warnings[len(data.warnings) :])
    return table, replace(reading, summaries=None)
