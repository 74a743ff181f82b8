"""The sampler's coordinates for a hierarchy of true negatives.

Zeros measure the groups' average share of true negatives, on a nearly linear scale, and trade it
against k. In the logit of the median share and the log of its spread, that is a curved ridge with a
cliff on one side and a long tail on the other.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from parabayes._types import Floats, Tensor
from parabayes.models.backend import namespace
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.maximise import curvature

MEDIAN, SPREAD = "true_negative_median", "true_negative_spread"
_SPREAD_UNIT = 0.7
_FOLD = 0.6


@dataclass(frozen=True)
class NegativeBend:
    """The coordinates follow the loss −log(1 − average share), the spread, and each shape less what
    the loss explains of it."""

    unit: float
    """About the least loss that the survey can tell from none."""

    loss: float
    """A rough estimate, at which the shapes are not moved."""

    slopes: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, likelihood: Likelihood) -> "NegativeBend":
        design, point = likelihood.design, guide_of(likelihood).point
        shapes, hosts = design.family.shapes, design.by_group(design.hosts)
        unit = min(1.7 / np.sqrt(design.positives.sum()), 0.5)
        loss = max(-np.log1p(-expit(point[:, -1]) @ hosts / hosts.sum()), unit)
        if likelihood.sharing.mode in ("separate", "by"):
            return cls(unit, loss, ())

        def log_likelihood(at: Floats) -> Floats:
            values = [
                np.exp(at[:, j]) if it.positive else at[:, j] for j, it in enumerate(shapes, 1)
            ]
            negative = -np.expm1(np.log1p(-expit(point[:, -1])) - at[:, -1])
            return likelihood.log_likelihood(likelihood.parameters(at[:, 0], values, negative))

        at = np.column_stack([point[:, :-1], np.zeros(len(point))])
        with np.errstate(all="ignore"):
            information = curvature(log_likelihood, at, range(1, at.shape[1]))[1].sum(axis=0)
        # The 1 stands for the priors, and holds a shape of which the data say nothing.
        slopes = -information[:-1, -1] / (np.abs(np.diag(information)[:-1]) + 1)
        return cls(unit, loss, tuple(zip((it.name for it in shapes), slopes, strict=True)))

    @property
    def start(self) -> Mapping[str, float | None]:
        return {MEDIAN: self.loss / self.unit, SPREAD: 0.5} | dict.fromkeys(dict(self.slopes))

    def __call__(self, moved: Sequence[Tensor]) -> tuple[list[Tensor], Tensor]:
        xp = namespace(*moved)
        (loss, by_loss), (spread, by_spread) = (_positive(it) for it in moved[:2])
        loss, spread = self.unit * loss, _SPREAD_UNIT * spread
        share = -xp.expm1(-loss)
        # The median lies further from a half than the average does, by about this on the logit.
        median = loss + xp.log(share) - spread**2 * (0.5 - share)
        jacobian = by_loss - xp.log(share) + xp.log1p(spread**2 * share * (1 - share))
        shapes = [
            it + slope * (loss - self.loss)
            for it, (_, slope) in zip(moved[2:], self.slopes, strict=True)
        ]
        return [median, xp.log(spread), *shapes], jacobian + by_spread - xp.log(spread)


def _positive(x: Tensor) -> tuple[Tensor, Tensor]:
    """x for large x, and a normal's tail below 0; and the log of its slope."""
    xp = namespace(x)

    def softplus(x: Tensor) -> Tensor:
        return np.logaddexp(0, x) if xp is np else xp.softplus(x)

    below = softplus(-x)
    folded = x - _FOLD * below**2
    return softplus(folded), xp.log1p(2 * _FOLD * below * -xp.expm1(-below)) - softplus(-folded)
