"""The likelihood of summaries of sites: that of each total, and of the positives given it.

The costly parts depend on k alone, so they are tabulated once for each site, as polynomials in
log k that are exact to about 1e-8.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from parabayes._types import Floats, Tensor
from parabayes.data.counts.sites import Sites, whole_totals
from parabayes.models.backend import namespace
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import apply_kernel
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.kernels.occupancy import EDGE, NODES, PANELS, interpolate
from parabayes.models.sites.law import log_positives

_AT_ONCE = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteLikelihood(Likelihood):
    """The `design` is of the classes 0 and 1+, with one cell a site."""

    sites: Sites

    @cached_property
    def totals(self) -> Floats:
        return whole_totals(self.sites)

    @cached_property
    def exposure(self) -> Floats:
        """A site's expected total, for each unit of its mean."""
        design = self.design
        return design.hosts * design.volume / design.unit_volume * design.efficiency

    def log_likelihood(self, parameters: Parameters) -> Floats:
        cells = self.design.in_cells(parameters)
        return np.asarray(self.of_totals(cells) + self.of_positives(cells))

    def of_positives(self, cells: Parameters) -> Tensor:
        return _look_up(self._positives, cells)

    def of_totals(self, cells: Parameters) -> Tensor:
        """A total is negative binomial, with n times the mean and k. Its log-probability is that
        at the mean which fits it best, less half the deviance."""
        xp, n, t = namespace(cells.log_mean), self.design.hosts, self.totals
        size, log_ratio = n * cells.shapes[0], cells.log_mean + np.log(n / np.maximum(t, 1))
        excess = xp.exp(log_ratio) * np.maximum(t, 1) - t
        rest = t * log_ratio - (size + t) * xp.log1p(excess / (size + t))
        return _look_up(self._totals, cells) + rest

    @cached_property
    def _positives(self) -> Floats:
        return _tabulated(log_positives, self.sites.positive, self.design.hosts, self.totals)

    @cached_property
    def _totals(self) -> Floats:
        def at_best(n: Floats, t: Floats, k: Floats) -> Floats:
            return (t > 0) * NEGATIVE_BINOMIAL.log_class(np.log(np.maximum(t, 1)), [n * k], t, t)

        return _tabulated(at_best, self.design.hosts, self.totals)


def _tabulated(function: Callable[..., Floats], *figures: Tensor) -> Floats:
    """A function of each site's figures and of k, as `interpolate` takes it."""
    distinct, site = np.unique(np.array(figures, float), axis=1, return_inverse=True)
    nodes = chebpts1(NODES)
    k = np.exp(EDGE * ((2 * np.arange(PANELS)[:, None] + 1 + nodes) / PANELS - 1))
    parts = np.split(distinct, range(_AT_ONCE, distinct.shape[1], _AT_ONCE), axis=1)
    values = np.concatenate([function(*it[..., None, None], k) for it in parts])
    powers = np.linalg.solve(np.vander(nodes, increasing=True), values.reshape(-1, NODES).T)
    return np.ascontiguousarray(powers.T.reshape(values.shape)[site].transpose(1, 2, 0))


def _look_up(table: Floats, cells: Parameters) -> Tensor:
    log_k = namespace(cells.shapes[0]).log(cells.shapes[0])
    return apply_kernel(interpolate, NEGATIVE_BINOMIAL.parameters(log_k, [0.0]), (table,))
