"""Roots of many monotone functions at once."""

from collections.abc import Callable

import numpy as np

from parabayes._types import Floats


def bisect(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, steps: int = 50
) -> Floats:
    """Element by element, or NaN where the ends have the same sign.

    SciPy's element-wise solver would do, but importing it takes longer than a whole classical fit.
    """
    rising = function(low) < 0
    bracketed = np.where(rising, function(high) > 0, function(high) < 0)
    for _ in range(steps):
        middle = (low + high) / 2
        below = (function(middle) < 0) == rising
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(bracketed, (low + high) / 2, np.nan)
