"""Repeated samples, host by host. A host is shown by the total of its slides."""

from functools import partial

import numpy as np
import xarray as xr

from parabayes._types import Draws, Ints
from parabayes.inference.observations import Observations
from parabayes.inference.repeated.replicates import surveys
from parabayes.models.repeated.model import RepeatedModel


def observations(model: RepeatedModel) -> Observations:
    hosts = np.argsort(model.cells.of_host, kind="stable")
    return Observations(
        len(hosts), partial(_observed, model, hosts), partial(_predicted, model, hosts)
    )


def _totals(model: RepeatedModel, hosts: Ints, counts: Ints) -> Ints:
    return np.bincount(model.table.host, counts)[hosts].astype(np.int64)


def _observed(model: RepeatedModel, hosts: Ints) -> xr.DataArray:
    table = model.table
    about = {"name": np.array(table.hosts, object), "slides": np.bincount(table.host)}
    covariates = table.covariates.with_group(table.group, table.groups).to_frame()
    about |= {str(name): it.to_numpy() for name, it in covariates.items()}
    coords = {f"host_{name}".replace("/", "_"): ("host", it[hosts]) for name, it in about.items()}
    totals = _totals(model, hosts, table.count)
    return xr.DataArray(totals, {"host": np.arange(len(hosts)), **coords}, "host", "total")


def _predicted(model: RepeatedModel, hosts: Ints, draws: Draws, rng: np.random.Generator) -> Ints:
    return np.array([_totals(model, hosts, it) for it in surveys(model, draws, rng)])
