"""Roots of many monotone functions at once."""

from collections.abc import Callable

import numpy as np

from parabayes._types import Bools, Floats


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


def crossing(
    root: Callable[[Floats], Floats],
    start: Floats,
    sd: Floats,
    bound: float,
    reach: float,
    chosen: Bools,
    tolerance: float = 1e-4,
) -> tuple[Floats, Floats]:
    """Where each `root`, 0 at `start`, rises to `reach` on the way to `bound`; or the bound.

    The root of a deviance is nearly straight, so secants take few steps. Also returns the root.
    """
    room = np.abs(bound - start)
    near, near_root = np.zeros_like(start), np.zeros_like(start)
    far, far_root = np.full_like(start, np.inf), np.full_like(start, np.inf)
    distance = np.minimum(np.clip(np.nan_to_num(reach * sd, nan=0.1), 1e-6, 1.0), room)
    for attempt in range(40):
        at = np.where(distance < room, start + np.sign(bound - start) * distance, bound)
        found = root(at)
        short = found < reach
        done = ~chosen | (np.abs(found - reach) < tolerance) | (short & (distance >= room))
        if done.all():
            break
        near, near_root = np.where(short, [distance, found], [near, near_root])
        far, far_root = np.where(short, [far, far_root], [distance, found])
        with np.errstate(all="ignore"):
            onward = distance * np.minimum(reach / found * (1 + 0.01 * attempt), 4)
            share = (reach - near_root) / (far_root - near_root)
            between = near + (far - near) * (
                np.clip(share, 0.2, 0.8) if attempt % 3 == 2 else share
            )
        distance = np.where(
            done, distance, np.minimum(np.where(np.isinf(far), onward, between), room)
        )
    return at, found
