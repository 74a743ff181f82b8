"""A survey with covariates, host by host. A host in a class is shown by the class's lowest."""

from functools import partial

import numpy as np
import xarray as xr

from parabayes._types import Draws, Ints
from parabayes.inference.jobs.threads import slices
from parabayes.inference.observations import Observations
from parabayes.inference.regression.replicates import recorded
from parabayes.models.regression.model import RegressionModel


def observations(model: RegressionModel) -> Observations:
    hosts = int(model.cells.hosts.sum())
    return Observations(hosts, partial(_observed, model), partial(_predicted, model))


def _observed(model: RegressionModel) -> xr.DataArray:
    cells, hosts = model.cells, model.cells.each_host
    about = {
        name: it.to_numpy() for name, it in cells.covariates.take(hosts.cell).to_frame().items()
    }
    about |= {"volume": cells.design.volume[hosts.cell], "high": hosts.high}
    coords = {f"host_{name}".replace("/", "_"): ("host", it) for name, it in about.items()}
    return xr.DataArray(
        hosts.low.astype(np.int64), {"host": np.arange(len(hosts.low)), **coords}, "host", "count"
    )


def _predicted(model: RegressionModel, draws: Draws, rng: np.random.Generator) -> Ints:
    cell = model.cells.each_host.cell
    counts = np.empty((len(draws["mean"]), len(cell)), np.int64)
    for rows in slices(*counts.shape):
        linear = model.system.at({name: it[rows] for name, it in draws.items()}, cell)
        counts[rows] = recorded(model, model.cells.draw(linear, cell, rng))[0]
    return counts
