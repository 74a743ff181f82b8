"""Surveys of all ages: how many were examined and found positive, by site and age group."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Bools, Ints
from parabayes.data.prevalence.ages import AGES as AGES
from parabayes.data.prevalence.ages import Ages, read_ages
from parabayes.data.prevalence.people import FINDINGS, infected
from parabayes.data.reading.doubts import warn_of_coded_tallies, warn_of_repeated_hosts
from parabayes.data.reading.layout import under_header
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import quote, roles_of
from parabayes.data.reading.sheet import Grid, Sheet
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.table import Parts, Table, saved_by

SCHOOL = 1
OTHERS = [0, 2]
"""The positions in `AGES` of the groups that are regressed on the schoolchildren."""

OTHER_AGES = tuple(AGES[at] for at in OTHERS)

UNNAMED = "all"
"""The species of a table that has no such column."""

_TALLIES = ("examined", "positive")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ByAge(Table):
    """One row for each species at each site, a species' rows together.

    `examined` and `positive` have a column for each of `AGES`, with 0 examined where a site lacks
    that age group.
    """

    kind = "by-age"

    sites: tuple[str, ...]
    species: tuple[str, ...]
    site_of: Ints
    species_of: Ints
    examined: Ints
    positive: Ints

    def __repr__(self) -> str:
        return f"<ByAge {self.source!r}: {len(self.sites)} sites, {len(self.species)} species>"

    def to_frame(self) -> pd.DataFrame:
        row, age = np.nonzero(self.examined)
        frame = pd.DataFrame(
            {
                "site": np.array(self.sites)[self.site_of[row]],
                "species": np.array(self.species)[self.species_of[row]],
                "age_group": np.array(AGES)[age],
                "examined": self.examined[row, age],
                "positive": self.positive[row, age],
            }
        )
        return frame.drop(columns="species") if self.species == (UNNAMED,) else frame


def _parts(table: ByAge) -> Parts:
    figures = {
        f"{name}_{age}": getattr(table, name)[:, at]
        for name in ("examined", "positive")
        for at, age in enumerate(AGES)
    }
    return {
        "sites": pd.DataFrame({"site": table.sites}),
        "species": pd.DataFrame({"species": table.species}),
        "surveys": pd.DataFrame({"site": table.site_of, "species": table.species_of, **figures}),
    }


def _from_parts(parts: Parts) -> ByAge:
    surveys = parts["surveys"]
    return ByAge(
        sites=tuple(parts["sites"]["site"]),
        species=tuple(parts["species"]["species"]),
        site_of=surveys["site"].to_numpy(np.int64),
        species_of=surveys["species"].to_numpy(np.int64),
        examined=surveys[[f"examined_{age}" for age in AGES]].to_numpy(np.int64),
        positive=surveys[[f"positive_{age}" for age in AGES]].to_numpy(np.int64),
    )


saved_by(ByAge, _parts, _from_parts)


def read_by_age(data: Source | Table, **options: Any) -> ByAge:
    """Read surveys of all ages: `site`, `age_group`, `examined`, `positive`, perhaps `species`.

    Or one row a person: `site`, `age`, and a `result` or a `count`. An age group is `preschool`,
    `school` or `adult`, a band such as `5-14`, or an age; `age_bands` gives the ages at which
    school and adult begin, by default `(5, 15)`. A site may lack any age group. The other
    arguments are those of `read_counts`.
    """
    return read_table(ByAge, _by_age, data, Reading(**options))


def label(species: str) -> str | None:
    """A species as a key of the results table."""
    return None if species == UNNAMED else species


def about(species: str, *more: str) -> str:
    """The start of a message about a species, or about one of its age groups."""
    names = ", ".join(filter(None, [label(species), *more]))
    return f"{names}: " if names else ""


def tallies(sheet: Sheet) -> tuple[Ints, Ints]:
    """Each row's numbers examined and positive."""
    examined, positive = sheet.whole("examined"), sheet.whole("positive")
    sheet.refuse(
        positive > examined,
        lambda row: f"more positive ({positive[row]}) than examined ({examined[row]}).",
    )
    warn_of_coded_tallies(sheet, examined, positive)
    return examined, positive


def _by_age(grid: Grid) -> ByAge:
    columns = {"age_group" if it == "age" else it: h for it, h in grid.reading.columns.items()}
    if len(columns) < len(grid.reading.columns):
        raise InputError(f"{grid.source}: give --column age or --column age_group, not both.")
    grid = replace(grid, reading=replace(grid.reading, columns=columns))
    if people := _lists_people(grid):
        grid.reading.refuse("per_count", "summaries", source=grid.source, what="a prevalence")
        # `--column examined=` only says that a column such as `n` is no number of people.
        columns = {role: it for role, it in columns.items() if it or role not in _TALLIES}
        grid = replace(grid, reading=replace(grid.reading, columns=columns))
        sheet = Sheet(grid, ("site", "age_group"), (*FINDINGS, "species"))
        tally = np.array([np.ones(len(found := infected(sheet))), found], dtype=np.int64)
    else:
        sheet = Sheet(grid, (*_TALLIES, "site", "age_group"), ("species",))
        sheet.drop_missing(*_TALLIES)
        sheet.keep(tallies(sheet)[0] > 0)
        sheet.drop_missing("age_group")
        tally = np.array([sheet.whole(role) for role in _TALLIES])
    ages = read_ages(sheet)
    site, sites = sheet.names("site")
    kind, species = sheet.names("species", default=UNNAMED)
    pairs, row = np.unique(kind * len(sites) + site, return_inverse=True)
    if people:
        warn_of_repeated_hosts(sheet, row)
    else:
        sheet.refuse(
            _overlapping(row, ages),
            lambda at: (
                f"a second row for the {AGES[ages.group[at]]} group of {quote(sites[site[at]])}, "
                "with ages that another row has. Add the rows up, keep one survey with --where, "
                "or tell the surveys apart, as in --column site=village+year."
            ),
        )
    cell = row * len(AGES) + ages.group
    if people and len(sheet) > 2 and np.bincount(cell).max() == 1:
        sheet.require("examined")  # One row to each age group is a tally that lacks a column.
    examined, positive = (
        np.bincount(cell, it, len(pairs) * len(AGES)).astype(np.int64).reshape(-1, len(AGES))
        for it in tally
    )
    return ByAge(
        sites=sites,
        species=species,
        site_of=pairs % len(sites),
        species_of=pairs // len(sites),
        examined=examined,
        positive=positive,
        **sheet.provenance(),
    )


def _lists_people(grid: Grid) -> bool:
    """Whether the table has a result or a count, and no numbers examined."""
    chosen = grid.reading.columns
    if any(map(chosen.get, (*FINDINGS, *_TALLIES))):
        return any(map(chosen.get, FINDINGS))
    headers = under_header(grid, (*_TALLIES, "site", "age_group", *FINDINGS)).headers
    roles = {role for header in headers for role in roles_of(header)}.difference(chosen)
    return "examined" not in roles and not roles.isdisjoint(FINDINGS)


def _overlapping(survey: Ints, ages: Ages) -> Bools:
    """The rows whose ages begin among those of another row of the same survey."""
    order = np.lexsort((ages.start, survey))
    start, end = ages.start[order], ages.end[order]
    inside = (start[1:] < end[:-1] - 1e-9) | (start[1:] == start[:-1])
    found = np.zeros(len(survey), dtype=bool)
    found[order[1:]] = inside & (np.diff(survey[order]) == 0)
    return found
