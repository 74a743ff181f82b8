"""Maximum likelihood for linear predictors."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parabayes._types import Floats
from parabayes.inference.linear.integrals import Exact, Laplace, integral_of
from parabayes.inference.results import tails
from parabayes.models.linear.system import System, ascend
from parabayes.models.roots import crossing

_TETHER = 1e-6
"""A precision that stops a parameter on its way to infinity, and moves no other."""
_FLAT = 1e-3
"""Along a direction with less information than this, the maximum is on a boundary."""
_FURTHEST = 20.0
"""Of a profile, on the scale of the link."""


class Estimate(NamedTuple):
    """On the scale of the link. On a boundary the value is infinite, or else not known."""

    value: float
    sd: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Fit:
    system: System

    @cached_property
    def integral(self) -> Exact:
        return integral_of(self.system)

    @cached_property
    def _maximum(self) -> tuple[Floats, float, bool]:
        return self._climb(self.integral.start, np.ones(len(self.integral.start), bool), 1e-7)

    @property
    def point(self) -> Floats:
        return self._maximum[0]

    @property
    def converged(self) -> bool:
        return self._maximum[2]

    @property
    def log_likelihood(self) -> float:
        return self._maximum[1] + _TETHER * float(self.point @ self.point) / 2

    def wald(self, weights: Floats, interval: float) -> Estimate:
        """Of a weighted sum of the parameters."""
        value, (information, directions) = float(weights @ self.point), self._curvature
        shares = (weights @ directions) ** 2 / np.maximum(information, _TETHER)
        if shares[information < _FLAT].sum() > shares.sum() / 2:
            return Estimate(np.copysign(np.inf, value), np.nan, np.nan, np.nan)
        sd = float(np.sqrt(shares[information >= _FLAT].sum()))
        reach = sd * ndtri(tails(interval)[1])
        return Estimate(value, sd, value - reach, value + reach)

    def profiled(self, at: int, interval: float) -> Estimate:
        """One parameter. Its interval is a profile's, unless that takes Laplace's method."""
        if (at, interval) not in self._profiles:
            found = self.wald(np.eye(len(self.point))[at], interval)
            if not isinstance(self.integral, Laplace):
                lower, upper = (self._end(at, found, side, interval) for side in (-1, 1))
                found = found._replace(lower=lower, upper=upper)
            self._profiles[at, interval] = found
        return self._profiles[at, interval]

    @cached_property
    def _profiles(self) -> dict[tuple[int, float], Estimate]:
        return {}

    @cached_property
    def _curvature(self) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            return np.linalg.eigh(np.nan_to_num(self.integral.information(self.point)))

    def _end(self, at: int, found: Estimate, side: int, interval: float) -> float:
        if found.value == side * np.inf:
            return found.value
        information, directions = self._curvature
        # The others follow this parameter, as far as the curvature tells.
        follow = directions / np.maximum(information, 0.1) @ directions[at]
        free, last = np.arange(len(self.point)) != at, [self.point]

        def root(value: Floats) -> Floats:
            start = last[0] + follow / follow[at] * (value[0] - last[0][at])
            last[0], height, _ = self._climb(start, free, 1e-3)
            loss = np.clip(np.nan_to_num(self._maximum[1] - height, nan=1e6), 0, 1e6)
            return np.array([np.sqrt(2 * loss)])

        bound = side * max(_FURTHEST, side * self.point[at] + 1)
        reach, chosen = ndtri(tails(interval)[1]), np.ones(1, bool)
        end = crossing(root, self.point[[at]], np.array([found.sd]), bound, reach, chosen, 5e-3)
        return side * np.inf if end[0][0] == bound else float(end[0][0])

    def _climb(self, start: Floats, free: np.ndarray, gain: float) -> tuple[Floats, float, bool]:
        def whole(part: Floats) -> Floats:
            point = start.copy()
            point[free] = part
            return point

        def value(part: Floats) -> float:
            point = whole(part)
            return self.integral.value(point) - _TETHER * float(point @ point) / 2

        def slopes(part: Floats) -> tuple[Floats, Floats]:
            gradient, information = self.integral.slopes(whole(part))
            tethered = information[np.ix_(free, free)] + _TETHER * np.eye(len(part))
            return gradient[free] - _TETHER * part, tethered

        with np.errstate(all="ignore"):  # a trial step may go anywhere, and is then refused
            part, height, converged = ascend(value, slopes, start[free], gain)
        return whole(part), height, converged


@lru_cache(maxsize=16)
def fit_of(system: System) -> Fit:
    return Fit(system)
