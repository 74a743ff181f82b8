"""Whether a fit describes its data, and where it does not."""

from typing import Any

import numpy as np
import pandas as pd

from parabayes._arguments import choose_seed
from parabayes._errors import InputError
from parabayes.inference.analysis import analysis
from parabayes.inference.checks import loo, predictive
from parabayes.inference.checks.sensitivity import sensitivity_rows
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.progress import watched
from parabayes.inference.results import INTERVAL, Quantity, Results
from parabayes.inference.runs.run import (
    Run,
    RunSource,
    analysis_of,
    as_run,
    draws_of,
    labels_of,
    spoilage,
)
from parabayes.inference.sampling.building import prior_draws
from parabayes.inference.simulation import drawing_at
from parabayes.models.model import accept
from parabayes.models.specification import Specification

_PRIOR_DRAWS = 1000


def check(
    run: RunSource, *, seed: int | None = None, interval: float = INTERVAL, progress: bool = False
) -> pd.DataFrame:
    """Predictive checks, cross-validation and prior sensitivity, as a results table.

    `ppp_x` is the probability that a replicate survey has at least the x that was seen. A row
    that raises an alarm has the note `flagged`. What was found is put in words in the table's
    `attrs`, under `notes` and `warnings`. The seed is by default the run's own.
    """
    with watched(progress):
        return _check(checkable(run), seed, interval)


def _check(run: Run, seed: int | None, interval: float) -> pd.DataFrame:
    seed = run.seed if seed is None else choose_seed(seed)
    study, draws = analysis_of(run), draws_of(run)
    results = Results(interval, warnings=list(run.warnings))
    replicates = predictive.replicated(run, seed, interval)
    results.extend(predictive.predictive_rows(replicates, interval))
    results.extend(loo.unit_rows(loo.by_unit(run, False), study.unit, interval))
    headlines = [it for it in study.quantities(thinned(draws, loo.GROUP_DRAWS)) if it.headline]
    leading = [it for it in headlines if it.name == headlines[0].name and not it.group]
    if isinstance(block := loo.by_group(run), str):
        for name in ["elpd_group", *(f"{it.name}_influence" for it in leading[:1])]:
            results.add(name, "bayes", note=block)
    else:
        results.extend(loo.group_rows(block, leading, interval))
    results.extend(sensitivity_rows(run, interval))
    results.extend(predictive.frequency_rows(replicates, interval))
    return results.frame(**labels_of(run))


def check_prior(
    specification: Specification,
    data: Any,
    *,
    seed: int | None = None,
    interval: float = INTERVAL,
    **reading: Any,
) -> pd.DataFrame:
    """A survey beside what the priors alone expect of its design. No sampler runs."""
    table, seed = accept(specification, data, **reading).table, choose_seed(seed)
    rng, study = np.random.default_rng(seed), analysis(specification, table)
    priors = study.model.priors
    draws = prior_draws(specification, table, _PRIOR_DRAWS, rng)
    results = Results(interval, warnings=list(table.warnings))
    with drawing_at(draws):
        figures, replicates = study.quantities(draws), study.replicates(draws, interval, rng)
    results.add_draws(
        (
            Quantity(it.name, it.draws[~np.isnan(it.draws)], it.group, it.keys, median=True)
            for it in figures
            if it.headline
        ),
        "prior",
    )
    results.extend(predictive.predictive_rows(replicates, interval, "prior"))
    results.notes += [
        "Priors: " + "; ".join(f"{name} ~ {prior}" for name, prior in priors.items()) + ".",
        f"{_PRIOR_DRAWS:,} surveys drawn from the priors, seed {seed}.",
    ]
    return results.frame(title=f"{study.model.title}, from the priors")


def checkable(run: RunSource) -> Run:
    source, run = run, as_run(run)
    for reason in spoilage(run):
        raise InputError(reason if source is run else f"{source}: {reason}")
    if (size := run.diagnostics.total_draws) < loo.LEAST_DRAWS:
        raise InputError(
            f"A check needs at least {loo.LEAST_DRAWS} draws, and this run has {size}."
        )
    return run
