"""Surveys of all ages: how many were examined and found positive, by site and age group."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from parabayes._types import Ints
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import fold, quote
from parabayes.data.reading.sheet import Grid, Sheet, Source, read_table
from parabayes.data.table import Parts, Table, saved_by

AGES = ("preschool", "school", "adult")
SCHOOL = 1
OTHERS = [0, 2]
"""The positions in `AGES` of the groups that are regressed on the schoolchildren."""

OTHER_AGES = tuple(AGES[at] for at in OTHERS)

UNNAMED = "all"
"""The species of a table that has no such column."""

_SPELLINGS = (
    r"pre(school(aged?)?(children)?|schoolers?|sac|scolaires?)|psac",
    r"school(aged?)?(children)?|sac|(age)?scolaires?|ecoliers?",
    r"adulte?s?",
)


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

    The age groups are `preschool`, `school` and `adult`, and a site may lack any of them. The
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
    return examined, positive


def age_groups(sheet: Sheet) -> Ints:
    """Each row's position in `AGES`."""
    column = sheet.column("age_group")
    words = [re.sub(r"[\W_]", "", fold(text)) for text in column.texts]
    matches = np.array([[bool(re.fullmatch(it, word)) for it in _SPELLINGS] for word in words])
    column.refuse(~matches.any(axis=1), "is not an age group. Use preschool, school or adult.")
    found: Ints = matches.argmax(axis=1)[column.codes]
    return found


def _by_age(grid: Grid) -> ByAge:
    sheet = Sheet(grid, ("examined", "positive", "site", "age_group"), ("species",))
    sheet.drop_missing("examined", "positive")
    sheet.keep(tallies(sheet)[0] > 0)
    age = age_groups(sheet)
    site, sites = sheet.names("site")
    kind, species = sheet.names("species", default=UNNAMED)
    pairs, row = np.unique(kind * len(sites) + site, return_inverse=True)
    sheet.refuse(
        pd.Index(row * len(AGES) + age).duplicated(),
        lambda at: (
            f"a second row for the {AGES[age[at]]} group of {quote(sites[site[at]])}. Add the rows "
            "up, or tell the surveys apart, as in --column site=village+year."
        ),
    )
    examined, positive = np.zeros((2, len(pairs), len(AGES)), np.int64)
    examined[row, age], positive[row, age] = tallies(sheet)
    return ByAge(
        sites=sites,
        species=species,
        site_of=pairs % len(sites),
        species_of=pairs // len(sites),
        examined=examined,
        positive=positive,
        **sheet.provenance(),
    )
