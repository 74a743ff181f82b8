"""Prevalence surveys over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Floats, Ints
from parabayes.data.reading.cells import units
from parabayes.data.reading.doubts import warn_of_coded_tallies
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import fold, quote
from parabayes.data.reading.sheet import Grid, Sheet, Times
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.table import Parts, Table, saved_by

_CALENDAR = (1850, 2150)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Series(Table):
    """One row a survey, in the order of sites and, within a site, of time."""

    kind = "series"

    sites: tuple[str, ...]
    site: Ints
    """Each survey's position in `sites`."""

    time: Floats
    examined: Ints
    positive: Ints

    dated: bool = False
    """Whether the file held dates, which are now decimal years."""

    unit: str | None = None
    """`days`, `weeks`, `months` or `years`, if the file says what its numeric times count."""

    def __repr__(self) -> str:
        return f"<Series {self.source!r}: {len(self.time)} surveys, {len(self.sites)} sites>"

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame({"site": np.array(self.sites)[self.site], **_figures(self)})
        if self.unit and _in_calendar(self.time):  # Only the cells can say that these are no years.
            frame["time"] = [f"{it:.15g} {self.unit}" for it in self.time]
        return frame.rename(columns={"time": f"time ({self.unit})"}) if self.unit else frame


def is_calendar(table: Series) -> bool:
    """Whether the times are years of the calendar, typed as dates or as numbers."""
    return table.dated or (table.unit in (None, "years") and _in_calendar(table.time))


def first_rows(table: Series) -> Ints:
    """The row of each site's first survey."""
    return np.searchsorted(table.site, np.arange(len(table.sites)))


def last_rows(table: Series) -> Ints:
    return np.searchsorted(table.site, np.arange(len(table.sites)), side="right") - 1


def site_totals(table: Series, values: Any) -> Floats:
    """Each site's total, over a last axis of surveys."""
    return np.add.reduceat(np.asarray(values, dtype=float), first_rows(table), axis=-1)


def _figures(table: Series) -> dict[str, Any]:
    return {"time": table.time, "examined": table.examined, "positive": table.positive}


def _parts(table: Series) -> Parts:
    unit = {"unit": table.unit} if table.unit else {}
    return {
        "surveys": pd.DataFrame({"site": table.site, **_figures(table)}),
        "sites": pd.DataFrame({"site": table.sites, "dated": int(table.dated), **unit}),
    }


def _from_parts(parts: Parts) -> Series:
    columns: dict[str, Any] = {str(n): it.to_numpy() for n, it in parts["surveys"].items()}
    sites = parts["sites"]
    columns["unit"] = str(sites["unit"].iloc[0]) if "unit" in sites else None
    return Series(sites=tuple(sites["site"]), dated=bool(sites["dated"].iloc[0]), **columns)


saved_by(Series, _parts, _from_parts)


def read_series(data: Source | Table, **options: Any) -> Series:
    """Read surveys over time: `time`, `examined`, `positive`, and perhaps `site`.

    A time is a number in any unit, or a date, which becomes a decimal year. The arguments are
    those of `read_counts`.
    """
    return read_table(Series, _series, data, Reading(**options))


def read_time(option: str, text: str) -> Times:
    """One number or date, read as a cell of a file would be."""
    try:
        sheet = Sheet(open_grid(pd.DataFrame({"time": [text]}), Reading()), required=("time",))
        return sheet.times("time")
    except InputError:
        raise InputError(
            f"{option} takes a number, or a date such as 2005-11-20, not {text!r}."
        ) from None


def _series(grid: Grid) -> Series:
    sheet = Sheet(grid, required=("time", "examined", "positive"), optional=("site",))
    sheet.drop_missing("examined", "positive")
    examined, positive = sheet.whole("examined"), sheet.whole("positive")
    sheet.refuse(
        positive > examined,
        lambda row: (
            f"{positive[row]:,} positive of {examined[row]:,} examined is a prevalence above 1."
        ),
    )
    warn_of_coded_tallies(sheet, examined, positive)
    if not (held := examined > 0).all():
        sheet.warn(f"Left out the surveys that examined nobody (row {sheet.list_rows(~held)}).")
        sheet.keep(held)
    sheet.drop_missing("time")
    site, sites = sheet.names("site", default="all")
    time, dated = sheet.times("time")
    if not dated:
        _refuse_lost_months(sheet, time)
    if np.ptp(time) == 0:
        raise InputError(
            f"{sheet.source}: the series has one time point. A trend needs surveys at two or more."
        )
    if (again := pd.MultiIndex.from_arrays([site, time]).duplicated()).any():
        advice = "" if sheet.has("site") else " If they are of several sites, use --column site=…."
        sheet.warn(
            f"Some surveys repeat the site and time of another (row {sheet.list_rows(again)}), "
            f"and were kept as separate surveys.{advice}"
        )
    order = np.lexsort((time, site))
    return Series(
        sites=sites,
        site=site[order].astype(np.int64),
        time=time[order],
        examined=sheet.whole("examined")[order],
        positive=sheet.whole("positive")[order],
        dated=dated,
        unit=None if dated else _unit(sheet, time),
        **sheet.provenance(),
    )


def _unit(sheet: Sheet, time: Floats) -> str | None:
    """The unit that the cells, the row under the header or the header itself name."""
    column = sheet.column("time")
    stated = units.of_time(column.unit)
    # A column headed `year` alone names the role, and may as well number the rounds.
    headed = None if fold(column.header) in ("year", "annee") else units.of_time(column.header)
    if stated and headed and stated != headed:
        raise InputError(
            f"{sheet.source}: column {quote(column.header)} is in {headed} by its header, and in "
            f"{stated} by its cells."
        )
    # Figures such as 2004.5 are years of the calendar, whatever word the header has.
    if not (unit := stated or headed) or (_in_calendar(time) and stated in (None, "years")):
        return None
    sheet.notes.append(f"The times in {quote(column.header)} are stated to be in {unit}.")
    return unit


def _refuse_lost_months(sheet: Sheet, time: Floats) -> None:
    """Months that would be ignored, or taken for hundredths of a year, distort every rate."""
    if (time % 1).any():
        return
    year, month = np.divmod(time, 100)
    if _in_calendar(year) and ((month >= 1) & (month <= 12)).all():
        raise InputError(
            f"{sheet.source}: a time such as {time[0]:.0f} looks like a year and a month. Write "
            f"it as {year[0]:.0f}-{month[0]:02.0f}."
        )
    months = [it for it in sheet.headers if fold(it) in ("month", "mois")]
    if months and _in_calendar(time) and "time" not in sheet.reading.columns:
        raise InputError(
            f"{sheet.source}: the times are whole years, and column {quote(months[0])} would be "
            "ignored. Join the two in a column headed 'time', as 2005-11. To use the years "
            f"alone, give --column time={sheet.column('time').header}."
        )


def _in_calendar(years: Floats) -> bool:
    return bool(_CALENDAR[0] <= years.min() <= years.max() < _CALENDAR[1])
