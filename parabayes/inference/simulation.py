"""Surveys simulated in the design of a real one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from parabayes._arguments import choose_seed
from parabayes._errors import InputError, listing
from parabayes._types import Draws
from parabayes.data.table import Table
from parabayes.inference.analysis import analysis
from parabayes.inference.results import Results
from parabayes.inference.runs.run import Run, as_run
from parabayes.inference.sampling.building import prior_draws
from parabayes.inference.truth import Truth, shown
from parabayes.models.model import accept, model_of
from parabayes.models.specification import Specification

_ABSURD = 1e100


def simulate(
    specification: Specification | Run | str | PathLike[str],
    data: Any = None,
    *,
    truth: Any = None,
    seed: int | None = None,
    with_truth: bool = False,
    **reading: Any,
) -> Any:
    """A simulated table with the groups, sizes and classes of `data`, ready for `fit`.

    Without a `truth`, the parameters are drawn from the priors. It may be `"fit"`, for the
    posterior medians of a fit to `data`; a run or its path, for that run's; values such as
    `{"k": 0.3}`, with the rest from a fit; or `[run, {"k": 0.3}]`. `simulate(run)` takes the
    model, the design and the truth from the run.

    The table's `notes` give the seed and the parameters. With `with_truth`, the result is the
    table and a results table of the true value of every figure.
    """
    if isinstance(specification, Run | str | PathLike):
        run = as_run(specification)
        specification, data = run.specification, run.table if data is None else data
        truth = run if truth is None else [run, truth]
    elif data is None:
        raise InputError("Give the data whose design is to be simulated, or a run.")
    table, seed = accept(specification, data, **reading).table, choose_seed(seed)
    rng = np.random.default_rng(seed)
    if truth is None:
        point = prior_draws(specification, table, 1, rng)
    else:
        point = Truth.of(truth).point(specification, table, seed)
    stated = ", ".join(
        f"{name} = {shown(point[name])}" for name in model_of(specification, table).priors
    )
    note = f"Simulated with seed {seed}, at {stated}."
    simulated = replace(survey(specification, table, point, rng), notes=(note,))
    if not with_truth:
        return simulated
    results = Results(notes=[note])
    for it in analysis(specification, simulated).quantities(point):
        results.add(it.name, "truth", it.draws[0], group=it.group, **it.keys)
    return simulated, results.frame(title=simulated.source)


def survey(
    specification: Specification, table: Table, point: Draws, rng: np.random.Generator
) -> Table:
    """One survey at a single draw, or an `InputError` if no file could hold it."""
    with drawing_at(point):
        if not all(np.isfinite(it).all() for it in point.values()):
            raise ValueError
        simulated = analysis(specification, table).simulate(point, rng)
    return replace(simulated, source=f"simulated like {table.source}")


@contextmanager
def drawing_at(draws: Draws) -> Iterator[None]:
    """For surveys at draws from a prior, which can be too extreme for NumPy's generators."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ValueError as error:
        extreme = [
            name
            for name, it in draws.items()
            if not ((abs(it) > 1 / _ABSURD) & (abs(it) < _ABSURD) & (it != 1)).all()
        ]
        if isinstance(error, InputError) or not extreme:
            raise
        raise InputError(
            f"The priors are too vague to simulate from: they put {listing(extreme)} at the very "
            "end of its range. Give firmer ones."
        ) from None
