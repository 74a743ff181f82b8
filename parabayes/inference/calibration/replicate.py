"""One replicate of a study: a survey is simulated, fitted, and set against its truth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Draws, Floats
from parabayes.data.table import Table
from parabayes.inference.analysis import Analysis
from parabayes.inference.draws import evenly
from parabayes.inference.fitting import sample
from parabayes.inference.jobs.tasks import derive_seed
from parabayes.inference.results import COLUMNS, Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.inference.sampling.settings import Settings
from parabayes.inference.simulation import survey
from parabayes.models.model import accept, model_of
from parabayes.models.specification import Specification

RANKED = 99
"""The truth is ranked among so many draws, evenly spaced along the chains."""

_DOUBLINGS = 3

type Record = dict[str, Any]
"""What is kept of a replicate, in types that JSON can hold."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What all the replicates of a study share."""

    specification: Specification
    table: Table
    seed: int
    sampling: Mapping[str, Any]
    """The sampler's settings that the user chose."""
    interval: float
    classical: bool

    def replicate(self, number: int, point: Draws) -> Record:
        seed = derive_seed(self.seed, number)
        rng = np.random.default_rng(seed)
        try:
            table = survey(self.specification, self.table, point, rng)
            accept(self.specification, table)
        except InputError as error:
            reason = str(error).removeprefix(f"simulated like {self.table.source}: ")
            return {"status": "unfittable", "reason": reason}
        run, found, mixed = self._fit(table, seed)
        study, results = analysis_of(run), Results(self.interval)
        results.add_draws(found)
        if self.classical:
            results.extend(study.classical(self.interval))
        truths = {_key(it.name, it.group, it.keys): it.draws[0] for it in _headline(study, point)}
        rows = []
        for row in results.rows:
            keys = {name: it for name, it in row.items() if name not in COLUMNS}
            if (key := _key(row["quantity"], row["group"], keys)) in truths:
                rows.append(row | {"truth": float(truths[key])})
        for row, it in zip(rows, found, strict=False):  # the posterior's rows come first
            row["rank"] = rank(row["truth"], evenly(it.draws, RANKED), rng)
        if not self.classical:
            rows.append(_likelihood_row(study, point, draws_of(run), rng))
        return {
            "status": "fitted",
            "passed": run.diagnostics.passed,
            "diverged": run.diagnostics.diverged,
            "mixed": mixed,
            "rows": rows,
        }

    def _fit(self, table: Table, seed: int) -> tuple[Run, list[Quantity], bool]:
        """Chains are lengthened until the thinned draws are nearly independent."""
        settings = Settings.choose(
            model_of(self.specification, table).tuning, seed, **self.sampling
        )
        insist = self.sampling.keys() <= {"chains"}
        for _ in range(1 + _DOUBLINGS):
            run = sample(
                self.specification, table, settings, insist=insist, cores=1, predictions=False
            )
            found = _headline(analysis_of(run), draws_of(run))
            if mixed := all(_ess(it.draws, settings.chains) >= RANKED for it in found):
                break
            settings, insist = replace(run.settings, draws=2 * run.settings.draws), False
        return run, found, mixed


def rank(truth: float, draws: Floats, rng: np.random.Generator) -> int:
    """How many draws lie below the truth, with ties broken at random."""
    if np.isnan(truth) or np.isnan(draws).any():
        raise FloatingPointError("a figure that is to be ranked is not a number")
    return int((draws < truth).sum() + rng.integers((draws == truth).sum() + 1))


def _headline(study: Analysis[Any], draws: Draws) -> list[Quantity]:
    return [it for it in study.quantities(draws) if it.headline]


def _key(name: str, group: str | None, keys: Mapping[str, Any]) -> tuple[Any, ...]:
    return name, group, frozenset(it for it in keys.items() if it[1] is not None)


def _ess(draws: Floats, chains: int) -> float:
    from arviz_stats.base import array_stats

    return float(array_stats.ess(draws.reshape(chains, -1), method="bulk"))


def _likelihood_row(
    study: Analysis[Any], point: Draws, draws: Draws, rng: np.random.Generator
) -> Record:
    """The survey's log-likelihood is ranked too. It depends on the data and on all the parameters
    together, so it shows faults that no one parameter does, such as a fit that ignores the data
    (Modrák et al. 2023)."""
    both = {name: np.concatenate([point[name], evenly(it, RANKED)]) for name, it in draws.items()}
    total = np.sum([it.values @ it.weight for it in study.pointwise(both, rng)], axis=0)
    labels = {"quantity": "log_likelihood", "group": None, "method": "bayes"}
    return labels | {"truth": float(total[0]), "rank": rank(total[0], total[1:], rng)}
