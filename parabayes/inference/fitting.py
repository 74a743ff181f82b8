"""From a specification and data to a run, or to the classical estimates alone."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from parabayes._errors import warn
from parabayes._limits import DRAWN_VALUES
from parabayes._types import Draws
from parabayes.data.table import Table
from parabayes.inference.analysis import analysis
from parabayes.inference.jobs.progress import watched
from parabayes.inference.results import INTERVAL
from parabayes.inference.runs.remarks import Remarks, spared
from parabayes.inference.runs.run import Run
from parabayes.inference.sampling import groups
from parabayes.inference.sampling.building import sampler_of
from parabayes.inference.sampling.diagnostics import Diagnostics
from parabayes.inference.sampling.extension import Extended
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.versions import versions
from parabayes.models.model import accept, model_of
from parabayes.models.priors import Prior
from parabayes.models.specification import Specification

_FURTHER_TRIES = 2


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
    with watched(progress):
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

    Without `predictions` the run lacks the groups that serve ArviZ's plots alone. Once there is a
    posterior, whatever else fails costs a warning, and not the run.
    """
    model, sampler = model_of(specification, table), sampler_of(specification, table)
    priors, remarks = model.priors, Remarks()
    if isinstance(sampler, Extended):
        remarks = Remarks(sampler.warnings, sampler.name, sampler.added)
    start = {
        name: it.typical(Prior.parse(model.defaults[name].prior)) for name, it in priors.items()
    } | dict(model.start)

    def attempt(settings: Settings) -> _Attempt:
        points, statistics = sampler.nuts(
            settings,
            start,
            model.correlated,
            model.bend,
            progress=progress,
            cores=cores,
            nearly_normal=model.nearly_normal,
        )
        posterior, likelihood = sampler.constrain(points)
        sampled = {it.name: groups.by_chain(posterior[it.name], settings) for it in sampler.shapes}
        diagnostics = Diagnostics.measure(sampled, statistics["diverging"].to_numpy())
        return _Attempt(settings, posterior, likelihood, statistics, diagnostics)

    total = settings.chains * (settings.draws + settings.tune) * sampler.size
    DRAWN_VALUES.enforce(total, table.source)
    last = attempt(settings)
    for _ in range(_FURTHER_TRIES if insist else 0):
        if last.diagnostics.passed or (total := 2 * total) > DRAWN_VALUES.most:
            break
        with spared("A longer run", remarks.warnings):
            last = attempt(last.settings.harder(diverged=last.diagnostics.divergences > 0))
            continue
        break

    settings, posterior = last.settings, last.posterior
    rng, labelled = np.random.default_rng(settings.seed), partial(groups.dataset, sampler, settings)
    makers: dict[str, Callable[[], xr.Dataset]] = {
        "log_likelihood": lambda: labelled(last.likelihood),
        "log_prior": lambda: labelled(_log_priors(priors, posterior)),
        "sample_stats": lambda: groups.statistics(last.statistics),
        "observed_data": lambda: groups.observed(sampler),
    }
    if predictions:
        makers["prior"] = lambda: groups.prior(sampler, settings, rng)
        makers["posterior_predictive"] = lambda: groups.replicates(
            sampler, settings, posterior, rng
        )
    tree = {"posterior": labelled(posterior)}
    for name, make in makers.items():
        with spared(f"The group {name} of run.idata", remarks.warnings):
            tree[name] = make()
    tree["posterior"].attrs = remarks.to_attrs()
    return Run(
        specification=specification,
        table=table,
        settings=settings,
        diagnostics=last.diagnostics,
        priors={name: str(prior) for name, prior in priors.items()},
        versions=dict(versions()),
        idata=xr.DataTree.from_dict(tree),
    )


class _Attempt(NamedTuple):
    settings: Settings
    posterior: Draws
    likelihood: Draws
    statistics: xr.Dataset
    diagnostics: Diagnostics


def _log_priors(priors: Mapping[str, Prior], posterior: Draws) -> Draws:
    with np.errstate(all="ignore"):  # a vague prior lets draws reach 0 and infinity
        return {name: it.scipy().logpdf(posterior[name]) for name, it in priors.items()}
