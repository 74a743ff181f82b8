"""Moshkovsky's (1964) theory of eradication, in closed form.

Prevalence m follows dm/dt = α·m·(1 − m) − τ·m. α is the number of infections that one case causes
in a unit of time where nobody else is infected, and τ is the rate at which cases end. Every
function takes numbers or arrays, such as posterior draws, and broadcasts them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor

_SMALL = 1e-5
_ROUNDING = 1e-14


def endemic_level(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """M = 1 − τ/α (equation I). It is negative where the infection cannot persist."""
    alpha, tau = rates(alpha, tau)
    with np.errstate(divide="ignore"):
        return 1 - tau / alpha


def safety_margin(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """−M: the share by which α could rise before the infection could persist again."""
    return 0 - endemic_level(alpha, tau)


def effort_needed(level: ArrayLike) -> Floats:
    """v = 1/(1 − M), the factor by which τ/α must rise to end an endemic level (equation II)."""
    with np.errstate(divide="ignore"):
        return 1 / (1 - within("level", level, -math.inf, 1))


def plateau(level: ArrayLike, effort: ArrayLike = 1) -> Floats:
    """Where prevalence settles once τ/α has risen by the factor `effort`: 0 if that suffices."""
    level, effort = within("level", level, -math.inf, 1), _factor("effort", effort)
    left = 1 - (1 - level) * effort
    # 1 − (1 − 0.8)·5 is 2e-16 in floating point, and must count as enough.
    return np.where(left > np.minimum(_ROUNDING * effort, 1e-9), left, 0.0)[()]


def combined_effort(
    *others: ArrayLike, vectors: ArrayLike = 1, duration: ArrayLike = 1, contact: ArrayLike = 1
) -> Floats:
    """The effort of several measures at once: the product of the factors by which they cut the
    density of vectors, the duration of infection, contact with vectors, and anything else.

    Contact counts squared, since a vector must bite once to be infected and again to infect.
    """
    effort = _factor("vectors", vectors) * _factor("duration", duration)
    for factor in others:
        effort = effort * _factor("A measure", factor)
    return effort * _factor("contact", contact) ** 2


def prevalence(time: ArrayLike, start: ArrayLike, alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """Prevalence at a time after it stood at `start` (equations III and V, for any sign of M)."""
    time, start = within("time", time, 0), within("start", start, 0, 1)
    with np.errstate(invalid="ignore"):
        return np.where(start > 0, path(time, start, *rates(alpha, tau)), 0.0)[()]


def path(time: Tensor, start: Tensor, alpha: Tensor, tau: Tensor, xp: Any = np) -> Tensor:
    """`prevalence` without its checks, in the array library `xp`: NumPy or PyTensor.

    With x = (α − τ)·t, 1/m = exp(−x)/m₀ + α·t·(1 − exp(−x))/x. Nothing here is divided by M, and
    no exponent is positive.
    """
    x = (alpha - tau) * time
    rising = x > 0
    size = xp.where(rising, x, -x)
    decay, safe = xp.exp(-size), xp.maximum(size, _SMALL)
    mean_decay = xp.where(size < _SMALL, 1 - size * (0.5 - size / 6), -xp.expm1(-safe) / safe)
    crowding = start * alpha * time * mean_decay
    return start * xp.where(rising, 1.0, decay) / (xp.where(rising, decay, 1.0) + crowding)


def time_to(level: ArrayLike, start: ArrayLike, alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """The time from `start` to `level` (equations IV and VI), infinite if it is never reached."""
    level, start = within("level", level, 0, 1), within("start", start, 0, 1)
    alpha, tau = rates(alpha, tau)
    growth = alpha - tau
    with np.errstate(all="ignore"):
        # Per case, prevalence falls at α·m − (α − τ). The level lies on the path if that rate has
        # the sign of the journey at both ends.
        first, last = alpha * start - growth, alpha * level - growth
        critical = (start - level) / (level * first)
        x = -growth * critical
        log_ratio = np.where(x > -0.5, np.log1p(x), np.log(start * last / (level * first)))
        time = critical * np.where(x == 0, 1, log_ratio / x)
        onward = np.sign(start - level) * last > _ROUNDING * alpha * (growth > 0)
    reached = onward & (level > 0) & (start > 0)
    return np.where(level == start, 0.0, np.where(reached, time, np.inf))[()]


def half_time(alpha: ArrayLike, tau: ArrayLike, start: ArrayLike = 1) -> Floats:
    """The time in which prevalence halves. From 1, with α = τ, it is 1/τ (equation VII)."""
    return time_to(within("start", start, 0, 1) / 2, start, alpha, tau)


def takeoff_probability(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """The probability that one case, brought into a large population that is free of infection,
    makes it endemic again. It equals M, or 0 where M is negative."""
    return np.maximum(endemic_level(alpha, tau), 0)


def outbreak_size(alpha: ArrayLike, tau: ArrayLike) -> Floats:
    """The mean number of further cases that such a case leads to, if its outbreak dies out."""
    alpha, tau = rates(alpha, tau)
    with np.errstate(divide="ignore"):
        return np.minimum(alpha, tau) / np.abs(tau - alpha)


def rates(alpha: ArrayLike, tau: ArrayLike) -> tuple[Floats, Floats]:
    return within("alpha", alpha, 0), _factor("tau", tau)


def within(name: str, values: ArrayLike, least: float, most: float = math.inf) -> Floats:
    """The values as floats, if all lie from `least` to `most`. Only `least` may be infinite."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of them, not {values!r}.") from None
    if (bad := ~((least <= array) & (array <= most) & (array < math.inf))).any():
        need = f"lie between {least:g} and {most:g}"
        if math.isinf(least) or math.isinf(most):
            need = f"be at most {most:g}" if most < math.inf else f"be finite and {least:g} or more"
        hint = " Give a share, not a percentage." if most == 1 < array[bad][0] <= 100 else ""
        raise InputError(f"{name} must {need}, not {array[bad][0]:g}.{hint}")
    return array


def _factor(name: str, values: ArrayLike) -> Floats:
    array = within(name, values, 0)
    if not array.all():
        raise InputError(f"{name} must be above 0.")
    return array
