"""The exact law of a site's number positive, given its total.

Given the total t, the counts of n negative binomial hosts are Dirichlet-multinomial whatever their
mean, so the number positive j has a law in k alone. The arguments here broadcast.
"""

from typing import Any

import numpy as np
from scipy.special import betaln

from parabayes._types import Floats
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.kernels.occupancy import EDGE, log_shares

_LEAST_SHAPE = 3.0
"""Of the law whose path the integral follows. With less, the path hugs the singularity."""
_MOST_DEALT = 200
_NEARLY_POISSON = 1e6


def log_positives(j: Any, n: Any, t: Any, k: Any) -> Floats:
    """log P(j | t) = log P(j) + log P(t | j) − log P(t), at any mean. The one chosen makes t a
    usual total for j positives, so that nothing large cancels."""
    j, n, t, k = _arrays(j, n, t, k)
    logs = np.where((j >= np.minimum(t, 1)) & (j <= np.minimum(n, t)), 0.0, -np.inf)
    varies = (logs == 0) & (np.minimum(n, t) > 1)
    if not varies.any():
        return logs
    j, n, t, k = (it[varies] for it in (j, n, t, k))
    log_mean = NEGATIVE_BINOMIAL.log_mean(np.log(np.maximum(t - j, 0.5) / j), [k])
    mean, shares = np.minimum(np.exp(log_mean), t * k / _LEAST_SHAPE), np.empty(len(j))
    log_shares(j, t, k, mean, shares)
    log_zero = -k * np.log1p(mean / k)
    binomial = j * np.log(-np.expm1(log_zero)) + (n - j) * log_zero
    binomial -= np.log1p(n) + betaln(j + 1, n - j + 1)
    logs[varies] = binomial + shares - NEGATIVE_BINOMIAL.log_class(np.log(n * mean), [n * k], t, t)
    return logs


def expected_positives(n: Any, t: Any, k: Any) -> Floats:
    """One host's count is beta-binomial."""
    n, t, k = _arrays(n, t, np.minimum(k, _NEARLY_POISSON))
    others = np.maximum(n - 1, 1) * k
    some = -np.expm1(betaln(others + t, k) - betaln(others, k))
    return np.asarray(np.clip(n * some, np.minimum(t, 1), np.minimum(n, t)))


def log_tail_bound(j: Any, n: Any, t: Any, k: Any, step: Any) -> Floats:
    """A bound on the chance of j or beyond, in the direction of `step`, which is ±1.

    The law is log-concave, so its tail falls faster than the geometric series of its first terms.
    """
    first = log_positives(j, n, t, k)
    with np.errstate(divide="ignore"):  # where the terms still rise, the bound is 1
        rest = np.log(-np.expm1(np.minimum(log_positives(j + step, n, t, k) - first, 0)))
    return np.asarray(np.minimum(first - rest, 0))


def draw_totals(n: Any, mean: Any, k: Any, rng: np.random.Generator) -> Floats:
    n, mean, k = _arrays(n, mean, k)
    return np.asarray(rng.poisson(np.minimum(rng.gamma(n * k, mean / k), 1e15)), float)


def draw_positives(n: Any, t: Any, k: Any, rng: np.random.Generator) -> Floats:
    n, t, k = _arrays(n, t, k)
    drawn, few = np.empty(n.shape), expected_positives(n, t, k) <= _MOST_DEALT
    for chosen, draw in ((few, _dealt), (~few, _by_rejection)):
        drawn[chosen] = draw(n[chosen], t[chosen], k[chosen], rng)
    return drawn


def _dealt(n: Floats, t: Floats, k: Floats, rng: np.random.Generator) -> Floats:
    """Host by host: the next parasite's host has a size-biased share of those that are left."""
    j, left = np.minimum(t, 1), np.maximum(t - 1, 0).astype(np.int64)
    going = np.flatnonzero((left > 0) & (n > 1))
    while len(going):
        elsewhere = rng.beta((n[going] - j[going]) * k[going], 1 + k[going])
        left[going] = rng.binomial(left[going], elsewhere) - 1
        j[going] += left[going] >= 0
        going = going[(left[going] > 0) & (j[going] < n[going])]
    return j


def _by_rejection(n: Floats, t: Floats, k: Floats, rng: np.random.Generator) -> Floats:
    """Devroye's (1987) generator for a discrete log-concave law, which needs its mode alone."""
    mode = expected_positives(n, t, k).round()
    top = log_positives(mode, n, t, k)
    for step in (1, -1):
        going = np.arange(len(n))
        while len(going):
            beside = log_positives(mode[going] + step, n[going], t[going], k[going])
            going, beside = going[beside > top[going]], beside[beside > top[going]]
            mode[going], top[going] = mode[going] + step, beside
    j, going = mode.copy(), np.arange(len(n))
    while size := len(going):
        peak = np.exp(top[going])
        flat = 1 + peak / 2
        inside = rng.random(size) < flat / (1 + flat)
        reach = np.where(inside, flat * rng.random(size), flat + rng.exponential(size=size))
        j[going] = mode[going] + rng.choice([-1, 1], size) * np.round(reach / peak)
        height = log_positives(j[going], n[going], t[going], k[going]) - top[going]
        going = going[np.minimum(flat - reach, 0) - rng.exponential(size=size) > height]
    return j


def _arrays(*given: Any) -> list[Floats]:
    """The last is k. Beyond these bounds it is 0 or infinite for any survey."""
    *others, k = (np.array(it, float) for it in np.broadcast_arrays(*given))
    return [*others, np.asarray(k.clip(np.exp(-EDGE), np.exp(EDGE)))]
