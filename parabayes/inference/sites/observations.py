"""Each site as one observation, shown by its positives. A replicate is of a new site."""

import numpy as np
import xarray as xr

from parabayes._types import Draws, Ints
from parabayes.inference.draws import binomial
from parabayes.inference.observations import Observations
from parabayes.inference.sites.replicates import fresh
from parabayes.models.sites.model import SiteModel


def observations(model: SiteModel) -> Observations:
    table, likelihood = model.table, model.likelihood

    def observed() -> xr.DataArray:
        about = {"examined": ("site", table.examined), "total": ("site", table.total)}
        return xr.DataArray(
            table.positive, {"site": list(table.groups), **about}, "site", "positive"
        )

    def predicted(draws: Draws, rng: np.random.Generator) -> Ints:
        found = likelihood.design.log_detection(fresh(likelihood, draws, rng, means=True))
        return binomial(likelihood.design.hosts, np.exp(found), rng).astype(np.int64)

    return Observations(len(table.groups), observed, predicted)
