"""A rough fit, which tells the sampler where to start and how much each group's data say."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit

from parabayes._types import Floats
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.printed import printed_figure
from parabayes.models.maximise import Sharing, curvature, maximise

_TETHER = 2.0
"""Each coordinate is tied to a crude guess with this sd, which keeps it off any boundary."""


@dataclass(frozen=True)
class Guide:
    """Groups × coordinates: the location, each shape on its pooling scale, and logit σ(0)."""

    point: Floats
    guess: Floats
    precision: Floats


@lru_cache(maxsize=32)
def guide_of(likelihood: Likelihood) -> Guide:
    design, shapes = likelihood.design, likelihood.design.family.shapes
    size, inflated = len(design.groups), design.zeros == "inflated"
    starts = [np.log(it.start) if it.positive else it.start for it in shapes] + [0.0] * inflated
    crude = np.column_stack([_crude_location(likelihood), np.tile(starts, (size, 1))])
    sharing: list[Sharing] = ["own", *[np.zeros(size, int)] * len(shapes), *["own"] * inflated]  # type: ignore[list-item]
    tether = np.array([1, *[1 / size] * len(shapes), *[1] * inflated]) / _TETHER**2

    def log_likelihood(point: Floats) -> Floats:
        values = [
            np.exp(point[:, j]) if it.positive else point[:, j] for j, it in enumerate(shapes, 1)
        ]
        negative = expit(point[:, -1]) if inflated else None
        return likelihood.log_likelihood(likelihood.parameters(point[:, 0], values, negative))

    with np.errstate(all="ignore"):  # a trial step may go anywhere, and is then refused
        point = maximise(
            lambda it: log_likelihood(it) - (it - crude) ** 2 @ tether / 2, crude, sharing
        ).point
        gradient, information = curvature(log_likelihood, point, range(crude.shape[1]))
    precision = np.maximum(np.einsum("gii->gi", information), 0)
    return Guide(point, point + np.clip(gradient / (precision + 1e-9), -2, 2), precision)


def _crude_location(likelihood: Likelihood) -> Floats:
    design = likelihood.design
    low, high = design.classes.low, design.classes.high
    middle = np.where(
        np.isinf(high), 2 * low, np.sqrt((low + 1) * (np.minimum(high, 1e18) + 1)) - 1
    )
    positives = design.by_group(design.positives)
    total = design.by_group(design.classes.total(middle))
    printed = printed_figure(design.table, "mean") * positives
    total = np.where(np.isfinite(printed) & (likelihood.means is not None), printed, total)
    hosts, exposure = design.hosts, design.volume / design.unit_volume * design.efficiency
    if likelihood.location == "excess":
        total, hosts = total - positives, design.positives
    return np.asarray(np.log((total + 0.5) / design.by_group((hosts + 0.5) * exposure)))
