"""Each survey as one observation: its positives."""

import numpy as np
import xarray as xr

from parabayes.inference.eradication.curves import Surveys
from parabayes.inference.observations import Observations
from parabayes.models.eradication.model import EradicationModel


def observations(model: EradicationModel) -> Observations:
    table = model.table

    def observed() -> xr.DataArray:
        coords = {
            "survey": np.arange(len(table.time)),
            "survey_site": ("survey", np.array(table.sites, object)[table.site]),
            "time": ("survey", table.time),
            "examined": ("survey", table.examined),
        }
        return xr.DataArray(table.positive.astype(np.int64), coords, "survey", "positive")

    return Observations(
        len(table.time), observed, lambda draws, rng: Surveys.of(model, draws).draw(rng)
    )
