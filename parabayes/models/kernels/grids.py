"""Grids for the trapezoid rule in the log of a level, and the densities that are summed on them."""

import math

import numpy as np

from parabayes._types import Floats
from parabayes.models.kernels.compiled import inlined, inner, vectorised
from parabayes.models.kernels.simd import exp
from parabayes.models.kernels.special import LARGE, digamma_rest, stirling_rest

_MOST_NODES = 400_000
_DIFFERENCES = (6 / 7, -15 / 56, 5 / 63, -1 / 56, 1 / 385, -1 / 5544)
"""The central difference of order 12."""


@inner
def grid(
    low: float, high: float, bends: tuple[float, float, float], counts: tuple[float, float, float]
) -> Floats:
    """Rows of nodes, their exponentials and their weights. There are none if too many are needed.

    The rule is exact to about 1e-8 if no step is longer than the integrand's sd. So the step at a
    level s is 1/√c, for the curvature c = a + 1/(b + d/s) that `bends` give. A weight is the
    derivative of the nodes by their number.

    `counts` are a level, a k per unit volume and a depth. The grid ends early, where a negative
    binomial likelihood that peaks at that level has fallen so far, in units of its volume.
    """
    (a, b, d), (peak, k, depth), margin = bends, counts, len(_DIFFERENCES)
    nodes, node, spare = [0.0], low - margin / math.sqrt(a), margin
    while spare >= 0:
        if len(nodes) > _MOST_NODES or not abs(node) < 700:
            return np.empty((3, 0))
        nodes.append(node)
        level = math.exp(node)
        step = 1 / math.sqrt(a + level / (b * level + d))
        if len(nodes) > margin + 1 and (node > high or depth < 0):
            spare -= 1
        node, depth = node + step, depth - step * k * max(level - peak, 0.0) / (level + k)
    found = np.zeros((3, len(nodes) - 1 - 2 * margin))
    for i in range(found.shape[1]):
        at = i + 1 + margin
        found[0, i], found[1, i] = nodes[at], math.exp(nodes[at])
        for j in range(margin):
            found[2, i] += _DIFFERENCES[j] * (nodes[at + j + 1] - nodes[at - j - 1])
    return found


@inlined
def gamma_reach(k: float, depth: float) -> tuple[float, float]:
    """The logs between which a gamma of mean 1 keeps all but exp(−depth) on either side."""
    far = depth / k + math.sqrt(2 * depth / k)
    return -far, math.log1p(far)


@inner
def gamma_peak(k: float) -> tuple[float, float]:
    """The log of the highest density of a gamma's log, and its derivative by log k."""
    if k < LARGE:
        return k * math.log(k) - k - math.lgamma(k), -k * digamma_rest(k)
    return math.log(k / (2 * math.pi)) / 2 - stirling_rest(k), -k * digamma_rest(k)


@vectorised
def gamma_weights(nodes: Floats, log_mean: float, k: float, into: Floats) -> float:
    """Rows of each node's probability, and of its log's derivatives by the log mean and by log k.

    Returns the log of the highest density.
    """
    (peak, slope), inverse = gamma_peak(k), math.exp(-log_mean)
    for i in range(nodes.shape[1]):
        ratio = nodes[1, i] * inverse
        fall = k * (ratio - 1 - (nodes[0, i] - log_mean))
        into[0, i] = nodes[2, i] * exp(peak - fall)
        into[1, i], into[2, i] = k * (ratio - 1), slope - fall
    return peak


@vectorised
def lognormal_weights(nodes: Floats, log_mean: float, sigma: float, into: Floats) -> float:
    """As `gamma_weights`, with log σ for log k."""
    peak, inverse = -math.log(sigma * math.sqrt(2 * math.pi)), 1 / sigma
    for i in range(nodes.shape[1]):
        z = (nodes[0, i] - log_mean) * inverse + sigma / 2
        into[0, i] = nodes[2, i] * exp(peak - z * z / 2)
        into[1, i], into[2, i] = z * inverse, z * (z - sigma) - 1
    return peak
