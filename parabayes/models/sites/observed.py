"""Summaries of sites as a model's observed variables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from parabayes._types import Floats, Tensor
from parabayes.models.backend import require_observed
from parabayes.models.counts.design import Parameters
from parabayes.models.sites.law import draw_positives, draw_totals
from parabayes.models.sites.likelihood import SiteLikelihood


def observe(likelihood: SiteLikelihood, parameters: Parameters) -> None:
    """Add `total`, and `positive` given it. Their densities are tabulated for these data alone."""
    n = likelihood.design.hosts

    def add(
        name: str,
        seen: Any,
        density: Callable[[Parameters], Tensor],
        draw: Callable[..., Floats],
        *given: Tensor,
    ) -> Tensor:
        def logp(value: Tensor, first: Tensor, k: Tensor) -> Tensor:
            require_observed(value, seen)
            return density(Parameters(first, (k,)))

        def random(first: Floats, k: Floats, rng: Any, size: Any) -> Any:
            hosts = n if size is None else np.broadcast_to(n, size)
            return draw(hosts, first, k, rng).astype(np.int64)

        return pm.CustomDist(
            name, *given, logp=logp, random=random, dtype="int64", observed=seen, dims="group"
        )

    def totals(hosts: Floats, log_mean: Floats, k: Floats, rng: np.random.Generator) -> Floats:
        return draw_totals(hosts, np.exp(log_mean), k, rng)

    cells = likelihood.design.in_cells(parameters)
    log_mean, k = (pt.broadcast_to(it, n.shape) for it in (cells.log_mean, *cells.shapes))
    seen = likelihood.totals.astype(np.int64)
    total = add("total", seen, likelihood.of_totals, totals, log_mean, k)
    add("positive", likelihood.sites.positive, likelihood.of_positives, draw_positives, total, k)
