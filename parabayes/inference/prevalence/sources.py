"""What a burden rests on: a run, or published coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from parabayes._errors import InputError, listing
from parabayes.data.prevalence.by_age import AGES, OTHERS, UNNAMED, about
from parabayes.data.prevalence.coefficients import Coefficients, read_coefficients
from parabayes.data.reading.roles import fold
from parabayes.inference.draws import thinned
from parabayes.inference.prevalence.analysis import PrevalenceAnalysis, few_sites
from parabayes.inference.prevalence.curves import Curves, fitted_range, paired
from parabayes.inference.prevalence.lines import Lines
from parabayes.inference.runs.run import Run, as_run, draws_of, labels_of
from parabayes.models.prevalence.forms import FORMS
from parabayes.models.prevalence.model import PrevalenceModel
from parabayes.models.prevalence.specification import Prevalence

_MOST_DRAWS, _FEWEST_DRAWS = 4000, 1000
_MOST_VALUES = 4_000_000
"""Draws × districts, past which the draws are thinned."""


@dataclass(frozen=True)
class Regressions:
    """Those of one species."""

    lines: Lines
    curves: Curves | None = None
    fitted: tuple[float, float] = (0.0, 1.0)
    """The range of school prevalence that they were fitted to."""
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Basis:
    source: str
    model: Prevalence
    method: str
    """The name of the rows that the lines give."""
    species: Mapping[str, Regressions]
    seed: int | None = None
    labels: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    def matched(self, species: Sequence[str], source: str) -> dict[str, Regressions]:
        """Whatever the case. A table that names no species goes with another's only one."""
        if len(species) == len(self.species) == 1 and UNNAMED in (*species, *self.species):
            return dict(zip(species, self.species.values(), strict=True))
        known = {fold(name): it for name, it in self.species.items()} | dict(self.species)
        found = {name: it for name in species if (it := known.get(name) or known.get(fold(name)))}
        if not found:
            ours, theirs = (
                "no species column" if list(it) == [UNNAMED] else listing(it)
                for it in (self.species, species)
            )
            raise InputError(
                f"No species in common: {source} has {theirs}, and {self.source} has {ours}."
            )
        return found


def basis_of(given: Any, form: str | None, threshold: float | None, districts: int) -> Basis:
    """A form says that `given` holds coefficients."""
    rule: dict[str, Any] = {} if threshold is None else {"threshold": threshold}
    if isinstance(given, Run) or (form is None and not _is_table(given)):
        run = as_run(given)
        if not isinstance(run.specification, Prevalence):
            raise InputError(f"burden needs a prevalence run, not one of {run.specification.name}.")
        if form is None:
            return _from_run(run, replace(run.specification, **rule), districts)
    elif form is None:
        raise InputError("With a table of coefficients in place of a run, give their --form.")
    elif not str(given).endswith(".nc"):
        return _from_coefficients(read_coefficients(given), Prevalence(form=form, **rule))
    raise InputError("--form goes with a table of coefficients. A run has its own form.")


def _is_table(given: Any) -> bool:
    if not isinstance(given, str | PathLike):
        return hasattr(given, "columns")
    return str(given).lower().endswith((".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"))


def _from_run(run: Run, model: Prevalence, districts: int) -> Basis:
    table, size = run.table, np.clip(_MOST_VALUES // districts, _FEWEST_DRAWS, _MOST_DRAWS)
    draws = thinned(draws_of(run), int(size))
    species = {}
    for at, name in enumerate(table.species):
        fits = PrevalenceAnalysis(PrevalenceModel(model, table)).regressions(at)
        unseen = [
            f"{about(name, AGES[age])}no site has both this group and schoolchildren, so its "
            "number infected, and the total, rest on the priors."
            for age in OTHERS
            if not paired(table, at, age).any()
        ]
        species[name] = Regressions(
            Lines.fitted(fits, model.threshold),
            Curves.of(FORMS[model.form], draws, [at]),
            fitted_range(table, at),
            [*unseen, *few_sites(name, fits, model.threshold)],
        )
    return Basis(table.source, model, "ml", species, run.seed, labels_of(run), run.warnings)


def _from_coefficients(table: Coefficients, model: Prevalence) -> Basis:
    form, warnings = FORMS[model.form], list(table.warnings)
    if form.has_intercept and np.isnan(table.intercept).any():
        raise InputError(f"{table.source}: the {model.form} form needs an intercept in every row.")
    if not form.has_intercept and np.nan_to_num(table.intercept).any():
        raise InputError(f"{table.source}: the {model.form} form has no intercept.")
    errors = np.stack([table.slope_se, table.intercept_se][: len(form.priors)], axis=-1)
    if np.isnan(errors).any():
        warnings.append(
            f"{table.source} lacks standard errors, so the intervals take those coefficients as "
            "exact, and are too narrow."
        )
    elif form.has_intercept and np.isnan(table.correlation).any():
        warnings.append(
            f"{table.source} lacks the correlation of slope and intercept. It is taken as 0, which "
            "usually makes the intervals too wide."
        )
    coefficients = np.nan_to_num(np.stack([table.slope, table.intercept], axis=-1))
    errors = np.nan_to_num(np.stack([table.slope_se, table.intercept_se * form.has_intercept], -1))
    correlation = np.where(np.eye(2), 1, np.nan_to_num(table.correlation)[..., None, None])
    covariance = errors[..., None] * correlation * errors[..., None, :]
    species = {
        name: Regressions(Lines(form, model.threshold, coefficients[at], covariance[at]))
        for at, name in enumerate(table.species)
    }
    return Basis(table.source, model, "published", species, warnings=warnings)
