"""Binomial maximum likelihood for Moshkovsky's curve, with profile intervals.

Many small problems are solved side by side, as rows for `maximise`. A rate is sinh² of its
coordinate and a prevalence is sin², so that a boundary such as α = 0 is an ordinary maximum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlog1py, xlogy

from parabayes._types import Floats, Ints
from parabayes.data.series import Series
from parabayes.models.maximise import Sharing, maximise
from parabayes.models.transmission import path

type Parameters = tuple[Floats, Floats, Floats]
"""m₀, α and τ, with the length of the series as the unit of time."""

_FASTEST = 6.0
"""The coordinate of a rate that stands for infinity: some 40,000 to the length of the series."""

_QUARTER = np.pi / 2
_ZERO = 1e-7
_STARTS = ((0.3, 1.0), (1.0, 0.3), (1.5, 1.5), (2.5, 2.5))


def _rate(x: Floats) -> Floats:
    return np.sinh(np.clip(x, -2 * _FASTEST, 2 * _FASTEST)) ** 2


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
        return np.arange(len(self.table.sites)) * (not self.together)

    @cached_property
    def log_likelihood(self) -> Floats:
        """At the maximum, less that of a curve through every survey."""
        return self._totals(self._terms(*self._best))[0]

    @property
    def rates(self) -> Floats:
        """Each survey's fitted rate."""
        return self._rates(*self._best)[0]

    @property
    def estimates(self) -> dict[str, Floats]:
        start, alpha, tau = (it[: len(self.log_likelihood)] for it in self._best)
        alpha, tau = (np.where(it < _ZERO, 0, it) / self.elapsed.max() for it in (alpha, tau))
        with np.errstate(divide="ignore", invalid="ignore"):
            values = (alpha, tau, alpha - tau, alpha / tau, start.round(9))
        return dict(zip(self._names, values, strict=False))

    def intervals(self, drop: Floats) -> dict[str, Floats]:
        """The two ends at which each profile has fallen by `drop`, or the quantity's own limit."""
        names = [name for name in self._names for _ in range(2)]
        profiles = [_PROFILES[name] for name in names]
        limit = np.array([it.limits[at % 2] for at, it in enumerate(profiles)])[:, None]
        point = np.array([np.transpose(it.backward(*self._best)) for it in profiles])
        inside = point[:, : len(drop), 0].copy()
        outside = np.broadcast_to(limit, inside.shape).copy()
        below, above = np.full_like(inside, -1), np.full_like(inside, np.nan)
        # If a step fits, no rate is too fast. The walk would lose that ridge as it narrows.
        step = (self.fall_at_infinity() < drop) & (self._step[1][: len(drop)] > 0)
        for name in ("alpha", "tau", "growth_rate"):
            inside[names.index(name) + 1, step] = _FASTEST
        stride = 0.03
        for _ in range(60):
            # Walk outward, from one optimum to the next, until the end is passed. Then close in.
            gap, passed = outside - inside, ~np.isnan(above)
            done = (np.abs(gap) < 1e-7) | (below > -1e-4) | (above < 1e-4)
            if done.all():
                break
            share = np.clip(np.nan_to_num(below / (below - above)), 0.02, 0.98)
            trial = inside + ~done * np.where(passed, share * gap, np.clip(gap, -stride, stride))
            found, values = self._profile(profiles, point, trial)
            excess = np.sqrt(np.maximum(self.log_likelihood - values, 0) / drop) - 1
            near, far = ~done & (excess <= 0), ~done & (excess > 0)
            point = np.where(near[:, self.problem, None], found, point)
            inside[near], below[near] = trial[near], excess[near]
            outside[far], above[far] = trial[far], excess[far]
            stride = min(2 * stride, 1.0)
        ends = np.where(above < -below, outside, inside).round(9)
        values = np.array([it.value(end) for it, end in zip(profiles, ends, strict=True)])
        endless = np.abs(values) > 0.999 * np.sinh(_FASTEST) ** 2
        values = np.where(endless, np.copysign(np.inf, values), values).reshape(-1, 2, len(drop))
        return {
            name: it / self.elapsed.max() if name in ("alpha", "tau", "growth_rate") else it
            for name, it in zip(self._names, values, strict=True)
        }

    def fall_at_zero(self, rate: str) -> Floats:
        """How much lower the log-likelihood is with `alpha`, or `tau`, held at zero."""
        profile = _PROFILES[rate]
        point = np.transpose(profile.backward(*self._best))[None]
        point[..., 1] = 1.0
        _, values = self._profile([profile], point, np.zeros((1, len(self.log_likelihood))))
        return np.asarray(self.log_likelihood - values[0])

    def fall_at_infinity(self) -> Floats:
        """The same with α and τ so fast that the curve is a step to its plateau."""
        start, plateau = (it[self.table.site] for it in self._step)
        rate = np.minimum(np.where(self.elapsed > 0, plateau, start), self.sensitivity)
        terms = self.table._by_site(self._kernel(rate) - self._saturated)
        return np.asarray(self.log_likelihood - self._totals(terms)[0])

    @cached_property
    def _step(self) -> list[Floats]:
        """Each site's best rates before and after a step."""
        table, moved = self.table, self.elapsed > 0
        before, after = (
            [table._by_site(it * side) for it in (table.positive, table.examined)]
            for side in (~moved, moved)
        )
        after = [np.bincount(self.problem, it)[self.problem].astype(float) for it in after]
        return [positive / np.maximum(examined, 1) for positive, examined in (before, after)]

    @property
    def _names(self) -> list[str]:
        return [it for it in _PROFILES if it != "start_prevalence" or not self.together]

    @cached_property
    def _best(self) -> Parameters:
        table, forward = self.table, _PROFILES["alpha"].forward
        seen = ((table.positive + 0.5) / (table.examined + 1))[table._first] / self.sensitivity
        own = _of_share(np.minimum(seen, 0.98))
        start = np.array([(*rates, it) for rates in _STARTS for it in own])
        shared = self._shared(len(_STARTS))
        found = maximise(lambda it: self._terms(*forward(*it.T)), start, [shared, shared, "own"])
        # Of maxima that tie, as on a ridge, the first start's has the slowest rates.
        best = self._totals(found.values).round(7).argmax(axis=0)[self.problem]
        return forward(*found.point.reshape(-1, len(own), 3)[best, np.arange(len(own))].T)

    def _profile(
        self, profiles: list[_Profile], point: Floats, held: Floats
    ) -> tuple[Floats, Floats]:
        """The maximum with each profile's first coordinate held, from profiles × sites × 3."""

        def objective(rows: Floats) -> Floats:
            blocks = zip(profiles, rows.reshape(point.shape), strict=True)
            return self._terms(*np.concatenate([it.forward(*at.T) for it, at in blocks], axis=1))

        start = np.dstack([held[:, self.problem], point[..., 1:]]).reshape(-1, 3)
        found = maximise(objective, start, ["fixed", self._shared(len(profiles)), "own"])
        return found.point.reshape(point.shape), self._totals(found.values)

    def _shared(self, copies: int) -> Sharing:
        return np.repeat(np.arange(copies), len(self.table.sites)) if self.together else "own"

    def _totals(self, terms: Floats) -> Floats:
        by_site = terms.reshape(-1, len(self.table.sites))
        return by_site.sum(axis=1, keepdims=True) if self.together else by_site

    def _rates(self, *parameters: Floats) -> Floats:
        table = self.table
        start, alpha, tau = np.reshape(parameters, (3, -1, len(table.sites)))[..., table.site]
        curve = path(self.elapsed / self.elapsed.max(), start + 1e-200, alpha, tau)
        return np.clip(self.sensitivity * curve, 1e-200, 1 - 1e-15)

    def _terms(self, *parameters: Floats) -> Floats:
        table = self.table
        terms = self._kernel(self._rates(*parameters)) - self._saturated
        return table._by_site(terms).ravel()

    @cached_property
    def _saturated(self) -> Floats:
        return self._kernel(self.table.positive / self.table.examined)

    def _kernel(self, rate: Floats) -> Floats:
        positive, negative = self.table.positive, self.table.examined - self.table.positive
        return np.asarray(xlogy(positive, rate) + xlog1py(negative, -rate))
