"""The negative binomial's exact counts and its chance of a positive, for all cells at once.

Exact counts enter through statistics that are sufficient for any small k, whatever the hosts'
number. Every loop here runs across cells, with no branches, and so in SIMD.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from parabayes._types import Floats
from parabayes.models.kernels.classes import Classes
from parabayes.models.kernels.compiled import entry, inner, widest
from parabayes.models.kernels.generic import LARGEST_LOG_MEAN, LEAST_LOG_EXCESS
from parabayes.models.kernels.simd import exp, expm1, log, log1p

# log Γ(k + x) − log Γ(k) is `_SMALL` logs and then a series in k, which converges as k/`_SMALL`.
_SMALL, _SERIES = 24, 24
SERIES_K = 6.0
"""The largest k for which the statistics suffice."""

_POSITIVE, _HOSTS, _TOTAL, _ABOVE = range(4)


def statistics(counts: Classes, positive: Floats) -> Floats:
    """Rows of one value a cell: the weight of its class 1+; the hosts with exact counts, and their
    total; those above each small count; and the series. Rows that are all 0 are cut off the end."""
    values, position = np.unique(counts.low, return_inverse=True)
    x, large = values[:, None], np.maximum(values, _SMALL)[:, None]
    power = np.arange(2, _SERIES)
    features: list[Any] = [np.ones_like(x), x]
    if values.any():
        features += [
            x > np.arange(_SMALL),
            special.gammaln(large) - special.gammaln(_SMALL) - special.gammaln(x + 1),
            special.digamma(large) - special.digamma(_SMALL),
            (-1) ** power / power * (special.zeta(power, large) - special.zeta(power, _SMALL)),
        ]
    sums = [
        np.bincount(counts.cell, counts.weight * feature[position], counts.cells)
        for feature in np.hstack(features).T
    ]
    return np.array([positive, *sums], float)


@inner
def log_exact(parameters: Floats, out: Floats, sums: Floats) -> None:
    """Into `out`. A cell whose k is above `SERIES_K` gets its class 1+ alone."""
    widest()
    cells = parameters.shape[1]
    value, by_mean, by_k, ks = out[0], out[1], out[2], parameters[1]
    out[:] = 0.0
    if len(sums) > _ABOVE:
        _coefficients(ks, value, by_k, sums[_ABOVE:])
    work = np.empty((3, cells))
    means, log_ws, log_qs = work[0], work[1], work[2]
    for cell in range(cells):
        means[cell] = exp(parameters[0, cell])
    for cell in range(cells):
        log_ws[cell] = -log1p(means[cell] / ks[cell])
    if sums[_HOSTS].any():
        for cell in range(cells):
            log_qs[cell] = -log1p(ks[cell] / means[cell])
        all_hosts, totals = sums[_HOSTS], sums[_TOTAL]
        for cell in range(cells):
            k, hosts, log_w = ks[cell], all_hosts[cell], log_ws[cell]
            gap, used = (totals[cell] - hosts * means[cell]) / (k + means[cell]), k <= SERIES_K
            whole = value[cell] + hosts * k * log_w + totals[cell] * log_qs[cell]
            slope = by_k[cell] + hosts * log_w - gap
            value[cell] = whole if used else 0.0
            by_mean[cell] = k * gap if used else 0.0
            by_k[cell] = slope if used else 0.0
    if sums[_POSITIVE].any():
        found, logs, weights = log_qs, out[3], sums[_POSITIVE]
        for cell in range(cells):
            found[cell] = -expm1(ks[cell] * log_ws[cell])
        for cell in range(cells):
            logs[cell] = log(found[cell])
        for cell in range(cells):
            q, weight = means[cell] / (ks[cell] + means[cell]), weights[cell]
            odds = weight * (1 - found[cell]) / found[cell]
            value[cell] += weight * logs[cell]
            by_mean[cell] += odds * ks[cell] * q
            by_k[cell] -= odds * (log_ws[cell] + q)
        logs[:] = 0.0


@inner
def _coefficients(ks: Floats, value: Floats, slope: Floats, sums: Floats) -> None:
    """The sum over hosts of log Γ(k + x)/(Γ(k) x!), and its derivative by k."""
    widest()
    k, largest, common = ks[0], 1e-3, True
    for it in ks:
        largest, common = it if largest < it <= SERIES_K else largest, common and it == k
    terms = min(_SERIES, 2 + int(35 / math.log(_SMALL / largest)))
    for j in range(terms - 1, -1, -1):
        row = sums[_SMALL + j]
        for cell in range(len(ks)):
            slope[cell] = slope[cell] * ks[cell] + value[cell]
            value[cell] = value[cell] * ks[cell] + row[cell]
    for j in range(0, _SMALL, 2):
        row, after = sums[j], sums[j + 1]
        if common:
            logs, steps = (log(k + j), log(k + (j + 1))), (1 / (k + j), 1 / (k + (j + 1)))
            for cell in range(len(ks)):
                value[cell] += row[cell] * logs[0] + after[cell] * logs[1]
                slope[cell] += row[cell] * steps[0] + after[cell] * steps[1]
        else:
            for cell in range(len(ks)):
                one, other = ks[cell] + j, ks[cell] + (j + 1)
                value[cell] += row[cell] * log(one) + after[cell] * log(other)
                slope[cell] += (row[cell] * other + after[cell] * one) / (one * other)


@entry
def locate(parameters: Floats, out: Floats, each: Floats) -> None:
    """The log mean from log(positive mean − 1), by Halley's method in t = log(1 + M/k).

    The positive mean is k (exp(t) − 1)/(1 − exp(−kt)).
    """
    widest()
    cells, given, ks = parameters.shape[1], parameters[0], parameters[1]
    work = np.empty((6, cells))
    excess, ts, odds, found, gaps, steps = work[0], work[1], work[2], work[3], work[4], work[5]
    for cell in range(cells):
        excess[cell] = exp(LEAST_LOG_EXCESS if given[cell] < LEAST_LOG_EXCESS else given[cell])
    for cell in range(cells):
        it = excess[cell]
        ts[cell] = log1p(it / (1 + it) * (2 + it) / (1 + ks[cell]))
    for _ in range(30):
        for cell in range(cells):
            odds[cell] = expm1(ts[cell])
        for cell in range(cells):
            found[cell] = -expm1(-ks[cell] * ts[cell])
        for cell in range(cells):
            gaps[cell] = log(ks[cell] * odds[cell] / (found[cell] * (1 + excess[cell])))
        far = 0
        for cell in range(cells):
            k, t = ks[cell], ts[cell]
            rising, falling = 1 / odds[cell], k / found[cell]
            slope = 1 + rising - falling * (1 - found[cell])
            bend = falling * falling * (1 - found[cell]) - rising * (1 + rising)
            step = (
                -gaps[cell] * slope / max(slope * slope - gaps[cell] * bend / 2, slope * slope / 2)
            )
            far += abs(step) * excess[cell] > t * (1e-9 * excess[cell] + 1e-14)
            steps[cell], gaps[cell], ts[cell] = step, slope, max(t + step, t / 8)
        if not far:
            break
    for cell in range(cells):
        out[0, cell] = log(ks[cell] * odds[cell])
    for cell in range(cells):
        k, by_t = ks[cell], 1 + 1 / odds[cell]
        y, run = out[0, cell] + by_t * steps[cell], by_t / gaps[cell]
        by_k = 1 / k - run * (1 / k - ts[cell] * (1 - found[cell]) / found[cell])
        sound = abs(y) < LARGEST_LOG_MEAN
        moves = sound & (given[cell] >= LEAST_LOG_EXCESS)
        out[0, cell] = y if sound else math.nan
        out[1, cell] = run * excess[cell] / (1 + excess[cell]) if moves else 0.0
        out[2, cell] = by_k if sound else 0.0
        out[3, cell] = 0.0
