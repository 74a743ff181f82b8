"""School surveys and populations, by district."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError, listing
from parabayes._types import Bools, Floats, Ints
from parabayes.data.prevalence.by_age import AGES, UNNAMED, about, tallies
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import quote
from parabayes.data.reading.sheet import Grid, Sheet
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.table import Table

_ROUNDING = 0.005
"""How far, as a share of itself, a sum of rounded figures may be out."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Districts(Table):
    """One row for each species in each district. `population` counts people of all ages."""

    kind = "districts"

    district: tuple[str, ...]
    species: tuple[str, ...]
    region: tuple[str, ...]
    """Empty where the file has no such column."""
    examined: Ints
    positive: Ints
    population: Floats
    shares: Floats
    """The population's share in each of `AGES`, or NaN where the file does not say."""

    def __repr__(self) -> str:
        sizes = f"{len(set(self.district))} districts, {len(set(self.species))} species"
        return f"<Districts {self.source!r}: {sizes}>"

    def to_frame(self) -> pd.DataFrame:
        columns = {
            "region": self.region,
            "district": self.district,
            "species": () if set(self.species) == {UNNAMED} else self.species,
            "examined": self.examined,
            "positive": self.positive,
            "population": self.population,
            **({} if np.isnan(self.shares).all() else dict(zip(AGES, self.shares.T, strict=True))),
        }
        return pd.DataFrame({name: it for name, it in columns.items() if len(it)})


def read_districts(data: Source | Table, **options: Any) -> Districts:
    """Read school surveys: `district`, `examined`, `positive` and the whole `population`.

    Further columns may give the `region`, the `species`, and the population's shares in
    `preschool`, `school` and `adult`. The arguments are those of `read_counts`.
    """
    return read_table(Districts, _districts, data, Reading(**options))


def require_shares(given: Any) -> Floats:
    """The shares of the three age groups, scaled to add up to 1 exactly."""
    try:
        in_order = [given[age] for age in AGES] if isinstance(given, Mapping) else given
        shares = np.array(in_order, dtype=float).reshape(len(AGES))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"--age-shares takes three numbers, for preschool, school and adult, not {given!r}."
        ) from None
    if not _sound(shares):
        raise InputError(f"--age-shares: {_fault(shares)}")
    return np.asarray(shares / shares.sum())


def _sound(shares: Floats) -> Any:
    return (shares >= 0).all(axis=-1) & (abs(shares.sum(axis=-1) - 1) <= _ROUNDING)


def _fault(shares: Floats) -> str:
    shown = ", ".join(f"{it:g}" for it in shares)
    if not (shares >= 0).all():
        return f"each of the three age shares must be a number from 0 to 1, unlike {shown}."
    return f"the age shares {shown} add up to {shares.sum():g}. They must add up to 1."


def _districts(grid: Grid) -> Districts:
    required = ("examined", "positive", "district", "population")
    sheet = Sheet(grid, required, ("region", "species", *AGES))
    every, kinds = (
        [*filter(None, sheet.names(role, UNNAMED, needed=np.zeros(len(sheet), bool)).names)]
        for role in ("district", "species")
    )
    sheet.drop_missing("examined", "positive")
    sheet.keep(tallies(sheet)[0] > 0)
    district, species = sheet.text("district"), sheet.text("species", UNNAMED)
    sheet.refuse(
        pd.MultiIndex.from_arrays([district, species]).duplicated(),
        lambda row: (
            f"a second row for {quote(district[row])}. Add the rows up, or tell two districts of "
            "one name apart with --column district=region+district."
        ),
    )
    surveyed = set(zip(district, species, strict=True))
    for kind in kinds:
        if absent := [name for name in every if (name, kind) not in surveyed]:
            sheet.warn(f"{about(kind)}no survey of {listing(absent)}, which the totals leave out.")
    examined, positive = tallies(sheet)
    region = sheet.text("region") if sheet.has("region") else ()
    population = _population(sheet, examined)
    figures = pd.DataFrame({"examined": examined, "positive": positive, "population": population})
    totals = _sums_of_others(figures, species)
    if region:
        totals = totals | _sums_of_others(figures, species, region)
    if totals.any():
        sheet.warn(
            f"The figures of {listing(dict.fromkeys(np.array(district)[totals]))} (row "
            f"{sheet.list_rows(totals)}) are the sums of other rows, yet were read as a "
            "district's. If such a row is a total, delete it: its people are counted twice."
        )
    return Districts(
        district=district,
        species=species,
        region=region,
        examined=examined,
        positive=positive,
        population=population,
        shares=_shares(sheet),
        **sheet.provenance(),
    )


def _sums_of_others(figures: pd.DataFrame, *keys: tuple[str, ...]) -> Bools:
    """The rows that add up two or more others with the same keys, as a country's row would."""
    groups = figures.groupby([np.array(it) for it in keys])
    equal = np.isclose(figures, groups.transform("sum") - figures, rtol=[0, 0, _ROUNDING])
    return np.asarray(equal.all(axis=1) & (groups["examined"].transform("size") > 2))


def _population(sheet: Sheet, examined: Ints) -> Floats:
    # A projected population need not be whole, but 830.512 is more likely to be 830,512.
    column = sheet.column("population")
    column.numbers(whole=False, optional=False)
    population = column.values(whole=True)[column.codes]
    sheet.refuse(population <= 0, "the population must be above 0.")
    if (few := population < examined).any():
        sheet.warn(
            f"More were examined than the population in row {sheet.list_rows(few)}. If it is in "
            "thousands, so are the numbers infected."
        )
    return population


def _shares(sheet: Sheet) -> Floats:
    given = [age for age in AGES if sheet.has(age)]
    if given == ["school"] and "school" not in sheet.reading.columns:
        sheet.release("school")  # alone, this is the school that was surveyed
    elif given:
        sheet.require(*AGES)
    shares = np.column_stack([sheet.numbers(age, optional=True) for age in AGES])
    sheet.refuse(~_sound(shares) & ~np.isnan(shares).all(axis=1), lambda row: _fault(shares[row]))
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))
