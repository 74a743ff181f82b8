"""What a prevalence fit reports, and how it is checked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logit

from parabayes._numbers import percent
from parabayes._types import Draws, Floats
from parabayes.data.prevalence.by_age import AGES, OTHER_AGES, OTHERS, ByAge, about, label
from parabayes.inference.analysis import Analysis, Pointwise, Replicates
from parabayes.inference.prevalence.curves import (
    Curves,
    all_ages,
    fitted_range,
    paired,
    standard_shares,
)
from parabayes.inference.prevalence.lines import Lines, wald_ends
from parabayes.inference.prevalence.regression import Regression
from parabayes.inference.prevalence.replicates import draw_positives, replicate
from parabayes.inference.prevalence.sites import site_likelihoods
from parabayes.inference.results import Quantity, Results
from parabayes.models.prevalence.forms import expit
from parabayes.models.prevalence.model import PrevalenceModel

FEWEST_SITES = 5

_CURVE_PERCENT = np.array([2, 10, 20, 40, 60, 80])
"""The school prevalences at which the community's is tabulated."""

_QUARTILES = (0.25, 0.75)
_UNINFORMED = 0.7
"""A posterior that keeps this much of its prior's interquartile range has learnt little."""


@dataclass(frozen=True)
class PrevalenceAnalysis(Analysis[PrevalenceModel]):
    unit = "site"

    def __post_init__(self) -> None:
        super().__post_init__()
        standard_shares(self.asked.get("age_shares"))

    @property
    def shares(self) -> Floats:
        return standard_shares(self.asked.get("age_shares"))

    def regressions(self, species: int) -> list[Regression]:
        return [Regression.of(self.model, species, age) for age in OTHERS]

    def classical(self, interval: float) -> Results:
        results, threshold = Results(interval), self.model.specification.threshold
        fits = {name: self.regressions(at) for at, name in enumerate(self.model.table.species)}
        each: list[tuple[Regression, dict[str, Any]]] = [
            (fit, {"species": label(species), "age_group": age})
            for species, both in fits.items()
            for fit, age in zip(both, OTHER_AGES, strict=True)
        ]
        for which, name in enumerate(self.model.form.priors):
            for fit, keys in each:
                _add_coefficient(results, name, fit, which, keys)
        for at, (species, both) in enumerate(fits.items()):
            self._add_curve(results, at, Lines.fitted(both, threshold))
            results.warnings += few_sites(species, both, threshold)
        for fit, keys in each:
            value = np.nan if fit.obstacle else fit.log_likelihood(fit.estimate)
            results.add("log_likelihood", "ml", value, note=fit.obstacle, **keys)
        for fit, keys in each:
            results.add("sites", "ml", len(fit.x), **keys)
        results.notes += [
            "ml takes each observed school prevalence as exact, which flattens the slope, and "
            "allows no scatter between sites. It leaves out sites at or below "
            f"{percent(threshold)}, where the community is taken to equal the school.",
            self._standard(),
        ]
        return results

    def quantities(self, draws: Draws) -> list[Quantity]:
        table, form = self.model.table, self.model.form
        found = [
            Quantity(
                name,
                draws[name][:, at, column],
                keys={"species": label(species), "age_group": AGES[age]},
                note="" if table.examined[table.species_of == at, age].any() else "prior alone",
                headline=True,
            )
            for name in (*form.priors, "scatter")
            for at, species in enumerate(table.species)
            for column, age in enumerate(OTHERS)
        ]
        school = logit(_CURVE_PERCENT / 100)
        for at in range(len(table.species)):
            curve = all_ages(school, Curves.of(form, draws, [at]).mean(school)) @ self.shares
            found += [
                Quantity("community_prevalence", values, keys=keys, note=note)
                for values, (keys, note) in zip(curve.T, self._points(at), strict=True)
            ]
        schools = {
            "school_median": expit(draws["school_mean"]),
            "school_spread": draws["school_spread"],
        }
        return found + [
            Quantity(name, values[:, at], keys={"species": label(species)})
            for name, values in schools.items()
            for at, species in enumerate(table.species)
        ]

    def posterior(self, draws: Draws, interval: float) -> Results:
        results = super().posterior(draws, interval)
        results.notes += [
            f"bayes uses all {len(self.model.table.sites)} sites, and takes their school "
            "prevalence as unknown. Sites lie about the curve with an sd of scatter·√(p(1 − p)).",
            self._standard(),
        ]
        return results

    def cautions(self, draws: Draws) -> list[str]:
        kept = self._prior_kept(draws)
        found = []
        for at, species in enumerate(self.model.table.species):
            for column, age in enumerate(OTHERS):
                start, sites = about(species, AGES[age]), paired(self.model.table, at, age).sum()
                if sites < FEWEST_SITES:
                    found.append(
                        f"{start}too few sites to fit ({sites} with schoolchildren too). The "
                        "posterior rests largely on the priors."
                    )
                elif kept[at, column] > _UNINFORMED:
                    found.append(
                        f"{start}the data say little about the slope, so away from the fitted "
                        "sites' prevalence the curve is the prior's."
                    )
        return found

    def simulate(self, point: Draws, rng: np.random.Generator) -> ByAge:
        first = {name: values[:1] for name, values in point.items()}
        [positive] = draw_positives(self.model.form, self.model.table, first, rng)
        return replace(
            self.model.table, positive=positive, source="simulated", notes=(), warnings=()
        )

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        return replicate(self.model.form, self.model.table, draws, interval, rng)

    def pointwise(self, draws: Draws, rng: np.random.Generator) -> Iterator[Pointwise]:
        return site_likelihoods(self.model.form, self.model.table, draws)

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        values = np.hstack([block.values for block in self.pointwise(draws, rng)])
        return Pointwise(values, np.ones(values.shape[1]), list(self.model.table.sites))

    def _prior_kept(self, draws: Draws) -> Floats:
        """The slope's interquartile range, over what the priors alone would leave of it.

        Sites that are all alike fix one point of the line, and with the intercept's prior that
        narrows the slope although the data say nothing of it.
        """
        priors, slope = self.model.priors, draws["slope"]
        ranges = {name: np.ptp(prior.scipy().ppf(_QUARTILES)) for name, prior in priors.items()}
        precision = ranges["slope"] ** -2
        if "intercept" in priors:
            deviation = slope - slope.mean(axis=0)
            pivot = (deviation * draws["intercept"]).sum(axis=0) / (deviation**2).sum(axis=0)
            precision += (pivot / ranges["intercept"]) ** 2
        return np.asarray(np.ptp(np.quantile(slope, _QUARTILES, axis=0), axis=0) * precision**0.5)

    def _add_curve(self, results: Results, species: int, lines: Lines) -> None:
        found = lines.predict(_CURVE_PERCENT, np.full_like(_CURVE_PERCENT, 100))
        errors = np.sqrt(lines.variances(found.by_coefficients) @ self.shares**2)
        curve = zip(found.prevalence @ self.shares, errors, self._points(species), strict=True)
        for value, sd, (keys, note) in curve:
            if keys["school_prevalence"] <= lines.threshold:
                results.add("community_prevalence", "ml", value, note="taken as school", **keys)
            else:
                note = "no fit" if np.isnan(value) else note
                ends = wald_ends(value, sd, 1, results.interval)
                results.add("community_prevalence", "ml", value, sd, *ends, note=note, **keys)

    def _points(self, species: int) -> Iterator[tuple[dict[str, Any], str]]:
        """The keys and the note of each tabulated point of the curve."""
        least, most = fitted_range(self.model.table, species)
        for s in (_CURVE_PERCENT / 100).tolist():
            keys = {"species": label(self.model.table.species[species]), "school_prevalence": s}
            yield keys, "" if least <= s <= most else "extrapolated"

    def _standard(self) -> str:
        shares = ", ".join(f"{it:.4g} {age}" for it, age in zip(self.shares, AGES, strict=True))
        return f"community_prevalence is the mean over places, for age shares of {shares}."


def few_sites(species: str, fits: list[Regression], threshold: float) -> list[str]:
    """Warnings about a species' classical fits."""
    found = []
    above = f"above {percent(threshold)} in schoolchildren"
    if not any(len(fit.x) for fit in fits):
        return [f"{about(species)}no site is {above}, so there is no classical fit."]
    for fit, age in zip(fits, OTHER_AGES, strict=True):
        if len(fit.x) < FEWEST_SITES:
            found.append(
                f"{about(species, age)}too few sites for a sound classical fit ({len(fit.x)} "
                f"{above})."
            )
        elif fit.obstacle:
            found.append(f"{about(species, age)}no classical fit ({fit.obstacle}).")
    return found


def _add_coefficient(
    results: Results, name: str, fit: Regression, which: int, keys: dict[str, Any]
) -> None:
    if fit.obstacle:
        results.add(name, "ml", note=fit.obstacle, **keys)
        return
    sd, ends = np.sqrt(fit.covariance[which, which]), fit.profile_interval(which, results.interval)
    note = "boundary: the line meets 0 or 1" if fit.at_edge else ""
    results.add(name, "ml", fit.estimate[which], sd, *ends, note=note, **keys)


ANALYSIS = PrevalenceAnalysis
