"""Adaptive Gauss–Hermite quadrature over each group's normal effects."""

from itertools import product
from typing import NamedTuple

import numpy as np

from parabayes._types import Floats
from parabayes.models.maximise import Objective, curvature, maximise


class Nodes(NamedTuple):
    mode: Floats
    effects: Floats
    """Standardised, as nodes × groups × effects."""
    log_weights: Floats
    """Nodes × groups."""


def adaptive_nodes(joint: Objective, start: Floats, size: int) -> Nodes:
    """So many along each axis, around each group's mode and as wide as its posterior there.

    `joint` is each group's log-likelihood, less half the squares of its standardised effects.
    """
    count = start.shape[1]
    mode = maximise(joint, start, ["own"] * count, gain=1e-2).point
    precision, axes = np.linalg.eigh(curvature(joint, mode, range(count), 1e-3)[1])
    width = np.maximum(precision, 1) ** -0.5
    rule = zip(*np.polynomial.hermite_e.hermegauss(size), strict=True)
    x, weight = np.moveaxis(np.array([*product(rule, repeat=count)]), -1, 0)
    log_weights = (np.log(weight / np.sqrt(2 * np.pi)) + x**2 / 2).sum(axis=1)
    effects = mode + np.einsum("gij,nj->ngi", axes * width[:, None], x)
    return Nodes(mode, effects, log_weights[:, None] + np.log(width).sum(axis=1))
