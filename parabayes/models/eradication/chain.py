"""The stochastic counterpart of Moshkovsky's curve: a birth–death chain in a finite population.

With i of N people infected, infections occur at the rate α·i·(1 − i/N) and end at the rate τ·i.
Transmission is interrupted when i first reaches 0.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from parabayes._arguments import require_positive, require_whole
from parabayes._errors import InputError
from parabayes._limits import Limit
from parabayes._types import Floats
from parabayes.models.eradication.transmission import rates, within

_MOST_PEOPLE = 10**10
_EXACT = Limit(10**7, "people for the exact mean", "Simulate with stochastic_paths.")
_KEPT = Limit(20_000_000, "paths × times", "Ask for fewer of either.")
_MOST_WORK = 10**9
"""Events simulated in one call, about 20 seconds' worth."""


@dataclass(frozen=True, eq=False)
class Paths:
    """Simulated histories of one population, up to a horizon."""

    times: Floats

    prevalence: Floats
    """Paths × times."""

    extinction_time: Floats
    """Infinite for a path that outlasts the horizon."""

    infections: Floats
    """How many new ones each path had."""

    @property
    def outlasting(self) -> float:
        """The share of paths that still have a case at the horizon."""
        return float(np.isinf(self.extinction_time).mean())


def stochastic_paths(
    start: ArrayLike,
    alpha: ArrayLike,
    tau: ArrayLike,
    *,
    population: int,
    horizon: float,
    paths: int | None = None,
    points: int = 101,
    seed: int | np.random.Generator | None = None,
) -> Paths:
    """Simulate from the prevalence `start`, which is rounded to whole cases.

    Given draws of the parameters, there is one path a draw; given numbers, 1,000. `paths` asks for
    another number. Each is recorded at so many `points`, from 0 to the horizon. For the fate of
    one reintroduced case, start from `1 / population`.

    Time and memory do not grow with the population: see `chain_steps`.
    """
    from parabayes.models.eradication.chain_steps import run_paths

    population = require_whole("population", population, 1, _MOST_PEOPLE)
    horizon, points = require_positive("horizon", horizon), require_whole("points", points, 2)
    try:
        given = np.broadcast_arrays(within("start", start, 0, 1), *rates(alpha, tau))
    except InputError:
        raise
    except ValueError:
        raise InputError("start, alpha and tau must have the same number of draws.") from None
    size = given[0].size
    paths = require_whole("paths", (size if given[0].ndim else 1000) if paths is None else paths, 1)
    _KEPT.enforce(paths * points, "stochastic_paths")
    start, alpha, tau = (it.ravel()[np.arange(paths) * size // paths] for it in given)
    times = np.linspace(0, horizon, points)
    cases, ends, infections = np.zeros((paths, points)), np.zeros(paths), np.zeros(paths)
    cases[:, 0] = np.rint(start * population)
    rng = np.random.default_rng(seed)
    if not run_paths(rng, alpha, tau, population, times, cases, ends, infections, _MOST_WORK):
        raise InputError(
            f"A horizon of {horizon:g} is too long to simulate {paths:,} times at these rates. "
            "Shorten it."
        )
    return Paths(times, cases / population, ends, infections)


def mean_extinction_time(
    start: ArrayLike, alpha: ArrayLike, tau: ArrayLike, *, population: int
) -> Floats:
    """The chain's exact mean time to extinction, from the prevalence `start`.

    Where α > τ it grows exponentially with the population, and soon overflows to infinity.
    """
    population = require_whole("population", population, 1)
    _EXACT.enforce(population, "population")
    cases = np.rint(within("start", start, 0, 1) * population).astype(int)
    logs = np.vectorize(_log_mean_time, otypes=[float])(cases, *rates(alpha, tau), population)
    with np.errstate(over="ignore"):
        return np.exp(np.asarray(logs))


def _log_mean_time(cases: int, alpha: float, tau: float, population: int) -> float:
    """The mean time d(i) from i cases to i − 1 is 1/(τ·i) + q(i)·d(i + 1), where q is the ratio
    of births to deaths. With Q(i) = q(1)···q(i − 1), d(i) is Σ Q(j)/(τ·j·Q(i)) over j ≥ i."""
    if cases == 0:
        return -math.inf
    i = np.arange(1, population + 1)
    log_ratio = math.log(max(alpha / tau, 1e-17)) + np.log1p(-i[:-1] / population)
    log_product = np.concatenate([[0], np.cumsum(log_ratio)])
    log_tail = np.logaddexp.accumulate((log_product - np.log(tau * i))[::-1])[::-1]
    return float(logsumexp((log_tail - log_product)[:cases]))
