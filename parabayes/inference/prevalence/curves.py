"""The regression at draws of its parameters."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from parabayes._types import Draws, Floats
from parabayes.data.prevalence.by_age import OTHERS, SCHOOL, ByAge
from parabayes.data.prevalence.districts import require_shares
from parabayes.models.prevalence.forms import Form, concentration, expit

USUAL_SHARES = (0.15, 0.29, 0.56)
"""A young population's, for a curve that is asked for without any."""


def standard_shares(given: Any) -> Floats:
    return require_shares(USUAL_SHARES if given is None else given)


@dataclass(frozen=True)
class Curves:
    """Each array is draws × rows × the two regressed age groups. One row may stand for all."""

    form: Form
    intercept: Floats
    slope: Floats
    scatter: Floats

    @classmethod
    def of(cls, form: Form, draws: Draws, species: Any) -> Self:
        """The curves of the species at these positions, one for each row."""
        slope = draws["slope"][:, species]
        intercept = draws["intercept"][:, species] if form.has_intercept else np.zeros_like(slope)
        return cls(form, intercept, slope, draws["scatter"][:, species])

    def mean(self, logit: Floats) -> Floats:
        """Among places with this logit of school prevalence, which is [draws ×] rows."""
        line = self.intercept + self.slope * self.form.covariate(logit)[..., None]
        return np.asarray(self.form.rounded(line))

    def place(self, logit: Floats, rng: np.random.Generator) -> Floats:
        """In one such place."""
        mean, size = self.mean(logit), concentration(self.scatter)
        return np.asarray(rng.beta(mean * size, (1 - mean) * size))


def all_ages(logit: Floats, others: Floats) -> Floats:
    """The schoolchildren's prevalence set between the two others', on the last axis."""
    found = np.empty((*others.shape[:-1], 3))
    found[..., SCHOOL], found[..., OTHERS] = expit(logit), others
    return found


def paired(table: ByAge, species: int, age: int) -> Any:
    """The rows at which both the schoolchildren and this one of `AGES` were examined."""
    return (table.species_of == species) & (table.examined[:, [SCHOOL, age]] > 0).all(axis=1)


def fitted_range(table: ByAge, species: int) -> tuple[float, float]:
    """The least and greatest school prevalence seen beside another age group, or NaN."""
    rows = paired(table, species, OTHERS[0]) | paired(table, species, OTHERS[1])
    seen = table.positive[rows, SCHOOL] / table.examined[rows, SCHOOL]
    return (seen.min(), seen.max()) if len(seen) else (np.nan, np.nan)
