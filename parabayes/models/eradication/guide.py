"""A rough fit to a series, which sets the sampler's coordinates and not the model.

The equation reads d(logit m)/dt = α − τ/(1 − m), so logit m is nearly linear in logit m₀, α and τ.
Around the rough fit, a site's surveys therefore amount to two independent normal readings: one of
logit m₀, and one of logit m later on. A normal likeness of any conditional posterior follows.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln, expit, logit, ndtr

from parabayes._types import Floats, Tensor
from parabayes.data.eradication.series import Series, site_totals
from parabayes.models.eradication.surveys import survey_shapes
from parabayes.models.eradication.transmission import path
from parabayes.models.maximise import curvature, maximise
from parabayes.models.priors import Prior

FEW = 10
"""With fewer `later_cases` than this, a series does little more than bound α/τ from above."""

_NOTHING = 1e-9
_STEP = 1e-3
_VAGUE = 15.0
_SHARED = (
    "start_prevalence", "reproduction_number", "start_spread", "reproduction_spread",
    "duration", "scatter",
)  # fmt: skip


def later_cases(table: Series, elapsed: Floats) -> int:
    """The positives of all the surveys after the start of their curves."""
    return int(table.positive[elapsed > 0].sum())


class Likeness(NamedTuple):
    """A normal likelihood."""

    guess: Tensor
    precision: Tensor

    def pool(self, spread: Tensor) -> "Likeness":
        """That of the centre around which the sites lie with this sd."""
        weight = 1 / (1 / self.precision + spread**2)
        return Likeness((weight * self.guess).sum() / weight.sum(), weight.sum())

    def of_log(self, centre: Tensor, spread: Tensor, xp: Any) -> "Likeness":
        """That of log x, at about the posterior mean of x if log x ~ Normal(`centre`, `spread`).

        That point solves q·x² + b·x = c, and stays above zero where the guess does not.
        """
        q = self.precision * spread**2
        b, c = xp.exp(-centre) - q * self.guess, 1 + spread**2
        total = xp.where(b > 0, b, -b) + xp.sqrt(b**2 + q * (4 * c))
        near = xp.where(b > 0, 2 * c / total, total / (2 * q))
        return Likeness(xp.log(near) + self.guess / near - 1, self.precision * near**2)


@dataclass(frozen=True)
class Readings:
    """What each site's surveys say, given τ and the scatter."""

    first: Likeness
    """Of logit m₀."""

    later: Likeness
    """Of `by_start`·logit m₀ + `by_number`·α/τ."""

    by_start: Tensor
    by_number: Tensor

    def number(self, centre: Tensor, spread: Tensor) -> Likeness:
        """Of α/τ, with logit m₀ ~ Normal(`centre`, `spread`) integrated out."""
        variance = spread**2 / (1 + self.first.precision * spread**2)
        start = centre + variance * self.first.precision * (self.first.guess - centre)
        return Likeness(
            (self.later.guess - self.by_start * start) / self.by_number,
            self.by_number**2 / (1 / self.later.precision + self.by_start**2 * variance),
        )

    def start(self, number: Tensor) -> Likeness:
        """Of logit m₀, given α/τ."""
        lever = self.later.precision * self.by_start
        precision = self.first.precision + lever * self.by_start
        gap = self.later.guess - self.by_number * number - self.by_start * self.first.guess
        return Likeness(self.first.guess + lever * gap / precision, precision)


@dataclass(frozen=True)
class Guide:
    """The rough fit, with one `logit_start` and `alpha` a site."""

    table: Series
    elapsed: Floats
    sensitivity: float
    logit_start: Floats
    alpha: Floats
    tau: float
    scatter: float

    @classmethod
    def of(
        cls, table: Series, elapsed: Floats, sensitivity: float, priors: Mapping[str, Prior]
    ) -> "Guide":
        """Near the mode, with each prior likened to a normal on the log or logit scale."""
        sites, levels = len(table.sites), ndtr([-1, 0, 1])
        # One site has no spreads, so they are held at next to nothing.
        with np.errstate(all="ignore"):
            ends = [
                priors[it].scipy().ppf(levels) if it in priors else _NOTHING * levels
                for it in _SHARED
            ]
            linked = np.array([logit(ends[0]), *np.log(ends[1:])])
        # A vague prior's quantiles may be 0 or infinite, so a merely wide one stands in for it.
        vague = ~(np.abs(linked) < _VAGUE).all(axis=1) & [it in priors for it in _SHARED]
        linked[vague] = np.array([0, 0, -1, -1, np.log(elapsed.max()), -2])[vague, None] + [
            -3,
            0,
            3,
        ]
        low, middle, high = linked.T

        def at(point: Floats) -> Guide:
            """Each row holds the shared parameters, then a site's two standardised effects."""
            start, number = (point[:, :2] + np.exp(point[:, 2:4]) * point[:, 6:]).T
            duration, scatter = np.exp(point[0, 4:6])
            # A scatter too small to matter would cost the finite differences their digits.
            scatter = np.sqrt(scatter**2 + 0.1 / table.examined.max())
            alpha = np.exp(number) / duration
            return cls(table, elapsed, sensitivity, start, alpha, 1 / duration, scatter)

        def objective(point: Floats) -> Floats:
            shared = 2 * (point[0, :6] - middle) / (high - low)
            penalty = (point[:, 6:] ** 2).sum(axis=1) + shared @ shared / sites
            return np.asarray(at(point).evidence(*np.exp(point[0, 2:4])) - penalty / 2)

        start = np.tile([*middle, 0, 0], (sites, 1))
        shared = [np.zeros(sites, int)] * len(_SHARED)
        with np.errstate(all="ignore"):  # a trial step may go anywhere, and is then refused
            return at(maximise(objective, start, [*shared, "own", "own"], gain=0.05).point)

    def evidence(self, start_spread: float, spread: float) -> Floats:
        """Each site's log-likelihood, less Laplace's price for the freedom of its two effects.

        Without that price, the fit would choose a τ so fast that every site can go its own way.
        """
        table = self.table
        level, by_start, by_alpha, _ = self._linearised()
        m, size = expit(level), table.examined / (1 + table.examined * self.scatter**2)
        weight = size * self.sensitivity * m * (1 - m) ** 2 / (1 - self.sensitivity * m)
        u, v = start_spread * by_start, spread * self.alpha[table.site] * by_alpha
        uu, uv, vv = site_totals(table, weight * np.array([u * u, u * v, v * v]))
        price = np.log1p(uu + vv + np.maximum(uu * vv - uv**2, 0)) / 2
        return np.asarray(site_totals(table, self._log_likelihood(level)) - price)

    def readings(self, tau: Tensor, scatter: Tensor, xp: Any) -> Readings:
        table = self.table
        level, by_start, by_alpha, by_tau = self._linearised()
        score, bend = curvature(lambda it: self._log_likelihood(*it.T), level[:, None], [0], 0.01)
        # An outlying survey may have no curvature. Its residual is then held to 2.
        weight = np.maximum(bend.ravel(), np.abs(score.ravel()) / 2) + _NOTHING
        residual = score.ravel() / weight

        def information(on: Floats | float) -> Floats:
            return site_totals(table, weight * on**2) + _NOTHING

        def slope(values: Floats | float, on: Floats = by_alpha) -> Floats:
            return site_totals(table, weight * on * values) / information(on)

        size = site_totals(table, table.examined) / np.bincount(table.site)
        # A site with hardly any positives gives only an upper bound, which no normal resembles.
        rarer = np.minimum(table.positive, table.examined - table.positive)
        most = 2 * site_totals(table, rarer) / information(1) + _NOTHING
        worth = np.minimum(1 + size * self.scatter**2, most) / (1 + size * scatter**2)

        # The first reading is what α cannot explain. A fast τ soon ceases to move it.
        apart = by_start - by_alpha * slope(by_start)[table.site]
        moved = 2 * self.tau * (tau - self.tau) / (tau + self.tau)
        start = self.logit_start + slope(residual, apart) - slope(by_tau, apart) * moved
        first = Likeness(start, information(apart) * worth)

        # The later one is a weighted mean of logit m. The faster τ is, the more of m₀ the curve
        # has forgotten by then, and the less a change in α has built up.
        reach = 1 / np.maximum(slope(1), _NOTHING)
        forgetting = -np.log(np.clip(reach * slope(by_start), _NOTHING, 1)) / self.tau
        kept = xp.exp(-forgetting * tau)
        built = reach * (1 + 0.7 * forgetting * self.tau) / (1 + 0.7 * forgetting * tau)
        alpha = self.alpha + slope(residual) - slope(by_tau) * (tau - self.tau)
        # Nor is it trusted in a series with few cases.
        trust = 1 / (1 + (FEW / (later_cases(table, self.elapsed) + 0.01)) ** 2)
        precision = trust * information(by_alpha) / reach**2
        later = Likeness(kept * self.logit_start + built * alpha, precision * worth)
        return Readings(first, later, kept, built * tau)

    def _linearised(self) -> Floats:
        """Each survey's logit m, and its derivatives by logit m₀, α and τ."""
        steps = _STEP * np.array([[1], [self.tau], [self.tau]])
        start, alpha, tau = (steps * np.eye(4)[1:])[..., None]
        site = self.table.site
        m = path(
            self.elapsed,
            expit(self.logit_start + start)[:, site],
            self.alpha[site] + alpha,
            self.tau + tau,
        )
        levels = logit(np.clip(m, 1e-100, 1 - 1e-15))
        return np.vstack([levels[0], (levels[1:] - levels[0]) / steps])

    def _log_likelihood(self, level: Floats) -> Floats:
        a, b = survey_shapes(self.sensitivity * expit(level), self.scatter)
        positive, examined = self.table.positive, self.table.examined
        return np.asarray(betaln(a + positive, b + examined - positive) - betaln(a, b))
