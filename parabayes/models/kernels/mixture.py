"""A Poisson count whose mean m varies between hosts, for any smooth, log-concave law of log m.

A family gives `density(v, t, first, second)`: the log density of v = log t, up to a constant,
where t is m over a scale. It returns that, its first two derivatives by v, and its derivatives by
the two shapes. All integrals over v are by the trapezoid rule, which converges geometrically for
such functions, and gives the derivatives that have no closed form (Bessel K's by its order).

There are two routes to a class. Classes of modest counts are dot products of the density with
Poisson probabilities on a fixed grid, worked out once. Where that grid is too coarse or too short,
`any_class` sums terms that are each integrated around their own mode.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from parabayes._types import Floats, Ints
from parabayes.models.kernels.classes import Classes
from parabayes.models.kernels.compiled import exposed, inner, vectorised
from parabayes.models.kernels.generic import (
    IMPOSSIBLE,
    LARGEST_LOG_MEAN,
    Figure,
    accumulate,
    add,
    any_class,
    locator,
)
from parabayes.models.kernels.special import LARGE, stirling_rest

_NEGLIGIBLE = 30.0
_MOST_NODES = 4000
_POINT_LIKE = 1e14
"""Above this count, the Poisson is a point beside the law of its mean."""

_GRID_TOP = 4096
_GRID_FLOOR = -46.0
"""The log of what the grid leaves out. A class must have far more probability than this."""
_LEAST_ON_GRID = 1e-9
_LEAST_OPEN = 2e-5
"""An open class is the positives less those below it, if it holds this share of them."""
_COARSEST = 0.4
"""The most that the log density may bend in one step of the grid."""


def pack(classes: Classes, each: bool) -> tuple[Any, ...]:
    """The grid, and for each class the stretch of it where its Poisson probability matters."""
    is_open = np.isinf(classes.high)
    ends = np.where(
        is_open, [np.ones_like(classes.low), classes.low - 1], [classes.low, classes.high]
    )
    usable = (ends[0] >= 1) & (ends[0] <= ends[1]) & (ends[1] <= _GRID_TOP)
    distinct, position = np.unique(ends[0, usable] + 1j * ends[1, usable], return_inverse=True)
    low, high = distinct.real[:, None], distinct.imag[:, None]
    log_m, m, step = grid = _grid(high.max(initial=1))
    chance = np.exp(low * log_m - m - special.gammaln(low + 1))
    wide = (low < high)[:, 0]
    low, high = low[wide], high[wide]
    chance[wide] = np.where(
        m < low,
        special.gammainc(low, m) - special.gammainc(high + 1, m),
        special.gammaincc(high + 1, m) - special.gammaincc(low, m),
    )
    matters = chance > math.exp(_GRID_FLOOR)
    first, size = matters.argmax(axis=1), matters.sum(axis=1)
    bands = np.zeros((len(usable), 3), np.int64)
    bands[usable] = np.column_stack([first, first + size, size.cumsum() - size - first])[position]
    return classes.starts(), classes.rows(), grid, bands, (chance * step)[matters]


def _grid(top: float) -> Floats:
    """Nodes evenly spaced in 3 log m + 2√m/0.7: log m, m, and the step in log m.

    That is fine enough for the Poisson's own peak, whose width in √m is ½ at any count.
    """
    last = top + 12 * math.sqrt(top) + 70
    even = np.arange(3 * _GRID_FLOOR, 3 * math.log(last) + 2 * math.sqrt(last) / 0.7)
    root = 2.1 * special.wrightomega(even / 6 - math.log(2.1))
    return np.array([2 * np.log(root), root**2, 1 / (3 + root / 0.7)])


@vectorised
def _dot(chances: Floats, on_grid: Floats, first: int, end: int, offset: int) -> Any:
    total = by_scale = by_first = by_second = bend = 0.0
    for j in range(np.uint64(first), np.uint64(max(first, end))):
        chance = chances[np.uint64(offset) + j]
        total += chance * on_grid[0, j]
        by_scale += chance * on_grid[1, j]
        by_first += chance * on_grid[2, j]
        by_second += chance * on_grid[3, j]
        bend += chance * on_grid[4, j]
    return total, by_scale, by_first, by_second, bend


@inner
def _step(bend: float) -> float:
    """The trapezoid's step for an integrand whose log has this curvature at its mode."""
    return 1 / math.sqrt(10 + 2 * bend)


@inner
def _by_mean(
    value: float, by_scale: float, by_first: float, by_second: float, shape: Any
) -> Figure:
    """Derivatives at a fixed scale and with no normalising, as derivatives at a fixed mean."""
    normaliser, mean = shape[3], shape[4]
    by_first -= normaliser[1] + by_scale * mean[1]
    return value, by_scale, by_first, by_second - normaliser[2] - by_scale * mean[2]


def _integrals(density: Any) -> tuple[Any, Any, Any]:
    """`prepare`, `term` and `positive`, as `generic` describes them."""

    @inner
    def mode(x: float, log_scale: float, first: float, second: float) -> tuple[float, float]:
        """Roughly, the mode of the density times the Poisson probability of x, and its bend."""
        v = math.log(x + 0.5) - log_scale if x >= 1 else min(0.0, -log_scale)
        below, above, bend = -math.inf, math.inf, math.nan
        for _ in range(300):
            m = math.exp(v + log_scale)
            _, slope, curve, _, _ = density(v, math.exp(v), first, second)
            slope, bend = slope + x - m, m - curve
            if not slope * slope > 0.01 * bend:
                break
            below, above = (v, above) if slope > 0 else (below, v)
            v += min(max(slope / bend, -5.0), 5.0)
            if not below < v < above:
                v = (below + above) / 2
        return v, bend

    @inner
    def prepare(first: float, second: float) -> Any:
        """The shapes; the logs of the density's integral and of E t, each with its derivatives;
        and nodes of t, with their weights and those of the derivatives."""
        centre, bend = mode(0.0, -math.inf, first, second)
        step, ends = _step(bend), np.zeros(2, np.int64)
        peak = density(centre, math.exp(centre), first, second)[0]
        for side in range(2):
            # The mean's integrand, t times the density, lies to the right of the density.
            top, level = 0.0, 0.0
            while level > top - _NEGLIGIBLE and ends[side] < _MOST_NODES:
                ends[side] += 1
                v = centre + (2 * side - 1) * ends[side] * step
                level = density(v, math.exp(v), first, second)[0] - peak + side * (v - centre)
                top = max(top, level)
        nodes = np.empty((4, ends[0] + ends[1] + 1))
        whole = mean = (0.0, 0.0, 0.0, 0.0)
        for j in range(nodes.shape[1]):
            v = centre + (j - ends[0]) * step
            t = math.exp(v)
            level, _, _, by_first, by_second = density(v, t, first, second)
            weight = math.exp(level - peak)
            nodes[0, j], nodes[1, j], nodes[2, j], nodes[3, j] = t, weight, by_first, by_second
            whole = accumulate(whole, weight, (1.0, by_first, by_second, 0.0))
            mean = accumulate(mean, weight * t, (1.0, by_first, by_second, 0.0))
        for j in range(nodes.shape[1]):
            nodes[1, j] /= whole[0]
        normaliser = peak + math.log(whole[0] * step), whole[1] / whole[0], whole[2] / whole[0]
        log_mean = (
            math.log(mean[0] / whole[0]),
            mean[1] / mean[0] - normaliser[1],
            mean[2] / mean[0] - normaliser[2],
        )
        sound = max(ends[0], ends[1]) < _MOST_NODES and abs(log_mean[0]) < LARGEST_LOG_MEAN
        return 0.0 if sound else math.nan, first, second, normaliser, log_mean, nodes

    @inner
    def positive(y: float, shape: Any) -> Figure:
        scale, nodes = math.exp(y - shape[4][0]), shape[5]
        total = by_scale = by_first = by_second = 0.0
        for j in range(nodes.shape[1]):
            m = scale * nodes[0, j]
            if m < 0.01:
                found = m * (1 - m * (1 / 2 - m * (1 / 6 - m * (1 / 24 - m * (1 / 120 - m / 720)))))
                by_scale += nodes[1, j] * m * (1 - found)
            elif m < 40:
                none = math.exp(-m)
                found = 1 - none
                by_scale += nodes[1, j] * m * none
            else:
                found = 1.0
            found *= nodes[1, j]
            total += found
            by_first += found * nodes[2, j]
            by_second += found * nodes[3, j]
        return _by_mean(
            math.log(total), by_scale / total, by_first / total, by_second / total, shape
        )

    @inner
    def term(x: float, y: float, shape: Any) -> Figure:
        first, second, log_scale = shape[1], shape[2], y - shape[4][0]
        if x > _POINT_LIKE:
            v = math.log(x) - log_scale
            level, slope, _, by_first, by_second = density(v, math.exp(v), first, second)
            return _by_mean(level - shape[3][0] - math.log(x), -slope, by_first, by_second, shape)
        centre, bend = mode(x, log_scale, first, second)
        step, t, m = _step(bend), math.exp(centre), math.exp(centre + log_scale)
        peak = density(centre, t, first, second)[0]
        sums = (0.0, 0.0, 0.0, 0.0)
        for side in range(2):
            for j in range(side, _MOST_NODES):
                shift = (2 * side - 1) * j * step
                growth = math.expm1(shift)
                ratio = 1 + growth if shift > -1 else math.exp(shift)
                level, slope, _, by_first, by_second = density(
                    centre + shift, t * ratio, first, second
                )
                level += x * shift - m * growth - peak
                if not level > -_NEGLIGIBLE:
                    break
                # Either factor's slope gives the derivative. The flatter one's is the more exact.
                by_scale = -slope if 2 * m > bend else x - m * ratio
                sums = accumulate(sums, math.exp(level), (1.0, by_scale, by_first, by_second))
        if x >= LARGE:
            gap = centre + log_scale - math.log(x)
            poisson = x * (gap - math.expm1(gap)) - math.log(2 * math.pi * x) / 2 - stirling_rest(x)
        else:
            poisson = x * (centre + log_scale) - m - math.lgamma(x + 1)
        value = poisson + peak + math.log(sums[0] * step) - shape[3][0]
        return _by_mean(value, sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0], shape)

    return prepare, term, positive


def kernels(density: Any) -> tuple[Callable[..., None], Callable[..., None]]:
    """A family's `locate` and `log_classes`."""
    prepare, term, positive = _integrals(density)
    log_class = any_class(term, positive)

    @inner
    def tabulate(on_grid: Floats, grid: Floats, end: int, y: float, shape: Any) -> tuple[int, int]:
        """The density at the grid's nodes, times what `_dot` averages. Returns where it matters."""
        log_scale = y - shape[4][0]
        shrink, first, last = math.exp(-log_scale), end, 0
        for j in range(end):
            level, slope, curve, by_first, by_second = density(
                grid[0, j] - log_scale, grid[1, j] * shrink, shape[1], shape[2]
            )
            level -= shape[3][0]
            if level + min(grid[0, j], 0.0) > _GRID_FLOOR:
                first, last, h = min(first, j), j + 1, math.exp(level)
                on_grid[0, j], on_grid[1, j] = h, -h * slope
                on_grid[2, j], on_grid[3, j] = h * by_first, h * by_second
                on_grid[4, j] = -h * curve * grid[2, j] ** 2
        return first, last

    @inner
    def log_classes(
        parameters: Floats,
        out: Floats,
        each: Floats,
        starts: Ints,
        rows: Floats,
        grid: Floats,
        bands: Ints,
        chances: Floats,
    ) -> None:
        on_grid = np.empty((5, grid.shape[1]))
        shape = prepare(parameters[1, 0], parameters[2, 0])
        for cell in range(parameters.shape[1]):
            y = parameters[0, cell]
            if parameters[1, cell] != shape[1] or parameters[2, cell] != shape[2]:
                shape = prepare(parameters[1, cell], parameters[2, cell])
            if not abs(y + shape[0]) < LARGEST_LOG_MEAN:
                out[0, cell], out[1, cell], out[2, cell], out[3, cell] = IMPOSSIBLE
                each[starts[cell] : starts[cell + 1]] = -math.inf
                continue
            reach = 0
            for row in range(starts[cell], starts[cell + 1]):
                reach = max(reach, bands[row, 1])
            first, end = tabulate(on_grid, grid, reach, y, shape)
            total, every = (0.0, 0.0, 0.0, 0.0), IMPOSSIBLE
            for row in range(starts[cell], starts[cell + 1]):
                low, high = rows[row, 0], rows[row, 1]
                if high == math.inf and every[0] == -math.inf:
                    every = positive(y, shape)
                chance, by_scale, by_first, by_second, bend = _dot(
                    chances,
                    on_grid,
                    max(first, bands[row, 0]),
                    min(end, bands[row, 1]),
                    bands[row, 2],
                )
                done, it = chance > _LEAST_ON_GRID and bend < _COARSEST * chance, every
                if done:
                    per = 1 / chance
                    it = _by_mean(
                        math.log(chance), by_scale * per, by_first * per, by_second * per, shape
                    )
                    if high == math.inf:
                        done = it[0] - every[0] < -_LEAST_OPEN
                        it = add(every, it, -1.0)
                if not (done or (low == 1 and high == math.inf)):
                    it = log_class(low, high, y, shape)
                total = accumulate(total, rows[row, 2], it)
                if len(each):
                    each[row] = it[0]
            out[0, cell], out[1, cell], out[2, cell], out[3, cell] = total

    return exposed(locator(prepare, positive)), exposed(log_classes)
