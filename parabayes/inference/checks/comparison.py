"""Which of several runs predicts the same data best, and what they disagree on."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._numbers import figure
from parabayes._types import Floats
from parabayes.data.counts.hosts import Hosts
from parabayes.data.counts.table import Counts
from parabayes.data.table import Table
from parabayes.inference.analysis import SIDE_BY_SIDE
from parabayes.inference.checks.check import checkable
from parabayes.inference.checks.loo import Loo, by_group, by_unit
from parabayes.inference.results import INTERVAL, Results
from parabayes.inference.runs.run import Run, RunSource, analysis_of, draws_of, remarks_of

_MOST_STACKED = 1_000_000
_FEW = 20


def is_clear(difference: float, sd: float) -> bool:
    """Below 4, or two standard errors, a difference in elpd may be noise (Sivula et al. 2025)."""
    return abs(difference) > max(4.0, 2 * sd)


def compare(
    runs: RunSource | Iterable[RunSource] | Mapping[str, RunSource],
    *more: RunSource,
    interval: float = INTERVAL,
) -> pd.DataFrame:
    """Cross-validated elpd, its differences and stacking weights, as a results table, best first.

    Give the runs or their paths one by one, in a list, or in a dictionary that names them. They
    must be fits to the same data. If some are truncated, all are compared on the positives alone.
    """
    named = _named(runs, more)
    studies = {name: analysis_of(run) for name, run in named.items()}
    of_counts = all(isinstance(it.table, Counts | Hosts) for it in named.values())
    cut = {it.truncated for it in studies.values()}
    results = Results(interval)
    loos = _matched(named, len(cut) == 2 and of_counts)
    _require_same_data(named, loos)
    unit = next(iter(studies.values())).unit
    _add_ranking(results, loos, "elpd", unit)
    if len(cut) == 2:
        results.notes.append(
            "Some of these models are truncated, so all are compared on the positives alone, each "
            "predicted given that it is positive, as Grenfell et al. (1990) do."
        )
    elif unit != "site":  # where it is, the groups have just been left out
        blocks = {name: by_group(it) for name, it in named.items()}
        groups = {name: Loo.of([it]) for name, it in blocks.items() if not isinstance(it, str)}
        alike = {frozenset(it.labels) for it in groups.values()}
        with_means = {it.further_data is None for it in studies.values()}
        if len(groups) == len(named) and len(alike) == 1 and len(with_means) < 2:
            _add_ranking(results, groups, "elpd_group", "group")
    for name, study in studies.items():
        results.add_draws(
            replace(it, keys={**it.keys, "run": name})
            for it in study.disputed(draws_of(named[name]))
        )
    results.rows.sort(
        key=lambda row: (
            ("", *SIDE_BY_SIDE).index(row["quantity"]) if row["quantity"] in SIDE_BY_SIDE else 0
        )
    )
    if of_counts:
        results.notes.append(
            "Models that fit alike can disagree on detection and on the true negatives."
        )
    for name, run in named.items():
        results.notes.append(f"{name}: {analysis_of(run).model.description}.")
        said = [*run.diagnostics.warnings, *remarks_of(run).warnings]
        results.warnings += [f"{name}: {it}" for it in said]
    diagnostics = {
        "passed": all(run.diagnostics.passed for run in named.values()),
        "runs": {name: run.diagnostics.to_dict() for name, run in named.items()},
    }
    return results.frame(
        title=f"{next(iter(named.values())).table.source}: comparison", diagnostics=diagnostics
    )


def run_names(sources: list[RunSource], unsaved: str) -> list[str]:
    """Each file's stem, or a number for a run that has no file. Numbered if any two are alike."""
    names = [
        f"{unsaved} {at}" if isinstance(it, Run) else Path(it).stem
        for at, it in enumerate(sources, 1)
    ]
    if len(set(names)) < len(names):
        return [f"{at}: {name}" for at, name in enumerate(names, 1)]
    return names


def _named(first: Any, more: tuple[RunSource, ...]) -> dict[str, Run]:
    if isinstance(first, Mapping) and not more:
        names, sources = [str(it) for it in first], list(first.values())
    else:
        sources = [*([first] if isinstance(first, Run | str | PathLike) else first), *more]
        names = run_names(sources, "run")
    if len(sources) < 2:
        raise InputError("A comparison needs two or more runs.")
    return dict(zip(names, map(checkable, sources), strict=True))


def _matched(runs: Mapping[str, Run], positives: bool) -> dict[str, Loo]:
    """Each run's cross-validation. If any tells a class's hosts apart, all are listed by row."""
    loos, rows = {name: by_unit(it, positives) for name, it in runs.items()}, {}
    for name, run in runs.items():
        if members := analysis_of(run).members(positives):
            rows[name] = loos[name].spread(*members)
    for name in loos.keys() - rows.keys() if rows else ():
        listed, own = next(iter(rows.values())), loos[name]
        units = pd.Index(own.labels).get_indexer(pd.Index(listed.labels))
        if (units >= 0).all() and np.array_equal(np.bincount(units, listed.weight), own.weight):
            loos[name] = own.spread(units, listed.weight)
    return loos | rows


def _require_same_data(runs: Mapping[str, Run], loos: Mapping[str, Loo]) -> None:
    units = {name: sorted(zip(it.labels, it.weight, strict=True)) for name, it in loos.items()}
    further = {name: analysis_of(it).further_data for name, it in runs.items()}
    first, *others = runs
    for other in others:
        if (
            units[other] != units[first]
            or len({further[first], further[other]} - {None}) > 1
            or not _same_rows(runs[first].table, runs[other].table)
        ):
            tables = [runs[it].table for it in (first, other)]
            if any(isinstance(it, Hosts) for it in tables) and tables[0].source == tables[1].source:
                raise InputError(
                    f"{first} and {other} are fits to different rows of {tables[0].source}, or to "
                    "rows grouped differently, so their elpd cannot be compared. If one left out "
                    "rows that lack a covariate, leave them out of the other too, as with --where "
                    "'age>=0'."
                )
            raise InputError(
                f"{first} and {other} are fits to different data ({runs[first].table.source} and "
                f"{runs[other].table.source}), or to data grouped differently, so their elpd "
                "cannot be compared."
            )


def _same_rows(one: Table, other: Table) -> bool:
    if not (isinstance(one, Hosts) and isinstance(other, Hosts)):
        return True
    ours, theirs = (it.covariates.to_frame() for it in (one, other))
    shared = [it for it in ours if it in theirs and ours[it].dtype == theirs[it].dtype]
    return np.array_equal(one.low, other.low) and ours[shared].equals(theirs[shared])


def _add_ranking(results: Results, loos: Mapping[str, Loo], quantity: str, unit: str) -> None:
    elpd = {name: it.elpd[np.argsort(it.labels, kind="stable")] for name, it in loos.items()}
    first = next(iter(loos.values()))
    units = replace(first, weight=first.weight[np.argsort(first.labels, kind="stable")])
    order = sorted(elpd, key=lambda name: -units.total(elpd[name])[0])
    gaps = {name: units.total(elpd[name] - elpd[order[0]]) for name in order}
    for name in order:
        total, sd = units.total(elpd[name])
        # Groups differ in size, so the spread of their elpd says nothing. That of differences does.
        sd = sd if quantity == "elpd" else np.nan
        results.add(quantity, "bayes", total, sd, note=f"leaving out one {unit}", run=name)
        results.warnings += [f"{name}: {it}" for it in loos[name].warnings(unit)]
    for name in order:
        results.add(f"{quantity}_diff", "bayes", *gaps[name], note=f"against {order[0]}", run=name)
    if quantity == "elpd":
        for name, weight in zip(
            order, stacking([elpd[it] for it in order], units.weight), strict=True
        ):
            results.add("weight", "bayes", weight, note="stacking", run=name)
        for name in order:
            results.add("p_loo", "bayes", loos[name].total(loos[name].penalty)[0], run=name)
    gap, sd = gaps[order[1]]
    if -gap <= 2 * sd:
        clear = "which the data cannot tell from no difference"
    elif not is_clear(gap, sd):
        clear = "which is too little to matter"
    else:
        clear = "though with so few the SE is rough" if units.weight.sum() < _FEW else "clearly"
    results.conclude(
        f"For a new {unit}, {order[0]} predicts best. It leads {order[1]} by "
        f"{figure(-gap, digits=3)} "
        f"(SE {figure(sd, digits=2)}), {clear}."
    )


def stacking(elpd: list[Floats], weight: Floats) -> Floats:
    """ArviZ's stacking weights. It takes one value a host, so each distinct unit is repeated."""
    import xarray as xr
    from arviz_stats import compare as arviz_compare
    from arviz_stats.utils import ELPDDataLOO

    repeats = np.round(weight * min(1, _MOST_STACKED / weight.sum())).astype(int)
    # Only differences between models matter, and small ones cannot underflow.
    values = np.repeat(np.maximum(elpd - np.max(elpd, axis=0), -30), repeats, axis=1)
    about = {"se": 0.0, "p": 0.0, "n_samples": 0, "scale": "log", "warning": False, "good_k": None}
    table = arviz_compare(
        {
            str(at): ELPDDataLOO(
                elpd=it.sum(), elpd_i=xr.DataArray(it), n_data_points=len(it), **about
            )
            for at, it in enumerate(values)
        },
        method="stacking",
        round_to="none",
    )
    weights = np.clip(
        table.loc[[str(at) for at in range(len(values))], "weight"].to_numpy(float), 0, 1
    )
    return np.asarray(np.round(weights / weights.sum(), 10))
