"""Each site as one observation: its positives, of all ages and species together.

A site's counts share its school prevalence, so they are left out together, and a replicate is of a
new site, whose school prevalence is drawn afresh.
"""

import numpy as np
import xarray as xr

from parabayes._types import Draws, Ints
from parabayes.inference.observations import Observations
from parabayes.inference.prevalence.replicates import draw_positives
from parabayes.models.prevalence.model import PrevalenceModel


def observations(model: PrevalenceModel) -> Observations:
    table = model.table

    def by_site(positive: Ints) -> Ints:
        totals = np.zeros((len(table.sites), *positive.shape[:-2]), np.int64)
        np.add.at(totals, table.site_of, positive.sum(axis=-1).T)
        return totals.T

    def observed() -> xr.DataArray:
        coords = {"site": list(table.sites), "examined": ("site", by_site(table.examined))}
        return xr.DataArray(by_site(table.positive), coords, "site", "positive")

    def predicted(draws: Draws, rng: np.random.Generator) -> Ints:
        logit = rng.normal(
            draws["school_mean"][:, table.species_of], draws["school_spread"][:, table.species_of]
        )
        return by_site(draw_positives(model.form, table, {**draws, "school_logit": logit}, rng))

    return Observations(len(table.sites), observed, predicted)
