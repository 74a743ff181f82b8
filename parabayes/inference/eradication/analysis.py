"""What to report of an eradication fit, and how to check it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from parabayes._types import Draws, Floats
from parabayes.data.eradication.series import Series, site_totals
from parabayes.inference.analysis import Analysis, Pointwise, Replicates
from parabayes.inference.effects import integrated
from parabayes.inference.eradication.cautions import cautions, width_kept
from parabayes.inference.eradication.classical import maximum_likelihood
from parabayes.inference.eradication.curves import Curve, Surveys, curves
from parabayes.inference.eradication.predictive import replicate
from parabayes.inference.results import Quantity, Results
from parabayes.models.eradication.model import EradicationModel

_BLOCK = 250


class EradicationAnalysis(Analysis[EradicationModel]):
    unit = "survey"

    def classical(self, interval: float) -> Results:
        results = maximum_likelihood(self.model, interval)
        results.notes.insert(0, self._units())
        return results

    def beside(self, interval: float) -> Results:
        results = self.classical(interval)
        by_site = ("growth_rate", "reproduction_number", "start_prevalence")
        results.rows = [it for it in results.rows if not it["group"] or it["quantity"] in by_site]
        return results

    def quantities(self, draws: Draws) -> list[Quantity]:
        typical, *sites = curves(self.model, draws)
        first, second, third, *others = self._of_curve(typical)
        shared = [
            Quantity("duration", draws["duration"], median=True, headline=True),
            Quantity("alpha", typical.alpha, median=True),
            Quantity("tau", typical.tau, median=True),
        ]
        spreads = [
            Quantity(name, draws[name], headline=name == "scatter")
            for name in ("scatter", "reproduction_spread", "start_spread")
            if name in draws
        ]
        by_site = [it for same in zip(*map(self._of_curve, sites), strict=True) for it in same]
        return [first, second, third, *shared, *others, *spreads, *by_site]

    def posterior(self, draws: Draws, interval: float) -> Results:
        results = super().posterior(draws, interval)
        kept = width_kept(self.model, draws)
        results.notes += [
            self._units(),
            "growth_rate is α − τ, and reproduction_number is α/τ. The infection dies out if α ≤ τ "
            "(p_sufficient), and otherwise settles at the plateau 1 − τ/α.",
            "Surveys are beta-binomial, with an extra sd of about scatter × √(p(1 − p)).",
            f"On the log scale, the duration's interval is {kept:.0%} as wide as its prior's.",
        ]
        if self.model.specification.control_start is not None:
            results.notes.append(
                "effort is the factor by which control raised τ/α, and effort_needed the factor "
                "that eradication takes."
            )
        if len(self.model.table.sites) > 1:
            results.notes.append(
                "Sites are partially pooled. Pooled posterior figures are those of the median site."
            )
        return results

    def cautions(self, draws: Draws) -> list[str]:
        return cautions(self.model, draws)

    def simulate(self, point: Draws, rng: np.random.Generator) -> Series:
        law = self._law({name: np.asarray(it)[:1] for name, it in point.items()})
        return replace(self.model.table, positive=law.draw(rng)[0], notes=(), warnings=())

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        elapsed = self.model.elapsed
        return replicate(self.model.table, elapsed, self._law(draws), interval, rng)

    def pointwise(self, draws: Draws, rng: np.random.Generator) -> Iterator[Pointwise]:
        table = self.model.table
        for first in range(0, len(table.time), _BLOCK):
            rows = slice(first, first + _BLOCK)
            surveys = zip(table.site[rows], table.time[rows], strict=True)
            labels = [f"{table.sites[site]} at {time:g}" for site, time in surveys]
            values = self._law(draws, rows).log_probability(table.positive[rows])
            yield Pointwise(values, np.ones(len(labels)), labels)

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        sites = self.model.table.sites
        if len(sites) == 1:
            return "the series has one site"
        start = logit(np.minimum(draws["site_start_prevalence"], 1 - 1e-15))
        own = {"start": start, "number": np.log(draws["site_reproduction_number"])}
        shared = {name: np.log(draws[name])[:, None] for name in ("tau", "scatter")}
        laws = {
            "start": (logit(draws["start_prevalence"]), draws["start_spread"]),
            "number": (np.log(draws["reproduction_number"]), draws["reproduction_spread"]),
        }

        def log_likelihood(at: Draws) -> Floats:
            moved = {
                "site_start_prevalence": expit(at["start"]),
                "site_reproduction_number": np.exp(at["number"]),
            }
            table, law = self.model.table, self._law({**draws, **moved})
            return site_totals(table, law.log_probability(table.positive))

        values = integrated(log_likelihood, own | shared, laws, nodes=48)
        return Pointwise(values, np.ones(len(sites)), [*sites])

    def _law(self, draws: Draws, rows: slice = slice(None)) -> Surveys:
        return Surveys.of(self.model, draws, rows)

    def _of_curve(self, curve: Curve) -> list[Quantity]:
        figure = partial(Quantity, group=curve.group)
        headline = partial(figure, headline=curve.group is None)
        found = [
            headline("growth_rate", curve.alpha - curve.tau),
            headline("reproduction_number", curve.number, median=True),
            figure("p_sufficient", curve.number <= 1),
            headline("start_prevalence", curve.start),
            figure("plateau", 1 - 1 / np.maximum(curve.number, 1)),
        ]
        if self.model.specification.control_start is None:
            return found
        needed = 1 / np.maximum(1 - curve.start, 1e-16)
        return [
            *found,
            figure("effort", needed / curve.number, median=True),
            figure("effort_needed", needed, median=True),
        ]

    def _units(self) -> str:
        unit = self.model.unit
        if unit is None:
            return "Rates and durations are in the table's unit of time; name it with --time-unit."
        known = (
            self.model.table.dated or self.model.specification.time_unit or self.model.table.unit
        )
        basis = "" if known else "The times were taken for calendar years. "
        return f"{basis}Durations are in {unit}, and rates are per {unit[:-1]}."


ANALYSIS = EradicationAnalysis
