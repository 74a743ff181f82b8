"""Published regressions of pre-school and adult prevalence on school prevalence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Floats
from parabayes.data.prevalence.ages import read_ages
from parabayes.data.prevalence.by_age import AGES, OTHER_AGES, SCHOOL, UNNAMED, about
from parabayes.data.reading.options import Reading
from parabayes.data.reading.sheet import Grid, Sheet
from parabayes.data.reading.tables import Source, read_table
from parabayes.data.table import Table

_FIGURES = ("slope", "intercept", "slope_se", "intercept_se", "correlation")


@dataclass(frozen=True, kw_only=True, eq=False)
class Coefficients(Table):
    """Each array is species × (preschool, adult), with NaN for what was not given."""

    kind = "coefficients"

    species: tuple[str, ...]
    slope: Floats
    intercept: Floats
    slope_se: Floats
    intercept_se: Floats
    correlation: Floats

    def to_frame(self) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product(
            [self.species, OTHER_AGES], names=["species", "age_group"]
        )
        return pd.DataFrame({it: getattr(self, it).ravel() for it in _FIGURES}, rows).reset_index()


def read_coefficients(data: Source | Table) -> Coefficients:
    """Read `age_group` and `slope`, perhaps with `species`, `intercept`, their standard errors
    `slope_se` and `intercept_se`, and their `correlation`."""
    return read_table(Coefficients, _coefficients, data, Reading())


def _coefficients(grid: Grid) -> Coefficients:
    sheet = Sheet(grid, ("slope", "age_group"), ("species", *_FIGURES[1:]))
    age = read_ages(sheet).group
    kind, species = sheet.names("species", default=UNNAMED)
    sheet.refuse(age == SCHOOL, "schoolchildren have no regression. Give preschool and adult.")
    column = age // 2
    sheet.refuse(
        pd.Index(2 * kind + column).duplicated(), lambda row: f"a second row for {AGES[age[row]]}."
    )
    given = {name: sheet.numbers(name, optional=name != "slope") for name in _FIGURES}
    sheet.refuse((given["slope_se"] < 0) | (given["intercept_se"] < 0), "an error is negative.")
    sheet.refuse(abs(given["correlation"]) > 1, "a correlation must lie between -1 and 1.")
    figures: dict[str, Any] = {name: np.full((len(species), 2), np.nan) for name in _FIGURES}
    for name, values in given.items():
        figures[name][kind, column] = values
    for at, lacking in np.argwhere(np.isnan(figures["slope"]))[:1]:
        raise InputError(f"{sheet.source}: {about(species[at])}no row for {OTHER_AGES[lacking]}.")
    return Coefficients(species=species, **figures, **sheet.provenance())
