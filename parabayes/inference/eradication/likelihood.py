"""Binomial maximum likelihood for Moshkovsky's curve, with profile intervals.

Many small problems are solved side by side, as rows for `maximise`. A rate is sinh² of its
coordinate and a prevalence is sin², so that a boundary such as α = 0 is an ordinary maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlog1py, xlogy

from parabayes._types import Bools, Floats, Ints
from parabayes.data.eradication.series import Series, first_rows
from parabayes.models.eradication.transmission import path
from parabayes.models.maximise import Sharing, maximise

type Parameters = tuple[Floats, Floats, Floats]
"""m₀, α and τ, with the length of the series as the unit of time."""

_FASTEST = 6.0
"""The coordinate of a rate that stands for infinity: some 40,000 to the length of the series."""

_ROUGH = 1e-4
"""Profiles are scaled by this, so that the search stops short of digits that no interval needs."""

_QUARTER = np.pi / 2
_ZERO = 1e-7
_OTHER_RIDGES = (0.5, 2.5)
_STARTS = ((0.3, 1.0), (1.0, 0.3), (1.5, 1.5), (2.5, 2.5))


def _rate(x: Floats) -> Floats:
    return np.sinh(np.minimum(np.abs(x), 2 * _FASTEST)) ** 2


def _share(x: Floats) -> Floats:
    return np.sin(x) ** 2


def _of_rate(rate: Floats) -> Floats:
    return np.arcsinh(np.sqrt(rate))


def _of_share(share: Floats) -> Floats:
    return np.arcsin(np.sqrt(share))


@dataclass(frozen=True)
class _Profile:
    """Coordinates in which the first sets one quantity, the second is a rate, and the third is
    a site's own."""

    limits: tuple[float, float]
    value: Callable[[Floats], Floats]
    forward: Callable[[Floats, Floats, Floats], Parameters]
    backward: Callable[[Floats, Floats, Floats], Parameters]


def _growth(x: Floats) -> Floats:
    return np.sinh(2 * x)


_PROFILES = {
    "alpha": _Profile(
        (0, _FASTEST),
        _rate,
        lambda x, y, z: (_share(z), _rate(x), _rate(y)),
        lambda m, a, t: (_of_rate(a), _of_rate(t), _of_share(m)),
    ),
    "tau": _Profile(
        (0, _FASTEST),
        _rate,
        lambda x, y, z: (_share(z), _rate(y), _rate(x)),
        lambda m, a, t: (_of_rate(t), _of_rate(a), _of_share(m)),
    ),
    "growth_rate": _Profile(
        (-_FASTEST, _FASTEST),
        _growth,
        lambda x, y, z: (
            _share(z),
            _rate(y) + np.maximum(_growth(x), 0),
            _rate(y) + np.maximum(-_growth(x), 0),
        ),
        lambda m, a, t: (np.arcsinh(a - t) / 2, _of_rate(np.minimum(a, t)), _of_share(m)),
    ),
    "reproduction_number": _Profile(
        (0, _QUARTER),
        lambda x: np.tan(x) ** 2,
        lambda x, y, z: (_share(z), _rate(y) * _share(x), _rate(y) * (1 - _share(x))),
        lambda m, a, t: (np.arctan2(a**0.5, t**0.5), _of_rate(a + t), _of_share(m)),
    ),
    "start_prevalence": _Profile(
        (0, _QUARTER),
        _share,
        lambda x, y, z: (_share(x), _rate(y), _rate(z)),
        lambda m, a, t: (_of_share(m), _of_rate(a), _of_rate(t)),
    ),
}


@dataclass(frozen=True)
class Fit:
    """Each site alone; or, `together`, one α and τ for all sites, each with its own m₀.

    A *problem* is one site, or all of them together. Figures come one a problem.
    """

    table: Series
    elapsed: Floats
    sensitivity: float
    together: bool

    @property
    def problem(self) -> Ints:
        """Each site's."""
        return self._sites * (not self.together)

    @cached_property
    def log_likelihood(self) -> Floats:
        """At the maximum, less that of a curve through every survey."""
        return self._totals(self._terms(self._sites)(*self._best)).ravel()

    @property
    def rates(self) -> Floats:
        """Each survey's fitted rate."""
        parameters = (it[self.table.site] for it in self._best)
        return self._rate(self.elapsed / self.elapsed.max(), *parameters)

    @property
    def estimates(self) -> dict[str, Floats]:
        start, alpha, tau = (it[: len(self.log_likelihood)] for it in self._best)
        alpha, tau = (np.where(it < _ZERO, 0, it) / self.elapsed.max() for it in (alpha, tau))
        with np.errstate(divide="ignore", invalid="ignore"):
            values = (alpha, tau, alpha - tau, alpha / tau, start.round(9))
        return dict(zip(self._names, values, strict=False))

    def intervals(self, drop: Floats) -> dict[str, Floats]:
        """The two ends at which each profile has fallen by `drop`, or the quantity's own limit."""
        ends = [(name, side) for name in self._names for side in (0, 1)]
        profiles = [_PROFILES[name] for name, _ in ends]
        point = np.array([np.transpose(it.backward(*self._best)) for it in profiles])
        limits = np.array([[_PROFILES[name].limits[side]] for name, side in ends])
        inside = np.where(self._open(ends, drop), limits, point[:, : len(drop), 0])
        point, reached = self._walk(profiles, point, inside, limits, drop)
        for rate in _OTHER_RIDGES:
            # A slow curve and a fast one can both fit, and a walk follows only one of them.
            point[..., 1] = rate
            point[[name == "start_prevalence" for name, _ in ends], :, 2] = rate
            found, values = self._profile(profiles, point, reached, reached != limits)
            further = np.where(self.log_likelihood - values < 0.99 * drop, limits, reached)
            _, reached = self._walk(profiles, found, reached, further, drop)
        values = np.array([it.value(end) for it, end in zip(profiles, reached, strict=True)])
        endless = np.abs(values) > 0.999 * np.sinh(_FASTEST) ** 2
        values = np.where(endless, np.copysign(np.inf, values), values).reshape(-1, 2, len(drop))
        return {
            name: it / self.elapsed.max() if name in ("alpha", "tau", "growth_rate") else it
            for name, it in zip(self._names, values, strict=True)
        }

    def fall_at_zero(self, rate: str) -> Floats:
        """How much lower the log-likelihood is with `alpha`, or `tau`, held at zero."""
        profile, held = _PROFILES[rate], np.zeros((1, len(self.log_likelihood)))
        point = np.transpose(profile.backward(*self._best))[None]
        point[..., 1] = 1.0
        _, values = self._profile([profile], point, held, held == 0)
        return self.log_likelihood - values.ravel()

    def fall_at_infinity(self) -> Floats:
        """The same with α and τ so fast that the curve is a step to its plateau."""
        time, positive, negative = self._surveys
        start, plateau = self._step
        rate = np.minimum(np.where(time > 0, plateau[:, None], start[:, None]), self.sensitivity)
        terms = _binomial(positive, negative, rate) - self._saturated
        return self.log_likelihood - self._totals(terms).ravel()

    def _walk(
        self, profiles: list[_Profile], point: Floats, first: Floats, last: Floats, drop: Floats
    ) -> tuple[Floats, Floats]:
        """From `first` toward `last`, optimum by optimum, until each profile has fallen by `drop`.

        It then closes in by false position and, lest that stall, by halving.
        """
        inside, outside = first.copy(), last + np.zeros_like(first)
        below, above = np.full_like(inside, -1), np.full_like(inside, np.nan)
        for step in range(60):
            gap, stride = outside - inside, min(0.03 * 2**step, 1)
            going = (np.abs(gap) > 1e-6) & (below < -1e-4) & ~(above < 1e-4)
            if not going.any():
                break
            share = 0.5 if step % 3 == 0 else below / (below - above)
            trial = inside + np.where(np.isnan(above), np.clip(gap, -stride, stride), share * gap)
            found, values = self._profile(profiles, point, trial, going)
            excess = np.sqrt(np.maximum(self.log_likelihood - values, 0) / drop) - 1
            near, far = going & (excess <= 0), going & (excess > 0)
            point = np.where(near[:, self.problem, None], found, point)
            inside[near], below[near] = trial[near], excess[near]
            outside[far], above[far] = trial[far], excess[far]
        return point, np.where((above < -below) | (np.abs(gap) <= 1e-6), outside, inside)

    def _open(self, ends: list[tuple[str, int]], drop: Floats) -> Bools:
        """The ends at which a limiting curve fits. The way there may be too narrow to walk."""
        step = (self.fall_at_infinity() < drop) & (self._step[1][: len(drop)] > 0)
        no_alpha, no_tau = (self.fall_at_zero(it) < drop for it in ("alpha", "tau"))
        known = {
            "alpha": (no_alpha, step),
            "tau": (no_tau, step),
            "growth_rate": (drop < 0, step),
            "reproduction_number": (no_alpha, no_tau),
        }
        return np.array([known[name][side] if name in known else drop < 0 for name, side in ends])

    @property
    def _sites(self) -> Ints:
        return np.arange(len(self.table.sites))

    @property
    def _names(self) -> list[str]:
        return [it for it in _PROFILES if it != "start_prevalence" or not self.together]

    @cached_property
    def _surveys(self) -> Floats:
        """Times, positives and negatives, as sites × surveys, filled out with empty surveys."""
        table = self.table
        place = np.arange(len(table.site)) - first_rows(table)[table.site]
        surveys = np.zeros((3, len(table.sites), place.max() + 1))
        time = self.elapsed / self.elapsed.max()
        surveys[:, table.site, place] = time, table.positive, table.examined - table.positive
        return surveys

    @cached_property
    def _saturated(self) -> Floats:
        _, positive, negative = self._surveys
        return _binomial(positive, negative, positive / np.maximum(positive + negative, 1))

    @cached_property
    def _step(self) -> list[Floats]:
        """Each site's best rates before and after a step."""
        time, *counts = self._surveys
        before = [(it * (time == 0)).sum(axis=1) for it in counts]
        after = [self._totals((it * (time > 0)).sum(axis=1))[0, self.problem] for it in counts]
        return [yes / np.maximum(yes + no, 1) for yes, no in (before, after)]

    @cached_property
    def _best(self) -> Parameters:
        table, forward = self.table, _PROFILES["alpha"].forward
        seen = ((table.positive + 0.5) / (table.examined + 1))[first_rows(table)] / self.sensitivity
        own = _of_share(np.minimum(seen, 0.98))
        start = np.array([(*rates, it) for rates in _STARTS for it in own])
        copy, site = np.divmod(np.arange(len(start)), len(own))
        terms, shared = self._terms(site), self._shared(copy)
        found = maximise(lambda it: terms(*forward(*it.T)), start, [shared, shared, "own"])
        # Of maxima that tie, as on a ridge, the first start's has the slowest rates.
        best = self._totals(found.values).round(7).argmax(axis=0)[self.problem]
        return forward(*found.point.reshape(-1, len(own), 3)[best, self._sites].T)

    def _profile(
        self, profiles: list[_Profile], point: Floats, held: Floats, wanted: Bools
    ) -> tuple[Floats, Floats]:
        """The maxima with the first coordinate held, sought from `point`: profiles × sites × 3.

        `held`, `wanted` and the log-likelihoods that are returned are profiles × problems.
        """
        found, values = point.copy(), np.zeros(point.shape[:2])
        if not wanted.any():
            return found, self._totals(values)
        chosen = which, site = np.nonzero(wanted[:, self.problem])
        blocks = [(profiles[at], which == at) for at in np.unique(which)]
        terms = self._terms(site)

        def objective(rows: Floats) -> Floats:
            parameters = np.concatenate([it.forward(*rows[at].T) for it, at in blocks], axis=1)
            return _ROUGH * terms(*parameters)

        # A coordinate at zero has no slope, and would stay there.
        start = np.c_[held[:, self.problem][chosen], np.maximum(np.abs(point[chosen][:, 1:]), 0.02)]
        best = maximise(objective, start, ["fixed", self._shared(which), "own"])
        found[chosen], values[chosen] = best.point, best.values / _ROUGH
        return found, self._totals(values)

    def _shared(self, copy: Ints) -> Sharing:
        return np.unique(copy, return_inverse=True)[1] if self.together else "own"

    def _totals(self, terms: Floats) -> Floats:
        by_site = terms.reshape(-1, len(self.table.sites))
        return by_site.sum(axis=1, keepdims=True) if self.together else by_site

    def _rate(self, time: Floats, *parameters: Floats) -> Floats:
        start, alpha, tau = parameters
        rate = self.sensitivity * path(time, start + 1e-200, alpha, tau)
        return np.asarray(np.minimum(rate + 1e-200, 1 - 1e-15))

    def _terms(self, sites: Ints) -> Callable[..., Floats]:
        """From m₀, α and τ for each of these sites to its log-likelihood."""
        (time, positive, negative), saturated = self._surveys[:, sites], self._saturated[sites]

        def terms(*parameters: Floats) -> Floats:
            rate = self._rate(time, *(it[:, None] for it in parameters))
            return _binomial(positive, negative, rate) - saturated

        return terms


def _binomial(positive: Floats, negative: Floats, rate: Floats) -> Floats:
    return np.asarray((xlogy(positive, rate) + xlog1py(negative, -rate)).sum(axis=-1))
