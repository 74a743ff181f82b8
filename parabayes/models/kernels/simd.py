"""exp and log, written so that a compiled loop that calls them runs in SIMD.

The C library's versions take one number at a time. These are as exact, to the last digit or two.
"""

import math

import numpy as np

from parabayes.models.kernels.compiled import inlined

_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
"""Added to a small number, it leaves the nearest whole one in the lowest bits."""
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_LOG_SERIES = tuple(2 / n for n in range(21, 1, -2))
_ONE, _ROOT_HALF, _WHOLE = (np.float64(it).view(np.uint64) for it in (1.0, 0.5**0.5, 2.0**52))
_SHIFT, _FRACTION = np.uint64(52), np.uint64(2**52 - 1)


@inlined
def _exp_parts(x: float) -> tuple[float, float]:
    """s and p, with exp(x) = s (1 + p) and s a power of 2."""
    within = -708.0 if x < -708 else 709.0 if x > 709 else x
    rounded = np.float64(within * (1 / math.log(2)) + _ROUNDER)
    power = rounded - _ROUNDER
    rest, series = within - power * _LOG_2_HIGH - power * _LOG_2_LOW, 0.0
    for at in range(len(_EXP_SERIES)):
        series = series * rest + _EXP_SERIES[at]
    scale = np.uint64((rounded.view(np.uint64) << _SHIFT) + _ONE).view(np.float64)
    return 0.0 if x < -708 else scale, math.inf if x > 709 else rest + rest * rest * series


@inlined
def exp(x: float) -> float:
    scale, rest = _exp_parts(x)
    return scale + scale * rest


@inlined
def expm1(x: float) -> float:
    scale, rest = _exp_parts(x)
    return (scale - 1) + scale * rest


@inlined
def log(x: float) -> float:
    tiny = x < 1e-300
    bits = np.float64(x * 2.0**200 if tiny else x).view(np.uint64) + (_ONE - _ROOT_HALF)
    power = np.uint64((bits >> _SHIFT) | _WHOLE).view(np.float64) - (2.0**52 + 1023)
    power -= 200.0 if tiny else 0.0
    rest = np.uint64((bits & _FRACTION) + _ROOT_HALF).view(np.float64) - 1
    ratio, series = rest / (2 + rest), 0.0
    square = ratio * ratio
    for at in range(len(_LOG_SERIES)):
        series = series * square + _LOG_SERIES[at]
    value = power * _LOG_2_HIGH + (rest - ratio * (rest - square * series) + power * _LOG_2_LOW)
    return value if 0 < x < math.inf else -math.inf if x == 0 else x if x > 0 else math.nan


@inlined
def log1p(x: float) -> float:
    rounded = 1 + x
    return log(rounded) + ((x - (rounded - 1)) / rounded if 0 < rounded < 1e16 else 0.0)
