"""A sampler's draws as the labelled groups of `run.idata`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from parabayes._types import Draws, Floats
from parabayes.inference.sampling.sampler import Sampler
from parabayes.inference.sampling.settings import Settings

_PREDICTIVE_DRAWS = 100
_PREDICTIVE_VALUES = 200_000
"""A run keeps so many replicate surveys a chain, or fewer if they hold more values than this."""


def by_chain(draws: Floats, settings: Settings) -> Floats:
    return draws.reshape(settings.chains, -1, *draws.shape[1:])


def dataset(sampler: Sampler, settings: Settings, draws: Draws) -> xr.Dataset:
    chains = {name: by_chain(it, settings) for name, it in draws.items()}
    return _labelled(sampler, chains, "chain", "draw")


def observed(sampler: Sampler) -> xr.Dataset:
    from pymc.pytensorf import extract_obs_data

    model = sampler.model
    return _labelled(
        sampler, {it.name: extract_obs_data(model.rvs_to_values[it]) for it in model.observed_RVs}
    )


def prior(sampler: Sampler, settings: Settings, rng: np.random.Generator) -> xr.Dataset:
    return dataset(sampler, settings, sampler.prior(settings.chains * _PREDICTIVE_DRAWS, rng))


def replicates(
    sampler: Sampler, settings: Settings, posterior: Draws, rng: np.random.Generator
) -> xr.Dataset:
    """Replicate surveys at the first draws of each chain."""
    variables = sampler.model.observed_RVs
    values = settings.chains * sum(it.size for it in observed(sampler).values())
    kept = int(np.clip(_PREDICTIVE_VALUES // values, 1, min(_PREDICTIVE_DRAWS, settings.draws)))
    first = {
        name: by_chain(draws, settings)[:, :kept].reshape(-1, *draws.shape[1:])
        for name, draws in posterior.items()
    }
    drawn = sampler.given(first, variables, rng)
    return dataset(
        sampler, settings, {it.name: drawn[it.name].astype(it.dtype) for it in variables}
    )


def statistics(found: xr.Dataset) -> xr.Dataset:
    """nutpie's statistics of each draw, under the names that ArviZ looks for."""
    names = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
    kept = ["diverging", "energy", "step_size", "n_steps", "maxdepth_reached", *names]
    return found[kept].rename(names).drop_attrs()


def _labelled(sampler: Sampler, arrays: Mapping[str, Any], *leading: str) -> xr.Dataset:
    found = xr.Dataset(
        {name: ((*leading, *sampler.dims(name))[: it.ndim], it) for name, it in arrays.items()}
    )
    coords = sampler.model.coords
    return found.assign_coords(
        {dim: list(coords.get(dim) or range(size)) for dim, size in found.sizes.items()}
    )
