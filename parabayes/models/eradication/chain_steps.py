"""Steps of the birth–death chain, at a cost that does not grow with the population.

- While cases are few, every event is drawn: Gillespie's exact method. Extinction happens here.
- While they are many, a leap draws the events of a span in which the rates change by a tenth at
  most. It has two stages, the second correcting the first, so its error is of second order.
- On a plateau so high that extinction before the horizon has no chance worth a double's precision,
  the next recorded state is drawn from the stationary law.
"""

import math

import numpy as np

from parabayes._types import Floats
from parabayes.models.kernels.compiled import entry, inner

_CHANGE = 0.1
_LEAP_COST = 16
"""In events. A leap that would hold fewer is not taken."""

_SAFE = 50.0
"""−log of a probability of extinction that counts as none."""

_FORGOTTEN = 12.0
"""Relaxation times after which the state is independent of what it was."""


@inner
def _leap(
    rng: np.random.Generator, cases: int, alpha: float, tau: float, size: int, span: float
) -> tuple[int, int]:
    """The cases after the span, and the new infections in it."""
    birth = alpha * cases * (1 - cases / size)
    early = rng.poisson(birth * span / 2)
    middle = cases + early - rng.poisson(tau * cases * span / 2)
    late = rng.poisson(max(2 * alpha * middle * (1 - middle / size) - birth, 0.0) * span / 2)
    ended = rng.poisson(max(tau * (2 * middle - cases), 0.0) * span / 2)
    return min(max(middle + late - ended, 0), size), early + late


@inner
def _is_safe(alpha: float, tau: float, size: int, horizon: float) -> bool:
    """The mean time to extinction from the plateau is about exp(N·(log R − 1 + 1/R)), R = α/τ."""
    if alpha <= tau:
        return False
    barrier = size * (math.log(alpha / tau) - 1 + tau / alpha)
    return barrier > _SAFE + math.log1p(alpha * horizon)


@entry
def run_paths(
    rng: np.random.Generator,
    alphas: Floats,
    taus: Floats,
    size: int,
    times: Floats,
    recorded: Floats,
    ends: Floats,
    infections: Floats,
    allowance: int,
) -> bool:
    """Fill `recorded` from its first column, `ends` and `infections`, if the allowance lasts."""
    for path in range(len(alphas)):
        alpha, tau, cases = alphas[path], taus[path], int(recorded[path, 0])
        safe = _is_safe(alpha, tau, size, times[-1])
        free = size * tau / alpha if safe else 0.0
        now = 0.0
        for at in range(1, len(times)):
            while cases > 0 and now < times[at]:
                left, death = times[at] - now, tau * cases
                birth = alpha * cases * (1 - cases / size)
                speed = abs(birth - death) / cases + alpha * cases / size
                span = min(_CHANGE / speed, (_CHANGE * cases) ** 2 / (birth + death), left)
                settled = safe and (size - cases - free) ** 2 < 4 * free + 1
                if settled and (alpha - tau) * left > _FORGOTTEN:
                    # There the number of people who are free of infection is Poisson.
                    cases, now = size - rng.poisson(free), times[at]
                    infections[path] += round(tau * (size - free) * left)
                elif span * (birth + death) > _LEAP_COST:
                    cases, new = _leap(rng, cases, alpha, tau, size, span)
                    now = times[at] if span == left else now + span
                    infections[path] += new
                    allowance -= _LEAP_COST
                else:
                    wait = rng.standard_exponential() / (birth + death)
                    now = min(now + wait, times[at])
                    if wait < left:
                        born = rng.random() * (birth + death) < birth
                        cases += 1 if born else -1
                        infections[path] += born
                    allowance -= 1
                if allowance < 0:
                    return False
            recorded[path, at] = cases
        ends[path] = now if cases == 0 else np.inf
    return True
