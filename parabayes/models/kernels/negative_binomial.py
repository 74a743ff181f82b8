"""The negative binomial, with mean M = exp(y) and exponent k.

With q = M/(k + M) and w = 1 − q, P(x) = w^k c(x) q^x, where c(x) = Γ(k + x)/(Γ(k) x!). There are
three routes to a class, which agree, and the kernel takes the cheapest that is exact:

- exact counts, and the class of all positives, through `exact_counts`;
- classes of modest counts, as dot products with a table of c, which cells with one k share;
- anything else, through `any_class`.
"""

import math
from typing import Any

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.models.kernels.classes import Classes
from parabayes.models.kernels.compiled import entry, inner, vectorised
from parabayes.models.kernels.exact_counts import SERIES_K, log_exact, statistics
from parabayes.models.kernels.generic import (
    IMPOSSIBLE,
    LARGEST_LOG_MEAN,
    Figure,
    accumulate,
    add,
    any_class,
)
from parabayes.models.kernels.special import LARGE, digamma_rest, log_rising_rest

_TABLE, _TABLE_K = 2048, 100.0
"""Within these, c cannot overflow."""


@inner
def _term(x: float, y: float, shape: tuple[float, float]) -> Figure:
    k, mean = shape[1], math.exp(y)
    log_w = -math.log1p(mean / k)
    if k >= LARGE and k > x:
        value = log_rising_rest(k, x) - math.lgamma(x + 1) + x * (y + log_w)
    elif x >= LARGE:
        value = log_rising_rest(x + 1, k - 1) + (k - 1) * math.log1p(x) - math.lgamma(k)
        value -= x * math.log1p(k / mean)
    elif x > 0:
        value = math.lgamma(k + x) - math.lgamma(k) - math.lgamma(x + 1) - x * math.log1p(k / mean)
    else:
        value = 0.0
    rise = math.log1p(x / k) + (digamma_rest(k + x) - digamma_rest(k))
    gap = (x - mean) / (k + mean)
    return value + k * log_w, k * gap, rise + log_w - gap, 0.0


@inner
def _positive(y: float, shape: tuple[float, float]) -> Figure:
    k, mean = shape[1], math.exp(y)
    log_w, q = -math.log1p(mean / k), mean / (k + mean)
    found = -math.expm1(k * log_w)
    odds = (1 - found) / found
    return math.log(found), odds * k * q, -odds * (log_w + q), 0.0


_any_class = any_class(_term, _positive)


def pack(classes: Classes, each: bool) -> tuple[Any, ...]:
    """Unless each class is wanted, the class 1+ is taken out of its cell, and exact counts go last
    in it, to be skipped."""
    positive = (classes.low == 1) & np.isinf(classes.high) & (not each)
    weights, classes = classes.total(positive), classes.select(~positive)
    exact = (classes.low == classes.high) & (not each)
    order = np.lexsort([exact, classes.cell])
    starts = classes.starts()
    counts = classes.select(exact)
    first_exact = starts[1:] - np.bincount(counts.cell, minlength=classes.cells)
    bounds = np.column_stack([starts[:-1], first_exact, starts[1:]])
    return bounds, classes.select(order).rows(), statistics(counts, weights)


@vectorised
def _extend_table(c: Floats, d: Floats, built: int, size: int, k: float) -> None:
    """c(x), and d(x), the derivative of its log, for x from `built` up to `size`."""
    for x in range(np.uint64(built), np.uint64(size)):
        before = np.int32(x) - 1.0
        c[x], d[x] = (k + before) / (before + 1), 1 / (k + before)
    product, total = c[built - 1], d[built - 1]
    for x in range(np.uint64(built), np.uint64(size)):
        product *= c[x]
        total += d[x]
        c[x], d[x] = product, total


@vectorised
def _extend_powers(powers: Floats, built: int, size: int, log_q: float) -> int:
    """Powers of q, by doubling. Those too small to matter are zero, since subnormals are slow."""
    while built < size:
        factor = math.exp(built * log_q) if built * log_q > -340 else 0.0
        known, new = powers[:built], powers[built : 2 * built]
        for j in range(built):
            new[j] = known[j] * factor
        built *= 2
    return built


@vectorised
def _dot(c: Floats, d: Floats, powers: Floats, low: int, size: int) -> tuple[float, float, float]:
    total = offset = rise = 0.0
    for j in range(np.uint64(size)):
        x = np.uint64(low) + j
        term = c[x] * powers[j]
        total += term
        offset += term * np.int32(j)
        rise += term * d[x]
    return total, offset, rise


@entry
def log_classes(
    parameters: Floats, out: Floats, each: Floats, bounds: Ints, rows: Floats, sums: Floats
) -> None:
    log_exact(parameters, out, sums)
    work = np.empty((3, _TABLE))
    c, d, powers = work[0], work[1], work[2]
    c[0], d[0], powers[0] = 1.0, 0.0, 1.0
    table_k, table_size = math.nan, 1
    for cell in range(parameters.shape[1]):
        y, k = parameters[0, cell], parameters[1, cell]
        if not (abs(y) < LARGEST_LOG_MEAN and 0 < k < math.inf):
            out[0, cell], out[1, cell], out[2, cell], out[3, cell] = IMPOSSIBLE
            each[bounds[cell, 0] : bounds[cell, 2]] = -math.inf
            continue
        last = bounds[cell, 1 if k <= SERIES_K else 2]
        if last == bounds[cell, 0]:
            continue
        mean, shape = math.exp(y), (0.0, k)
        log_w, log_q, scale = -math.log1p(mean / k), -math.log1p(k / mean), 1 / (k + mean)
        total = out[0, cell], out[1, cell], out[2, cell], 0.0
        if k != table_k:
            table_k, table_size = k, 1
        power_size = 1
        for row in range(bounds[cell, 0], last):
            low, high = rows[row, 0], rows[row, 1]
            # An open class is the positives less those below it, while that is well conditioned.
            is_open = high == math.inf
            first, end = (1.0, low) if is_open else (low, high + 1)
            done, it = False, IMPOSSIBLE
            if k <= _TABLE_K and first < end <= _TABLE and log_q > -10:
                start, size = int(first), int(end - first)
                if table_size < end:
                    _extend_table(c, d, table_size, int(end), k)
                    table_size = int(end)
                if len(each) and low == high:  # no derivative is wanted
                    each[row] = k * log_w + low * log_q + math.log(c[start])
                    continue
                if power_size < size:
                    power_size = _extend_powers(powers, power_size, size, log_q)
                terms, offset, rise = _dot(c, d, powers, start, size)
                gap = (first + offset / terms - mean) * scale
                value = k * log_w + first * log_q + math.log(terms)
                done, it = True, (value, k * gap, rise / terms + log_w - gap, 0.0)
                if is_open:
                    every = _positive(y, shape)
                    done = value - every[0] < -1e-5
                    it = add(every, it, -1.0)
            if not done:
                it = _any_class(low, high, y, shape)
            total = accumulate(total, rows[row, 2], it)
            if len(each):
                each[row] = it[0]
        out[0, cell], out[1, cell], out[2, cell], out[3, cell] = total
