"""The likelihood of a site that the model has not seen: its m₀ and α/τ are integrated over."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, expit, logit, logsumexp

from parabayes._types import Draws, Floats, Ints
from parabayes.inference.eradication.curves import Surveys
from parabayes.models.eradication.model import EradicationModel, survey_shapes
from parabayes.models.eradication.transmission import path

_NODES = 7
_SCORING_STEPS = 5
_STEP = 1e-5


def site_likelihoods(model: EradicationModel, draws: Draws) -> Floats:
    """Log-likelihoods as draws × sites, by adaptive Gauss–Hermite quadrature."""
    table, sensitivity = model.table, model.specification.sensitivity
    centre = np.c_[logit(draws["start_prevalence"]), np.log(draws["reproduction_number"])]
    spread = np.c_[draws["start_spread"], draws["reproduction_spread"]]
    columns = []
    for at in range(len(table.sites)):
        rows = table.site == at
        site = _Site(
            model.elapsed[rows], table.examined[rows], table.positive[rows], sensitivity,
            draws, centre, spread,
        )  # fmt: skip
        start, number = draws["site_start_prevalence"], draws["site_reproduction_number"]
        own = np.c_[logit(np.minimum(start[:, at], 1 - 1e-15)), np.log(number[:, at])]
        columns.append(site.integral((own - centre) / spread))
    return np.transpose(columns)


@dataclass(frozen=True)
class _Site:
    """`z` is the site's two effects, standardised, for each draw."""

    elapsed: Floats
    examined: Ints
    positive: Ints
    sensitivity: float
    draws: Draws
    centre: Floats
    spread: Floats

    def integral(self, z: Floats) -> Floats:
        height = self._log_joint(z)
        reach = np.ones(len(z))
        for _ in range(_SCORING_STEPS):
            move, _ = self._scoring(z)
            trial = z + reach[:, None] * move
            better = (found := self._log_joint(trial)) > height
            z, height = np.where(better[:, None], trial, z), np.where(better, found, height)
            reach = np.where(better, 1, reach / 2)
        root = np.linalg.cholesky(self._scoring(z)[1])
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        terms = [
            self._log_joint(z + root @ (x, y)) + (x * x + y * y) / 2 + np.log(u * v)
            for x, u in zip(nodes, weights, strict=True)
            for y, v in zip(nodes, weights, strict=True)
        ]
        return np.asarray(logsumexp(terms, axis=0) + np.log(root[:, 0, 0] * root[:, 1, 1]))

    def _scoring(self, z: Floats) -> tuple[Floats, Floats]:
        """A step of Fisher scoring toward the mode, and the covariance around it."""
        law = self._law(z)
        nudged = [self._law(z + it).mean for it in _STEP * np.eye(2)]
        slopes = (np.stack(nudged, axis=1) - law.mean[:, None]) / _STEP
        covariance = np.linalg.inv(np.eye(2) + slopes / law.variance[:, None] @ slopes.mT)
        a, b, negative = law.a, law.b, self.examined - self.positive
        pull = digamma(a + self.positive) - digamma(a) - digamma(b + negative) + digamma(b)
        score = np.einsum("dis,ds->di", slopes, pull * (a + b) / self.examined) - z
        return np.einsum("dij,dj->di", covariance, score), covariance

    def _log_joint(self, z: Floats) -> Floats:
        prior = -(z**2).sum(axis=1) / 2 - np.log(2 * np.pi)
        return np.asarray(self._law(z).log_probability(self.positive).sum(axis=1) + prior)

    def _law(self, z: Floats) -> Surveys:
        effects, tau = np.clip(self.centre + self.spread * z, -50, 50), self.draws["tau"][:, None]
        curve = path(self.elapsed, expit(effects[:, :1]), np.exp(effects[:, 1:]) * tau, tau)
        shapes = survey_shapes(self.sensitivity * curve, self.draws["scatter"][:, None])
        return Surveys(self.examined, *shapes)
