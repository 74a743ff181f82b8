"""The likelihood of a whole site, with its school prevalence integrated over."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, gammaln, log_expit, logsumexp

from parabayes._types import Draws, Floats, Ints
from parabayes.data.prevalence.by_age import OTHERS, SCHOOL, ByAge
from parabayes.inference.analysis import Pointwise
from parabayes.inference.prevalence.curves import Curves, all_ages
from parabayes.models.prevalence.forms import Form, concentration
from parabayes.models.prevalence.model import steadied

_BLOCK = 100_000
"""Draws × sites at a time."""

# The trapezoid rule after a sinh substitution. It is dense at the mode and reaches 15 standard
# deviations, so it serves the long tail of a site with no positives too.
_STEPS = np.linspace(-3, 3, 25)
_NODES = 1.5 * np.sinh(_STEPS)
_WEIGHTS = 1.5 * np.cosh(_STEPS) * (_STEPS[1] - _STEPS[0])


def site_likelihoods(form: Form, table: ByAge, draws: Draws) -> Iterator[Pointwise]:
    """Of everything recorded at each site, all its species together."""
    size, start = len(draws["slope"]), steadied(table)[:, SCHOOL]
    step = max(1, _BLOCK // (size * len(table.species)))
    for first in range(0, len(table.sites), step):
        names = table.sites[first : first + step]
        [rows] = np.nonzero((table.site_of >= first) & (table.site_of < first + step))
        species = table.species_of[rows]
        integrand = _Integrand(
            Curves.of(form, draws, species),
            draws["school_mean"][:, species],
            draws["school_spread"][:, species],
            table.examined[rows],
            table.positive[rows],
        )
        member = table.site_of[rows, None] == first + np.arange(len(names))
        yield Pointwise(integrand.integral(start[rows]) @ member, np.ones(len(names)), list(names))


@dataclass(frozen=True)
class _Integrand:
    """A function of logit school prevalence, for each draw and row."""

    curves: Curves
    centre: Floats
    spread: Floats
    examined: Ints
    positive: Ints

    def integral(self, start: Floats) -> Floats:
        """Its logarithm."""
        mode, width = self._peak(start)
        terms = [
            self._varying(mode + width * node) + np.log(weight)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        ]
        return np.asarray(logsumexp(terms, axis=0) + np.log(width) + self._constant())

    def _varying(self, logit: Floats) -> Floats:
        n, y = self.examined, self.positive
        mean, size = self.curves.mean(logit), concentration(self.curves.scatter)
        alpha, beta = mean * size, (1 - mean) * size
        others = gammaln(alpha + y[:, OTHERS]) + gammaln(beta + (n - y)[:, OTHERS])
        others -= gammaln(alpha) + gammaln(beta)
        school = n[:, SCHOOL] * log_expit(logit) - (n - y)[:, SCHOOL] * logit
        prior = -(((logit - self.centre) / self.spread) ** 2) / 2
        return np.asarray(others.sum(axis=-1) + school + prior)

    def _constant(self) -> Floats:
        n, y, size = self.examined, self.positive, concentration(self.curves.scatter)
        choices = -(np.log1p(n) + betaln(y + 1, n - y + 1)).sum(axis=-1)
        others = (gammaln(size) - gammaln(size + n[:, OTHERS])).sum(axis=-1)
        return np.asarray(choices + others - np.log(self.spread * np.sqrt(2 * np.pi)))

    def _peak(self, start: Floats) -> tuple[Floats, Floats]:
        """Roughly where it is and how wide, by Fisher scoring on the quasi-likelihood."""
        rate = self.positive / np.maximum(self.examined, 1)
        effective = self.examined * np.ones_like(self.centre)[..., None]
        effective[..., OTHERS] /= 1 + (self.examined[:, OTHERS] - 1) * self.curves.scatter**2
        prior, own = self.spread**-2, self.examined[:, SCHOOL] * start * (1 - start)
        logit = (prior * self.centre + own * np.log(start / (1 - start))) / (prior + own)
        for damping in (1, 1, 1, 0.7, 0.7, 0.5):
            p, beside = (all_ages(it, self.curves.mean(it)) for it in (logit, logit + 1e-4))
            change = (beside - p) / 1e-4
            weight = effective * change / np.maximum(p * (1 - p), 1e-300)
            information = prior + (weight * change).sum(axis=-1)
            score = prior * (self.centre - logit) + (weight * (rate - p)).sum(axis=-1)
            logit = logit + damping * np.clip(score / information, -1.5, 1.5)
        return logit, information**-0.5
