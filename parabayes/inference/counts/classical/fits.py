"""The maximum-likelihood fits of one count model."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from parabayes._types import Floats
from parabayes.inference.counts.classical.marginal import MarginalFit
from parabayes.inference.counts.classical.ml import Fit
from parabayes.inference.results import INTERVAL
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits that a likelihood's rows rest on, each made when it is first needed."""

    likelihood: Likelihood

    @property
    def size(self) -> int:
        return len(self.likelihood.design.groups)

    @cached_property
    def common(self) -> Fit:
        return Fit(self.likelihood, np.zeros(self.size, int))

    @cached_property
    def alone(self) -> Fit:
        apart = self.size > 1 and self.likelihood.design.family.shapes
        return Fit(self.likelihood, np.arange(self.size)) if apart else self.common

    @cached_property
    def own(self) -> Fit:
        """The twin of the Bayesian model. A hierarchy has none, so its groups stand alone."""
        likelihood, sharing = self.likelihood, self.likelihood.sharing
        if sharing.mode == "trend":
            location = guide_of(likelihood).point[:, 0]
            for _ in range(2):  # the centre is the mean of what is being estimated
                centre = likelihood.centre(likelihood.covariate(location))
                fit = Fit(likelihood, sharing.level, partial(_from_centre, likelihood, centre))
                location = fit.values(fit.maximum.point)["location"]
            return fit
        if sharing.mode == "by":
            return Fit(likelihood, sharing.level)
        return self.common if sharing.mode == "common" else self.alone

    @property
    def pooled(self) -> Fit:
        """The fit whose shapes are set beside the posterior's leading ones."""
        return self.common if self.likelihood.sharing.mode == "hierarchical" else self.own

    @cached_property
    def marginal(self) -> MarginalFit | str:
        """The twin of the Bayesian model with its pooling too, or the reason why there is none."""
        likelihood, sharing = self.likelihood, self.likelihood.sharing
        covariate = self.own.covariate if sharing.mode == "trend" else None
        fit = MarginalFit(likelihood, sharing.level, covariate)
        if not likelihood.pooled or sharing.mode == "separate":
            return "the groups are not pooled"
        if sharing.scatters and sharing.freedom < 1:
            return "no group is left to show the scatter"
        if sharing.scatters and len(likelihood.design.family.shapes) > 1:
            return "two shapes that scatter take too long to integrate over"
        return fit

    def unidentified(self, shape: Shape) -> tuple[list[str], list[str]]:
        """Whose profile interval reaches the lower bound, and whose the upper. A shape that all
        groups share is named by the empty string."""
        sharing = self.likelihood.sharing
        apart = sharing.mode == "separate" and self.size > 1
        names = self.likelihood.design.groups if apart else sharing.levels or ("",)
        fit = self.pooled if isinstance(self.marginal, str) else self.marginal
        found, coordinate = fit.estimate(shape.name, INTERVAL), fit.coordinates[shape.name]
        low, high = (
            [name for name, it in zip(names, end == coordinate.limit(side), strict=True) if it]
            for side, end in enumerate((found.lower, found.upper))
        )
        return low, high


def _from_centre(likelihood: Likelihood, centre: float, location: Floats) -> Floats:
    return np.asarray(likelihood.covariate(location) - centre)


@lru_cache(maxsize=16)
def fits(likelihood: Likelihood) -> Fits:
    return Fits(likelihood)
