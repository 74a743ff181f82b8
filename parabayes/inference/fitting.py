"""From a specification and data to a run, or to the classical estimates alone."""

from collections.abc import Mapping
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from parabayes._errors import warn
from parabayes._limits import DRAWN_VALUES
from parabayes._types import Draws, Floats
from parabayes.data.table import Table
from parabayes.inference.analysis import analysis
from parabayes.inference.results import INTERVAL
from parabayes.inference.runs.run import Run
from parabayes.inference.sampling.diagnostics import Diagnostics
from parabayes.inference.sampling.sampler import Sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import Model, accept, model_of
from parabayes.models.specification import Specification

_PACKAGES = ("parabayes", "pymc", "pytensor", "nutpie", "numba", "arviz-stats", "numpy", "scipy")
_FURTHER_TRIES = 2

_PREDICTIVE_DRAWS = 100
_PREDICTIVE_VALUES = 200_000
"""A run keeps so many replicate surveys a chain, or fewer if they hold more values than this."""


def classical(
    specification: Specification,
    data: Any,
    *,
    interval: float = INTERVAL,
    expected: bool = False,
    **reading: Any,
) -> pd.DataFrame:
    """The classical estimates, as a results table. This does not import PyMC.

    With `expected`, a count model adds the observed and expected frequency of each class.
    """
    model = accept(specification, data, **reading)
    table = model.table
    asked = {"expected": True} if expected else {}
    results = analysis(specification, table, **asked).classical(interval)
    warn(results.warnings)
    results.warnings[:0] = table.warnings
    results.notes += table.notes
    return results.frame(title=model.title)


def fit(
    specification: Specification,
    data: Any,
    *,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    progress: bool = False,
    **reading: Any,
) -> Run:
    """Sample the posterior.

    `data` is a table, a file, a bundled name or a DataFrame; further keywords say how to read it.
    A seed left out is drawn, and kept in the run. With `draws`, `tune` and `target_accept` all
    left to the model, a run that fails its diagnostics is tried again, harder, up to twice.
    Diagnostics that still fail give a warning.
    """
    model = accept(specification, data, **reading)
    table = model.table
    chosen = {"draws": draws, "tune": tune, "target_accept": target_accept}
    settings = Settings.choose(model.tuning, seed, chains=chains, **chosen)
    insist = all(value is None for value in chosen.values())
    run = sample(specification, table, settings, insist=insist, progress=progress)
    warn(it for it in run.warnings if it not in table.warnings)
    return run


def sample(
    specification: Specification,
    table: Table,
    settings: Settings,
    *,
    insist: bool = True,
    progress: bool = False,
    cores: int | None = None,
    predictions: bool = True,
) -> Run:
    """`fit`, for a table that has been accepted, without issuing warnings.

    Without `predictions` the run lacks the groups that serve ArviZ's plots alone.
    """
    model = model_of(specification, table)
    priors, sampler = model.priors, _sampler(model)
    medians = {name: prior.scipy().median() for name, prior in priors.items()}
    start = medians | dict(model.start)
    total = settings.chains * (settings.draws + settings.tune) * sampler.density.size
    DRAWN_VALUES.enforce(total, table.source)
    for tries in range(1, _FURTHER_TRIES + 2):
        points, statistics = sampler.nuts(settings, start, progress=progress, cores=cores)
        posterior, likelihood = sampler.constrain(points)
        sampled = {it.name: _by_chain(posterior[it.name], settings) for it in sampler.shapes}
        diagnostics = Diagnostics.measure(sampled, statistics["diverging"].to_numpy())
        total *= 2
        if diagnostics.passed or not insist or tries > _FURTHER_TRIES or total > DRAWN_VALUES.most:
            break
        settings = settings.harder(diverged=diagnostics.divergences > 0)
    groups = {
        "posterior": posterior,
        "log_likelihood": likelihood,
        "log_prior": {name: it.scipy().logpdf(posterior[name]) for name, it in priors.items()},
    }
    if predictions:
        groups |= _predictions(sampler, posterior, settings)
    tree = {name: _dataset(sampler, draws, settings) for name, draws in groups.items()}
    tree |= {"sample_stats": _statistics(statistics), "observed_data": _observed(sampler)}
    return Run(
        specification=specification,
        table=table,
        settings=settings,
        diagnostics=diagnostics,
        priors={name: str(prior) for name, prior in priors.items()},
        versions={name: version(name) for name in _PACKAGES},
        idata=xr.DataTree.from_dict(tree),
    )


@lru_cache(maxsize=4)
def _sampler(model: Model[Any, Any]) -> Sampler:
    """Kept, for fits that differ in their seeds or settings alone."""
    return Sampler(model.specification.build(model.table))


def _predictions(sampler: Sampler, posterior: Draws, settings: Settings) -> dict[str, Draws]:
    """Draws from the prior, and replicate surveys at the first draws of each chain."""
    rng = np.random.default_rng(settings.seed)
    observed = sampler.model.observed_RVs
    values = settings.chains * sum(it.size for it in _observed(sampler).values())
    kept = int(np.clip(_PREDICTIVE_VALUES // values, 1, min(_PREDICTIVE_DRAWS, settings.draws)))
    first = {
        name: _by_chain(draws, settings)[:, :kept].reshape(-1, *draws.shape[1:])
        for name, draws in posterior.items()
    }
    return {
        "prior": sampler.prior(settings.chains * _PREDICTIVE_DRAWS, rng),
        "posterior_predictive": {
            it.name: draws.astype(it.dtype)
            for it, draws in zip(
                observed, sampler.given(first, observed, rng).values(), strict=True
            )
        },
    }


def _by_chain(draws: Floats, settings: Settings) -> Floats:
    return draws.reshape(settings.chains, -1, *draws.shape[1:])


def _dataset(sampler: Sampler, draws: Draws, settings: Settings) -> xr.Dataset:
    return _labelled(
        sampler, {n: _by_chain(it, settings) for n, it in draws.items()}, "chain", "draw"
    )


def _observed(sampler: Sampler) -> xr.Dataset:
    model = sampler.model
    return _labelled(sampler, {it.name: model.rvs_to_values[it].data for it in model.observed_RVs})


def _labelled(sampler: Sampler, arrays: Mapping[str, Any], *leading: str) -> xr.Dataset:
    dataset = xr.Dataset(
        {name: ((*leading, *sampler.dims(name))[: it.ndim], it) for name, it in arrays.items()}
    )
    coords = sampler.model.coords
    return dataset.assign_coords(
        {dim: list(coords.get(dim, range(size))) for dim, size in dataset.sizes.items()}
    )


def _statistics(statistics: xr.Dataset) -> xr.Dataset:
    """nutpie's statistics of each draw, under the names that ArviZ looks for."""
    names = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
    kept = ["diverging", "energy", "step_size", "n_steps", "maxdepth_reached", *names]
    return statistics[kept].rename(names).drop_attrs()
