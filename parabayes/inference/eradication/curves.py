"""The curves that a posterior stands for, and surveys around them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from parabayes._types import Draws, Floats, Ints
from parabayes.models.eradication.model import EradicationModel
from parabayes.models.eradication.surveys import survey_shapes
from parabayes.models.eradication.transmission import path


@dataclass(frozen=True)
class Curve:
    """Draws of one site's curve, or of the typical site's, whose `group` is None."""

    group: str | None
    origin: float
    start: Floats
    number: Floats
    """α/τ."""
    tau: Floats

    @property
    def alpha(self) -> Floats:
        return self.number * self.tau

    def at(self, times: Floats | float) -> Floats:
        """Prevalence, as draws × times. Before its origin the curve is level."""
        elapsed = np.maximum(np.atleast_1d(times) - self.origin, 0)
        return np.asarray(path(elapsed[:, None], self.start, self.alpha, self.tau).T)


def curves(model: EradicationModel, draws: Draws) -> list[Curve]:
    """The typical site's curve, at the medians of the population of sites, then each site's."""
    origins, tau = model.origins, 1 / draws["duration"]
    typical = (draws["start_prevalence"], draws["reproduction_number"])
    start, number = draws["site_start_prevalence"], draws["site_reproduction_number"]
    return [
        Curve(None, float(np.median(origins)), *typical, tau),
        *(
            Curve(it, origins[at], start[:, at], number[:, at], tau)
            for at, it in enumerate(model.table.sites)
        ),
    ]


@dataclass(frozen=True)
class Surveys:
    """The beta-binomial law of surveys, with surveys along the last axis."""

    examined: Ints
    a: Floats
    b: Floats

    @classmethod
    def of(cls, model: EradicationModel, draws: Draws, rows: slice = slice(None)) -> "Surveys":
        site, tau = model.table.site[rows], 1 / draws["duration"][:, None]
        start, number = draws["site_start_prevalence"], draws["site_reproduction_number"]
        curve = path(model.elapsed[rows], start[:, site], number[:, site] * tau, tau)
        shapes = survey_shapes(model.specification.sensitivity * curve, draws["scatter"][:, None])
        return cls(model.table.examined[rows], *shapes)

    @property
    def mean(self) -> Floats:
        return self.examined * self.a / (self.a + self.b)

    @property
    def variance(self) -> Floats:
        total = self.a + self.b
        return self.mean * self.b / total * (total + self.examined) / (total + 1)

    def draw(self, rng: np.random.Generator) -> Ints:
        return rng.binomial(self.examined, rng.beta(self.a, self.b))

    def log_probability(self, positive: Ints) -> Floats:
        negative = self.examined - positive
        ways = -np.log1p(self.examined) - betaln(positive + 1, negative + 1)
        odds = betaln(self.a + positive, self.b + negative) - betaln(self.a, self.b)
        return np.asarray(ways + odds)
