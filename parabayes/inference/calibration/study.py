"""Calibration: does the fit recover what its surveys were simulated from?"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from parabayes._arguments import require_whole
from parabayes._errors import InputError, warn
from parabayes._files import Location
from parabayes._types import Draws
from parabayes.data.table import digest
from parabayes.inference.calibration.outcome import Calibration
from parabayes.inference.calibration.replicate import RANKED, Recipe, Record
from parabayes.inference.jobs.folder import NOTES, claimed, kept_seed, read_json, write, write_csv
from parabayes.inference.jobs.tasks import Failure, fingerprint
from parabayes.inference.jobs.workers import Engine
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.sampling.building import prior_draws
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.truth import Truth
from parabayes.inference.versions import versions
from parabayes.models.model import accept, model_of
from parabayes.models.specification import Specification, is_extended

REPLICATES = 200
_MOST_REPLICATES = 100_000


def calibrate(
    specification: Specification,
    data: Any,
    *,
    truth: Any = None,
    replicates: int = REPLICATES,
    seed: int | None = None,
    out: Location | None = None,
    interval: float = INTERVAL,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **reading: Any,
) -> Calibration:
    """Simulate surveys in the design of `data`, and fit each.

    Without a `truth`, each survey's parameters are drawn from the priors, and the ranks of the
    true values among the posterior draws are tested for uniformity. With one, given as for
    `simulate`, the posterior and the classical estimators are judged by bias, RMSE and coverage.

    With a folder `out`, replicates are kept as they finish, and a second call does only those that
    are missing. `workers` and `scheduler` are as for `batch`, and the rest as for `fit`.
    """
    table = accept(specification, data, **reading).table
    require_whole("--replicates", replicates, 2, _MOST_REPLICATES)
    tails(interval)
    engine = Engine(workers=workers, scheduler=scheduler, progress=progress)
    fixed = None if truth is None else Truth.of(truth)
    given = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
    sampling = {name: it for name, it in given.items() if it is not None}
    settings = Settings.choose(model_of(specification, table).tuning, seed, **sampling)
    if settings.draws * settings.chains < RANKED:
        raise InputError(f"Calibration needs at least {RANKED} draws in all. Ask for more --draws.")

    def study(seed: int, folder: Path | None) -> Calibration:
        recipe = Recipe(
            specification=specification,
            table=table,
            seed=seed,
            sampling=sampling,
            interval=interval,
            classical=fixed is not None,
        )
        records = _records(recipe, _points(recipe, fixed, replicates), engine, folder)
        return Calibration.of(recipe, records, None if fixed is None else str(fixed))

    if out is None:
        found = study(settings.seed, None)
    else:
        with claimed(out, "calibration", [data, reading.get("summaries")]) as folder:
            found = study(kept_seed(folder, seed), folder)
            write_csv(folder / "results.csv", found.summary())
            write_csv(folder / "replicates.csv", found.replicates)
    warn(found.warnings)
    return found


def _points(recipe: Recipe, truth: Truth | None, size: int) -> list[Draws]:
    """Each replicate's parameters. A longer study begins with those of a shorter one."""
    if truth is not None:
        return [truth.point(recipe.specification, recipe.table, recipe.seed)] * size
    rng = np.random.default_rng(recipe.seed)
    draws = prior_draws(recipe.specification, recipe.table, size, rng)
    return [{name: it[at : at + 1] for name, it in draws.items()} for at in range(size)]


def _records(
    recipe: Recipe, points: list[Draws], engine: Engine, folder: Path | None
) -> list[Record]:
    paths: dict[int, Path] = {}
    # Nothing tells whether a user's `build` is what it was, so its replicates are not kept.
    if folder and not is_extended(recipe.specification):
        shared = _identity(recipe)
        for number, point in enumerate(points, 1):
            # Rounded, since another processor may differ in the last digit.
            values = {name: [f"{it:.9g}" for it in np.ravel(point[name])] for name in point}
            paths[number] = folder / NOTES / f"{number}-{fingerprint(shared, values)[:12]}.json"
    records = {number: it for number, path in paths.items() if (it := read_json(path))}
    tasks = {
        number: partial(recipe.replicate, number, point)
        for number, point in enumerate(points, 1)
        if number not in records
    }
    with engine.running(tasks, noun="replicates", done=len(records)) as outcomes:
        for number, outcome in outcomes:
            if isinstance(outcome, Failure):
                outcome = {"status": "failed", "reason": outcome.reason}
            elif paths:
                write(paths[number], json.dumps(outcome).encode())
            records[number] = outcome
    return [records[number] for number in sorted(records)]


def _identity(recipe: Recipe) -> str:
    content = {"specification": recipe.specification.to_json(), "table": digest(recipe.table)}
    return fingerprint(vars(recipe) | content, versions())
