"""The negative binomial for exact counts, where each host has linear predictors of its own.

The predictors are the log mean, log k and the logit of the true negatives. Hosts go in blocks that
stay in the processor's first cache, and each loop over a block runs in SIMD. A log-probability has
two parts, and lacks log x!. One needs the mean. The other, log Γ(k + x) − log Γ(k), needs only k
and the count, and so is shared by far more hosts.
"""

from typing import Any

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.models.kernels.compiled import entry, inlined, inner, vectorised, widest
from parabayes.models.kernels.simd import exp, expm1, log, log1p

COMPLETE, TRUNCATED, INFLATED, RISING = range(4)
"""The first part under each treatment of zeros, and the second part."""
_BLOCK = 256
_SHIFT = 8
"""From here up, Stirling's series is good to 1e-13."""


@inner
def _softplus(given: Floats, value: Floats, slope: Floats) -> None:
    """log(1 + exp(−|x|)), and the logistic function of −|x|."""
    widest()
    for i in range(len(given)):
        slope[i] = exp(-abs(given[i]))
    for i in range(len(given)):
        small = slope[i]
        whole = 1 + small
        share = 1 / whole
        value[i], slope[i] = log(whole) + (small - (whole - 1)) * share, small * share


@inlined
def _stirling(z: float) -> tuple[float, float]:
    """What Stirling's formula leaves of log Γ(z), and what log z leaves of ψ(z)."""
    r = 1 / z
    s = r * r
    value = r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188)))))
    last = 1 / 240 - s * (1 / 132 - s * (691 / 32760))
    return value, -r / 2 - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * last)))


@inlined
def _product(z: float) -> tuple[float, float]:
    """z (z + 1) … (z + 7), and the derivative of its log."""
    u = z * (z + 7)
    outer, middle = u * (u + 6), (u + 10) * (u + 12)
    whole = outer * middle
    return whole, (2 * z + 7) * ((2 * u + 6) * middle + outer * (2 * u + 22)) / whole


@inner
def _rising(ks: Floats, x: Floats, value: Floats, slope: Floats, work: Floats) -> None:
    """log Γ(k + x) − log Γ(k), and its derivative by log k."""
    widest()
    for i in range(len(x)):
        work[i] = log1p(x[i] / (ks[i] + _SHIFT))
    for i in range(len(x)):
        low, high = _product(ks[i]), _product(ks[i] + x[i])
        value[i], slope[i] = log(low[0] / high[0]), low[1] - high[1]
    for i in range(len(x)):
        a = ks[i] + _SHIFT
        value[i] += (a + x[i] - 0.5) * work[i] + x[i] * (log(a) - 1)
    for i in range(len(x)):
        low, high = _stirling(ks[i] + _SHIFT), _stirling(ks[i] + _SHIFT + x[i])
        value[i] += high[0] - low[0]
        slope[i] = ks[i] * (slope[i] + work[i] + (high[1] - low[1]))


@inner
def _block(part: int, linear: Floats, x: Floats, out: Floats, work: Floats) -> None:
    """Into the rows of `out`: each host's value, then its derivatives by the three predictors."""
    widest()
    n = len(x)
    y, log_k, logit = linear[0, :n], linear[1, :n], linear[2, :n]
    value, by_mean, by_k, by_logit = out[0, :n], out[1, :n], out[2, :n], out[3, :n]
    ks, gap, soft, less, zero = work[0, :n], work[1, :n], work[2, :n], work[3, :n], work[4, :n]
    differing = 0
    for i in range(n):
        differing += log_k[i] != log_k[0]
    for i in range(n if differing else 1):
        ks[i] = exp(log_k[i])
    if not differing:
        ks[:] = ks[0]
    if part == RISING:
        _rising(ks, x, value, by_k, gap)
        return
    for i in range(n):
        gap[i] = y[i] - log_k[i]
    _softplus(gap, soft, less)
    for i in range(n):
        zero[i] = -ks[i] * ((gap[i] if gap[i] > 0 else 0.0) + soft[i])
    for i in range(n):
        value[i] = zero[i] + x[i] * ((0.0 if gap[i] > 0 else gap[i]) - soft[i])
    for i in range(n):
        small, above = less[i], gap[i] > 0
        less[i] = ks[i] * (1 - small if above else small)
        by_mean[i] = x[i] * (small if above else 1 - small) - less[i]
    for i in range(n):
        by_k[i] = zero[i] - by_mean[i]
    if part == TRUNCATED:
        for i in range(n):
            soft[i] = -expm1(zero[i])
        for i in range(n):
            value[i] -= log(soft[i])
        for i in range(n):
            odds = 1 / soft[i] - 1
            by_mean[i] -= odds * less[i]
            by_k[i] += odds * (zero[i] + less[i])
    elif part == INFLATED:
        for i in range(n):
            gap[i] = zero[i] - logit[i]
        _softplus(gap, soft, less)
        for i in range(n):
            either = (zero[i] if gap[i] > 0 else logit[i]) + soft[i]
            value[i] = value[i] if x[i] > 0 else either
        for i in range(n):
            carrier = 1.0 if x[i] > 0 else 1 - less[i] if gap[i] > 0 else less[i]
            by_mean[i], by_k[i], by_logit[i] = by_mean[i] * carrier, by_k[i] * carrier, 1 - carrier
        _softplus(logit, soft, less)
        for i in range(n):
            value[i] -= (logit[i] if logit[i] > 0 else 0.0) + soft[i]
            by_logit[i] -= 1 - less[i] if logit[i] > 0 else less[i]


@vectorised
def _dot(one: Floats, other: Floats) -> float:
    widest()
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@inner
def _add_part(
    parameters: Floats, gradient: Floats, columns: Floats, levels: Any, layout: Ints
) -> float:
    """`columns` are the counts, their hosts, and then the fixed columns. `levels` are places among
    the parameters. `layout` has the part, then for each fixed column and each row of `levels` its
    predictor and the place of its coefficient."""
    widest()
    space, part, total = np.empty((12, _BLOCK)), layout[0, 0], 0.0
    linear, out, work, fixed = space[:3], space[3:7], space[7:], len(columns) - 2
    rows = range(1 if part == RISING else 0, 3 if part == INFLATED else 2)
    for first in range(0, columns.shape[1], _BLOCK):
        end = min(first + _BLOCK, columns.shape[1])
        hosts = columns[1, first:end]
        for row in rows:
            linear[row, :] = parameters[row]
        for j in range(fixed):
            own, column = linear[layout[1 + j, 0]], columns[2 + j, first:end]
            slope = parameters[layout[1 + j, 1]]
            for i in range(len(column)):
                own[i] += slope * column[i]
        for j in range(len(levels)):
            own, places = linear[layout[1 + fixed + j, 0]], levels[j, first:end]
            for i in range(len(places)):
                own[i] += parameters[places[i]]
        _block(part, linear, columns[0, first:end], out, work)
        total += _dot(hosts, out[0])
        for row in rows:
            own = out[1 + row]
            gradient[row] += _dot(hosts, own)
            for i in range(len(hosts)):
                own[i] *= hosts[i]
        for j in range(fixed):
            gradient[layout[1 + j, 1]] += _dot(columns[2 + j, first:end], out[1 + layout[1 + j, 0]])
        for j in range(len(levels)):
            own, places = out[1 + layout[1 + fixed + j, 0]], levels[j, first:end]
            place, run = places[0], 0.0
            for i in range(len(places)):  # a level's hosts are mostly neighbours
                if places[i] != place:
                    gradient[place] += run
                    place, run = places[i], 0.0
                run += own[i]
            gradient[place] += run
    return total


@entry
def log_total(
    parameters: Floats,
    out: Floats,
    each: Floats,
    columns: Floats,
    levels: Any,
    layout: Ints,
    rising_columns: Floats,
    rising_levels: Any,
    rising_layout: Ints,
) -> None:
    """A kernel whose values mean something only as a sum. The first row of its parameters is the
    three intercepts, and then the coefficients and the random intercepts."""
    out[:] = 0.0
    total = _add_part(parameters[0], out[1], columns, levels, layout)
    out[0, 0] = total + _add_part(
        parameters[0], out[1], rising_columns, rising_levels, rising_layout
    )


@entry
def log_each(part: int, linear: Floats, x: Floats, values: Floats) -> None:
    """Draws × hosts, from draws × 3 × hosts."""
    space = np.empty((12, _BLOCK))
    given, out, work = space[:3], space[3:7], space[7:]
    for draw in range(len(values)):
        for first in range(0, len(x), _BLOCK):
            end = min(first + _BLOCK, len(x))
            own = values[draw, first:end]
            for row in range(3):
                source, copy = linear[draw, row, first:end], given[row]
                for i in range(len(own)):
                    copy[i] = source[i]
            for turn in range(2):
                _block(RISING if turn else part, given, x[first:end], out, work)
                for i in range(len(own)):
                    own[i] = out[0, i] + (own[i] if turn else 0.0)
