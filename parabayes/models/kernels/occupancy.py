"""How many of n negative binomial hosts are positive, given their total, and tables of that law.

With G(z) = (1 − z)^−k − 1, the ways for j named hosts to share t parasites, each with one or more,
weigh as the coefficient of z^t in G(z)^j. Its closed form alternates in sign and cancels, and its
recurrence takes t × j steps. So beyond small totals it is taken from Cauchy's integral, at a cost
that depends on neither.
"""

import math

import numpy as np

from parabayes._types import Floats
from parabayes.models.kernels.compiled import entry, inner, vectorised

EDGE, PANELS, NODES = 23.0, 23, 16
"""A table covers log k from −EDGE to EDGE, with a polynomial on each of so many panels."""

_SMALL = 48
_WIDEST_STEP = math.pi / 32
_NEGLIGIBLE = -30.0


@inner
def _by_recurrence(j: int, t: int, k: float, ways: Floats) -> float:
    """The log of the coefficient. Each parasite joins a host that has some, or starts another."""
    ways[0], ways[1 : j + 1], scale = 1.0, 0.0, 1 / (1 + k)
    for dealt in range(t):
        for i in range(min(dealt + 1, j), max(j - t + dealt, 0), -1):
            ways[i] = ways[i] * (dealt + i * k) * scale + ways[i - 1]
        ways[0] = 0.0
    arrangements = math.lgamma(j + 1) - math.lgamma(t + 1)
    return math.log(ways[j]) + j * math.log(k) + (t - j) * math.log1p(k) + arrangements


@inner
def _log_g(real: float, imaginary: float) -> tuple[float, float]:
    """log(e^y − 1), as its real and imaginary parts."""
    if real > 40:
        return real, imaginary
    grown, sine, cosine = math.expm1(real), math.sin(imaginary / 2), math.cos(imaginary / 2)
    x, y = grown - 2 * sine * sine * (1 + grown), 2 * sine * cosine * (1 + grown)
    return math.log(x * x + y * y) / 2, math.atan2(y, x)


@inner
def _by_contour(j: float, t: float, k: float, mean: float) -> float:
    """The log of the coefficient, times q^t / G(q)^j, where q = M/(k + M) is near the saddle.

    The path is that of steepest descent for an untruncated law with the same saddle: the apex of a
    triangle on 0 and 1 whose angles there are (1 − q)θ and qθ. The trapezoid rule in θ then
    converges geometrically.
    """
    q, w = mean / (k + mean), k / (k + mean)
    log_q, log_w = -math.log1p(k / mean), -math.log1p(mean / k)
    log_g, positive_mean = _log_g(-k * log_w, 0.0)[0], mean / -math.expm1(k * log_w)
    variance = j * positive_mean * max(1 / w - positive_mean * math.exp(k * log_w), 0.0)
    steps = math.ceil(math.pi / min(0.6 / (w * math.sqrt(variance)), _WIDEST_STEP))
    total = w / 2
    for step in range(1, steps):
        angle = math.pi * step / steps
        less, more = min(q, w) * angle, max(q, w) * angle
        sine, sin_less, cos_less = math.sin(angle), math.sin(less), math.cos(less)
        cotangent = math.cos(angle) / sine
        shortfall = sin_less * (sin_less / (1 + cos_less) + cotangent)
        short, long = math.log(sin_less / sine), math.log1p(-shortfall)
        log_z, log_rest = (short, long) if q < w else (long, short)
        size, turn = _log_g(-k * log_rest, k * q * angle)
        size, turn = j * (size - log_g) - t * (log_z - log_q), j * turn - t * w * angle
        if size < _NEGLIGIBLE:
            break
        if q < w:
            outward = q * cos_less / sin_less - cotangent
        else:
            outward = (sin_less / sine - w * math.cos(more)) / (sine * (1 - shortfall))
        total += math.exp(size) * (w * math.cos(turn) + outward * math.sin(turn))
    return math.log(total / steps)


@entry
def log_shares(j: Floats, t: Floats, k: Floats, mean: Floats, out: Floats) -> None:
    """The log of the chance that j positive hosts have a total of t, where the mean of all hosts
    is `mean`. That must make t a usual total, or lie a little below one that does."""
    ways = np.empty(_SMALL + 1)
    for at in range(len(out)):
        if t[at] > _SMALL and t[at] > j[at]:
            out[at] = _by_contour(j[at], t[at], k[at], mean[at])
            continue
        if t[at] == j[at]:
            out[at] = j[at] * math.log(k[at])
        else:
            out[at] = _by_recurrence(int(j[at]), int(t[at]), k[at], ways)
        log_g = _log_g(k[at] * math.log1p(mean[at] / k[at]), 0.0)[0]
        out[at] -= t[at] * math.log1p(k[at] / mean[at]) + j[at] * log_g


@vectorised
def _horner(
    powers: Floats, x: Floats, values: Floats, slopes: Floats, first: int, end: int
) -> None:
    for cell in range(np.uint64(first), np.uint64(end)):
        value, slope = powers[NODES - 1, cell], 0.0
        for power in range(NODES - 2, -1, -1):
            value, slope = value * x[cell] + powers[power, cell], slope * x[cell] + value
        values[cell], slopes[cell] = value, slope


@entry
def interpolate(parameters: Floats, out: Floats, each: Floats, table: Floats) -> None:
    """A kernel of log k alone, from a table of panels × powers × cells. Below the table the laws
    here are powers of k, so their logs go straight on. Above it they are the Poisson's."""
    log_k, values, slopes, x, panel = parameters[0], out[0], out[1], out[2], out[3]
    cells, scale, first = len(log_k), PANELS / (2 * EDGE), 0
    for cell in range(cells):
        place = ((min(log_k[cell], EDGE) if log_k[cell] > -EDGE else -EDGE) + EDGE) * scale
        panel[cell] = min(np.floor(place), PANELS - 1.0)
        x[cell] = 2 * (place - panel[cell]) - 1
    for end in range(1, cells + 1):  # cells that share a panel go together, in SIMD
        if end == cells or panel[end] != panel[first]:
            _horner(table[int(panel[first])], x, values, slopes, first, end)
            first = end
    for cell in range(cells):
        slopes[cell] = 0.0 if log_k[cell] > EDGE else slopes[cell] * 2 * scale
        values[cell] += 0.0 if log_k[cell] > -EDGE else slopes[cell] * (log_k[cell] + EDGE)
        x[cell] = panel[cell] = 0.0
