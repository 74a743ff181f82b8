"""Inference for the ingestion model: is uptake geometric, and how does it follow density?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from parabayes._arguments import require_positive
from parabayes._errors import InputError, listing
from parabayes._types import Draws, Floats
from parabayes.inference.analysis import Pointwise
from parabayes.inference.counts.analysis import CountAnalysis
from parabayes.inference.counts.classical import estimates
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.draws import normal_points
from parabayes.inference.effects import Population
from parabayes.inference.ingestion.bayes_factor import log_bayes_factor
from parabayes.inference.results import Quantity, Results, tails, unstable
from parabayes.models.ingestion.model import IngestionModel, species_of

PRACTICAL_FACTOR = 1.25
_SHARE_POSITIVE = "R, the share of mosquitoes that take up any"


@dataclass(frozen=True)
class IngestionAnalysis(CountAnalysis):
    model: IngestionModel

    unit = "mosquito"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self.asked.keys() & {"at_density", "meal_volume"}:
            require_positive(flag := f"--{name.replace('_', '-')}", self.asked[name])
            if self.model.regression is None:
                raise InputError(f"{self.model.table.source}: {flag} needs a density column.")
        if require_positive("--k-within", self.asked.get("k_within", PRACTICAL_FACTOR)) <= 1:
            raise InputError("--k-within is a factor above 1, such as 1.25.")
        if "k_within" in self.asked and not self._k_is_free:
            raise InputError("--k-within needs a free k. Add --family nb.")

    @property
    def _k_is_free(self) -> bool:
        family = self.likelihood.design.family
        return family.gamma and bool(family.shapes)

    def _estimates(self, interval: float, *, full: bool) -> Results:
        results = Results(interval)
        if full and not self.likelihood.design.family.shapes:
            free = estimates.under(self.likelihood, "nb")
            results.extend(estimates.k_rows(free, interval, full=True, note="negative binomial"))
            # Only its k and the tests of that. The other figures are the model's own.
            about_k = ("k", "homogeneity", "bliss_fisher")
            results.rows = [it for it in results.rows if it["quantity"].startswith(about_k)]
        results.extend(self._least_squares(interval))
        results.extend(super()._estimates(interval, full=full))
        if not (full or self.truncated):
            results.extend(estimates.geometric_or_poisson(self.likelihood, interval))
        return results

    def quantities(self, draws: Draws) -> list[Quantity]:
        return self._with_regression(super().quantities(draws), draws)

    def posterior(self, draws: Draws, interval: float) -> Results:
        results = super().posterior(draws, interval)
        if self._k_is_free:
            after = next(at for at, row in enumerate(results.rows) if row["quantity"][0] != "k")
            results.rows[after:after] = self._evidence(draws, interval).rows
        if self.model.regression:
            for species in dict.fromkeys(species_of(self.model.table)):
                if species and species not in self.model.regression.names:
                    note = "no experiment with this species has a density"
                    results.add("effective_volume", "bayes", species=species, note=note)
            results.notes.append(
                "A slope of 1 is proportional uptake. Effective volume is the median uptake over "
                "the "
                f"density, at {self._density:.4g} in a volume of {self.model.regression.volume:g}."
            )
            low, high = self.model.regression.density.min(), self.model.regression.density.max()
            if not low <= self.asked.get("at_density", low) <= high:
                results.warnings.append(
                    f"A density of {self._density:g} is outside those of the experiments, {low:g} "
                    f"to {high:g}."
                )
        return results

    def cautions(self, draws: Draws) -> list[str]:
        found, line = super().cautions(draws), self.model.regression
        if line and self._rank() <= len(line.names):
            found.append("No species was fed at two densities, so the slope is the prior's.")
        elif line and len(line.density) <= self._rank():
            found.append("The line passes through every experiment, so the scatter is the prior's.")
        return found

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        found = super().groupwise(draws, rng)
        if isinstance(found, str) or self.model.regression is None:
            return found
        known = self.model.regression.known
        return Pointwise(
            found.values[:, known], found.weight[known], list(np.array(found.labels)[known])
        )

    def _population(self, draws: Draws) -> Population:
        laws, line = dict(super()._population(draws)), self.model.regression
        if line:
            # An experiment with no density has no population. It gets a stand-in, and is dropped.
            centre = np.log(draws["mean"])
            volume, slope = draws["effective_volume"][:, line.species], draws["slope"][:, None]
            centre[:, line.known] = line.line(volume, slope, line.density)
            laws["location"] = centre, draws["scatter"][:, None]
        return laws

    def _reported(self, draws: Draws) -> list[Quantity]:
        found = self._with_regression(super()._reported(draws), draws)
        return [replace(it, note=_SHARE_POSITIVE) if it.name == "detection" else it for it in found]

    @property
    def _density(self) -> float:
        assert self.model.regression is not None
        return float(self.asked.get("at_density", self.model.regression.reference))

    def _with_regression(self, found: list[Quantity], draws: Draws) -> list[Quantity]:
        if (line := self.model.regression) is None:
            return found
        slope, scatter, density = draws["slope"], draws["scatter"], self._density
        rows = [
            Quantity("slope", slope, headline=True),
            Quantity("scatter", scatter, headline=True),
        ]
        at, noise = f"at density {density:.4g}", scatter * normal_points(len(slope), 2)[:, 1]

        def add(name: str, values: Any, species: str, note: str, headline: bool = False) -> None:
            median = values.dtype != bool and unstable(values)
            rows.append(Quantity(name, values, None, {"species": species}, note, median, headline))

        for j, species in enumerate(line.names):
            log_uptake = line.line(draws["effective_volume"][:, j], slope, density)
            volume = np.exp(log_uptake) * line.volume / density
            add("effective_volume", volume, species, at, headline=True)
            if meal := self.asked.get("meal_volume"):
                add("concentration_ratio", volume / meal, species, f"over a meal of {meal:g}")
                add("concentrates", volume > meal, species, "probability: ratio above 1")
            add("uptake", np.exp(log_uptake + noise), species, f"a new experiment's mean {at}")
            add(
                "intercept",
                line.line(draws["effective_volume"][:, j], slope, 1.0),
                species,
                "log uptake at density 1",
            )
        shapes = tuple(it.name for it in self.likelihood.design.family.shapes)
        after = next(
            at for at, it in enumerate(found) if it.group or not it.name.startswith(shapes)
        )
        return [*found[:after], *rows, *found[after:]]

    def _evidence(self, draws: Draws, interval: float) -> Results:
        """On k = 1."""
        results, factor = Results(interval), self.asked.get("k_within", PRACTICAL_FACTOR)
        ks = [it for it in super().quantities(draws) if it.name == "k"]
        note = f"probability: from {1 / factor:.3g} to {factor:g}"
        results.add_draws(
            Quantity("k_near_1", np.abs(np.log(it.draws)) < np.log(factor), it.group, it.keys, note)
            for it in ks
        )
        prior = self.model.priors["k"]
        if self.likelihood.sharing.mode in ("hierarchical", "trend"):
            results.add("bayes_factor", "bayes", note="needs --k common, separate or by:COLUMN")
        elif prior.scipy().pdf(1) == 0:
            results.add("bayes_factor", "bayes", note="the prior rules out k = 1")
        else:
            factors = np.exp(log_bayes_factor(self.likelihood, draws, prior))
            for it, value in zip(ks, factors, strict=False):
                note = f"for k = 1, against k ~ {prior}"
                results.add("bayes_factor", "bayes", value, group=it.group, note=note, **it.keys)
        return results

    def _predictors(self) -> Floats:
        line = self.model.regression
        assert line is not None
        species = np.eye(len(line.names))[line.species]
        return np.column_stack([species, np.log(line.density / self._density)])

    def _rank(self) -> int:
        return int(np.linalg.matrix_rank(self._predictors()))

    def _least_squares(self, interval: float) -> Results:
        """The line through the logs of the experiments' estimated means, each counting alike."""
        results, line = Results(interval), self.model.regression
        if line is None:
            return results
        x, y = self._predictors(), fits(self.likelihood).own.best.log_mean[line.known]
        if (empty := y < -10).any():
            names = listing(np.array(self.likelihood.design.groups)[line.known][empty])
            results.add("slope", "least-squares", note=f"the mean uptake is 0 in {names}")
            return results
        if self._rank() < x.shape[1] or (freedom := len(y) - x.shape[1]) < 1:
            results.add("slope", "least-squares", note="too few experiments at different densities")
            return results
        estimates, squares = np.linalg.lstsq(x, y)[:2]
        sds = np.sqrt(squares[0] / freedom * np.diag(np.linalg.inv(x.T @ x)))
        ends = estimates + np.outer([-1, 1], stdtrit(freedom, tails(interval)[1]) * sds)
        results.add("slope", "least-squares", estimates[-1], sds[-1], *ends[:, -1])
        for j, species in enumerate(line.names):
            volume, lower, upper = np.exp([estimates[j], *ends[:, j]]) * line.volume / self._density
            note = f"at density {self._density:.4g}"
            results.add(
                "effective_volume",
                "least-squares",
                volume,
                volume * sds[j],
                lower,
                upper,
                species=species,
                note=note,
            )
        return results


ANALYSIS = IngestionAnalysis
