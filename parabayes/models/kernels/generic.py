"""What follows for any family from three compiled functions.

- `prepare(first, second)` makes whatever the others need from the two shape parameters. The
  result is a tuple, whose first item is roughly log(mean / (positive mean − 1)), or NaN where the
  shapes are out of range.
- `term(x, y, shape)` is log P(X = x) at mean exp(y). It must be smooth in a real x.
- `positive(y, shape)` is log P(X ≥ 1).

A `Figure` is a value with its derivatives by y and by the two shapes.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from parabayes._types import Floats
from parabayes.models.kernels.compiled import inner

type Figure = tuple[float, float, float, float]

IMPOSSIBLE = (-math.inf, 0.0, 0.0, 0.0)
LARGEST_LOG_MEAN = 300.0

_ORDER = 8
_STEEPEST, _MOST_BENT = 6.0, 0.45
"""How much the log of the terms may rise, and sag, across a panel that is summed to 1e-10."""
_NEGLIGIBLE = 32.0
LEAST_LOG_EXCESS = -20.0


def _gram_rules() -> Floats:
    """Gauss's rule for a sum over 2^level whole numbers: nodes from 0 to 1, and weights.

    They come from the recurrence of Gram's polynomials. For few numbers, it is the sum itself.
    """
    rules = np.zeros((32, 2, _ORDER))
    for level in range(len(rules)):
        size = 2.0**level
        order = int(min(size, _ORDER))
        n = np.arange(1, order)
        beside = n / 2 * np.sqrt((1 - (n / size) ** 2) / (4 * n**2 - 1))
        nodes, vectors = np.linalg.eigh(np.diag(beside, 1) + np.diag(beside, -1))
        rules[level, :, :order] = nodes + 0.5, vectors[0] ** 2
    return rules


_RULES = _gram_rules()


@inner
def add(a: Figure, b: Figure, sign: float) -> Figure:
    """log(exp(a) + sign × exp(b))."""
    if b[0] == -math.inf:
        return a
    top = max(a[0], b[0])
    p, q = math.exp(a[0] - top), sign * math.exp(b[0] - top)
    total = p + q
    p, q = p / total, q / total
    return top + math.log(total), p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3]


@inner
def accumulate(total: Figure, weight: float, it: Figure) -> Figure:
    return (
        total[0] + weight * it[0],
        total[1] + weight * it[1],
        total[2] + weight * it[2],
        total[3] + weight * it[3],
    )


def any_class(term: Any, positive: Any) -> Callable[[float, float, float, Any], Figure]:
    """log P(low ≤ X ≤ high), for any class, at a cost that grows with the log of its width.

    A class's own terms are summed, never differences of cumulative sums. Wide stretches are summed
    by panels, outward from near the mode, until what is left cannot matter.
    """

    @inner
    def panel(start: float, level: int, way: float, y: float, shape: Any) -> Any:
        """The sum of 2^level terms, and the rise and the sag of their logs."""
        size, rule = 2.0**level, _RULES[min(level, len(_RULES) - 1)]
        total, first, middle, last = IMPOSSIBLE, 0.0, 0.0, 0.0
        for j in range(int(min(size, _ORDER))):
            x = start + way * (j if size <= _ORDER else rule[0, j] * size - 0.5)
            last, by_mean, by_first, by_second = term(x, y, shape)
            first = last if j == 0 else first
            middle += last / 2 if j == 3 or j == 4 else 0.0
            weighed = last + math.log(rule[1, j] * size)
            total = add(total, (weighed, by_mean, by_first, by_second), 1.0)
        return total, last - first, abs(middle - (first + last) / 2)

    @inner
    def march(x: float, end: float, way: float, y: float, shape: Any) -> Figure:
        total, level = IMPOSSIBLE, 1000
        for _ in range(2000):
            room = (end - x) * way + 1
            if room <= 0:
                return total
            # The terms have a singularity near 0, from which a panel keeps its own width.
            widest = min(room, max(_ORDER, x if way > 0 else x / 2))
            level = min(level, math.frexp(widest)[1] - 1)
            part, rise, sag = panel(x, level, way, y, shape)
            rough = max(abs(rise) / _STEEPEST, math.sqrt(sag / _MOST_BENT))
            if level > 3 and rough > 1:
                level = max(3, level - math.frexp(min(rough, 1e6))[1])
                continue
            total = add(total, part, 1.0)
            if not part[0] > total[0] - _NEGLIGIBLE or rise < -_NEGLIGIBLE:
                return total
            x += way * 2.0**level
            level += rough < 0.5
        return math.nan, 0.0, 0.0, 0.0

    @inner
    def span(low: float, high: float, y: float, shape: Any) -> Figure:
        mean = np.floor(math.exp(y))
        if mean <= low + _ORDER:
            return march(low, high, 1.0, y, shape)
        if mean >= high:
            return march(high, low, -1.0, y, shape)
        return add(march(mean, high, 1.0, y, shape), march(mean - 1, low, -1.0, y, shape), 1.0)

    @inner
    def log_class(low: float, high: float, y: float, shape: Any) -> Figure:
        if low == high:
            return term(low, y, shape)  # type: ignore[no-any-return]
        if high == math.inf:
            if low == 0:
                return 0.0, 0.0, 0.0, 0.0
            every: Figure = positive(y, shape)
            if low == 1:
                return every
            below = span(1.0, low - 1, y, shape)
            if below[0] - every[0] < -0.01:
                return add(every, below, -1.0)
        return span(low, high, y, shape)

    return log_class


def locator(prepare: Any, positive: Any) -> Callable[..., None]:
    """The log mean at which log(positive mean − 1) is as given, by Newton's method."""

    @inner
    def locate(parameters: Floats, out: Floats, each: Floats) -> None:
        shape = prepare(parameters[1, 0], parameters[2, 0])
        for cell in range(parameters.shape[1]):
            given, first, second = parameters[0, cell], parameters[1, cell], parameters[2, cell]
            # Below this the positive mean is 1 to within rounding.
            target = max(given, LEAST_LOG_EXCESS)
            before = max(cell - 1, 0)
            same = first == parameters[1, before] and second == parameters[2, before]
            if not same:
                shape = prepare(first, second)
            y, apart = target + shape[0], target - parameters[0, before]
            if cell > 0 and same and abs(apart) < 5 and out[1, before] > 0:
                y = out[0, before] + apart * out[1, before]
            out[0, cell], out[1, cell], out[2, cell], out[3, cell] = math.nan, 0.0, 0.0, 0.0
            for _ in range(100):
                if not abs(y) < LARGEST_LOG_MEAN:
                    break
                log_positive, by_mean, by_first, by_second = positive(y, shape)
                excess = math.expm1(y - log_positive)
                if excess < 1e-12:
                    y += 5
                    continue
                run = excess / ((1 + excess) * (1 - by_mean))
                step = (target - math.log(excess)) * run
                y += min(max(step, -20.0), 20.0)
                if abs(step) < 1e-7 + 1e-13 / excess:
                    out[0, cell], out[1, cell] = y, run if given == target else 0.0
                    out[2, cell] = by_first / (1 - by_mean)
                    out[3, cell] = by_second / (1 - by_mean)
                    break

    return locate
