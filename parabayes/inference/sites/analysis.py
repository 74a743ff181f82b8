"""Inference for the complete model, from summaries of sites."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from parabayes._errors import InputError
from parabayes._limits import LARGEST_NUMBER
from parabayes._types import Draws
from parabayes.data.counts.sites import Sites
from parabayes.inference.analysis import Analysis, Pointwise, Replicates
from parabayes.inference.counts import leave_out
from parabayes.inference.counts.analysis import CountAnalysis
from parabayes.inference.results import Quantity, Results, unstable
from parabayes.inference.sites import classical, replicates
from parabayes.models.sites.law import draw_positives, draw_totals
from parabayes.models.sites.model import SiteModel

LIMITS = (
    "Summaries of sites cannot test the negative binomial's shape, nor tell true negatives from a "
    "low k: this k holds if every host is exposed, and the counts are negative binomial."
)


@dataclass(frozen=True)
class SiteAnalysis(Analysis[SiteModel]):
    unit = "site"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.asked.get("expected"):
            raise InputError("--expected needs classes of counts, which summaries of sites lack.")
        self.counts  # noqa: B018 (it checks what is asked)

    @property
    def counts(self) -> CountAnalysis:
        """What follows from the parameters is the same as for counts."""
        return CountAnalysis(self.model.counts, self.asked)

    @property
    def subject(self) -> str:
        table, sites = self.model.table, len(self.model.table.groups)
        if not self.model.likelihood.design.family.shapes:
            return ""
        return (
            f"It is the aggregation among hosts of one site, and rests on {table.positive.sum():,} "
            f"positives and {table.total.sum():,.0f} parasites among {table.examined.sum():,} "
            f"hosts{f', at {sites:,} sites' * (sites > 1)}. It assumes no true negatives."
        )

    def classical(self, interval: float) -> Results:
        results = self.beside(interval)
        results.warnings += self._about_data()
        return results

    def beside(self, interval: float) -> Results:
        results = classical.estimates(self.model.likelihood, interval)
        results.notes += [LIMITS, *classical.about_rounding(self.model.likelihood).notes]
        return self.counts.finish(results)

    def quantities(self, draws: Draws) -> list[Quantity]:
        return self.counts.quantities(draws) + self._power_law(draws)

    def posterior(self, draws: Draws, interval: float) -> Results:
        results = Results(interval)
        results.add_draws(self._power_law(draws))
        results.extend(self.counts.posterior(draws, interval))
        return results

    def _power_law(self, draws: Draws) -> list[Quantity]:
        if "k_slope" not in draws:
            return []
        b, note = draws["k_slope"], classical.POWER_LAW
        a = draws["k"] * np.exp(-b * self.model.likelihood.centre(np.log(draws["mean"])))
        return [
            Quantity("a", a, note=note, median=unstable(a), headline=True),
            Quantity("b", b, note=note),
        ]

    def cautions(self, draws: Draws) -> list[str]:
        return self._about_data() + self.counts.left_open()

    def _about_data(self) -> list[str]:
        found, table = classical.about_rounding(self.model.likelihood).warnings, self.model.table
        if (table.positive == table.examined).all():
            found.append(
                "Every host is positive, which sets only a lower bound to k. If the negatives were "
                "left out of the number examined, add them."
            )
        return found

    def recomputed(self, draws: Draws) -> Draws:
        likelihood = self.model.likelihood
        with np.errstate(all="ignore"):  # a mean can underflow
            cells = likelihood.design.in_cells(likelihood.from_draws(draws))
            return {
                "total": likelihood.of_totals(cells).sum(axis=1),
                "positive": likelihood.of_positives(cells).sum(axis=1),
            }

    def disputed(self, draws: Draws) -> list[Quantity]:
        return [it for it in self.quantities(draws) if it.name == "k" and not it.group]

    def simulate(self, point: Draws, rng: np.random.Generator) -> Sites:
        table, likelihood = self.model.table, self.model.likelihood
        log_mean, (k,), _ = likelihood.design.in_cells(likelihood.from_draws(point).at(0))
        total = draw_totals(table.examined, np.exp(log_mean), k, rng)
        LARGEST_NUMBER.enforce(total.max(), f"simulated like {table.source}")
        positive = draw_positives(table.examined, total, k, rng).astype(np.int64)
        return replace(table, positive=positive, total=total, rounding=0 * total, warnings=())

    def replicates(self, draws: Draws, interval: float, rng: np.random.Generator) -> Replicates:
        found = replicates.replicates(self.model.likelihood, draws, interval, rng)
        return replace(found, notes=(*found.notes, LIMITS))

    def pointwise(self, draws: Draws, rng: np.random.Generator) -> Iterator[Pointwise]:
        likelihood, groups = self.model.likelihood, self.model.table.groups
        if laws := leave_out.population(likelihood, draws):
            values = leave_out.groups(likelihood, draws, laws)
        else:
            values = likelihood.log_likelihood(likelihood.from_draws(draws))
        yield Pointwise(values, np.ones(len(groups)), list(groups))

    def groupwise(self, draws: Draws, rng: np.random.Generator) -> Pointwise | str:
        return self.counts.groupwise(draws, rng)


ANALYSIS = SiteAnalysis
