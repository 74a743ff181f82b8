"""Leave-one-out cross-validation, by Pareto-smoothed importance sampling."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import logsumexp

from parabayes._errors import listing
from parabayes._numbers import figure
from parabayes._types import Bools, Floats
from parabayes.inference.analysis import Pointwise
from parabayes.inference.draws import thinned
from parabayes.inference.results import Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of, draws_of

LEAST_DRAWS = 100
GROUP_DRAWS = 800


def smoothed(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """From draws × units: the log weights that leave each unit out, and their Pareto k."""
    from arviz_stats.base import array_stats

    values = np.ascontiguousarray(log_likelihood.T)
    weights, shape = np.full(values.shape, -np.log(values.shape[1])), np.zeros(len(values))
    # A unit that all draws find equally likely has no tail to fit, and changes nothing.
    lowest = np.partition(values, 20, axis=1)
    varies = ~(lowest[:, 20] - lowest[:, :20].min(axis=1) < 1e-12)
    if varies.any():
        with np.errstate(all="ignore"):  # weights that overflow give a Pareto k that fails
            weights[varies], shape[varies] = array_stats.psislw(values[varies])
    return weights.T, np.nan_to_num(shape, nan=np.inf, posinf=np.inf)


@dataclass(frozen=True)
class Loo:
    """One of each for each distinct unit, which stands for `weight` identical ones."""

    labels: list[str]
    weight: Floats
    elpd: Floats
    penalty: Floats
    pareto_k: Floats
    draws: int

    @classmethod
    def of(cls, blocks: Iterable[Pointwise]) -> "Loo":
        labels, columns, draws = [], [], 0
        for block in blocks:
            weights, pareto_k = smoothed(block.values)
            draws = len(block.values)
            elpd, fitted = (
                logsumexp(weights + block.values, axis=0),
                logsumexp(block.values, axis=0),
            )
            if block.given is None:
                fitted -= np.log(draws)
            else:
                elpd -= logsumexp(weights + block.given, axis=0)
                fitted -= logsumexp(block.given, axis=0)
            labels += block.labels
            columns.append([block.weight, elpd, fitted - elpd, pareto_k])
        weight, elpd, penalty, pareto_k = np.concatenate(columns, axis=1)
        return cls(labels, weight, elpd, penalty, pareto_k, draws)

    @property
    def limit(self) -> float:
        """The largest Pareto k at which so many draws suffice (Vehtari et al. 2024)."""
        return float(min(1 - 1 / np.log10(self.draws), 0.7))

    @property
    def unreliable(self) -> Bools:
        return self.pareto_k > self.limit

    def total(self, values: Floats) -> tuple[float, float]:
        """The sum over all units, with its standard error."""
        total = float(self.weight @ values)
        return total, float(np.sqrt(self.weight @ (values - total / self.weight.sum()) ** 2))

    def warnings(self, unit: str) -> list[str]:
        if not self.unreliable.any():
            return []
        return [
            f"Leaving out one {unit} is unreliable for {self.weight[self.unreliable].sum():,.0f} "
            "of "
            f"{self.weight.sum():,.0f}, whose Pareto k is above {self.limit:.2f}: "
            f"{listing(np.array(self.labels)[self.unreliable])}. They weigh heavily on the fit."
        ]


@lru_cache(maxsize=32)
def by_unit(run: Run, positives: bool) -> Loo:
    """With `positives`, a count model's positives alone, each predicted given that it is one."""
    only = {"positives": True} if positives else {}
    return Loo.of(
        analysis_of(run).pointwise(draws_of(run), np.random.default_rng(run.seed), **only)
    )


@lru_cache(maxsize=32)
def by_group(run: Run) -> Pointwise | str:
    """At the `thinned` draws, since each needs an integral for each group."""
    return analysis_of(run).groupwise(
        thinned(draws_of(run), GROUP_DRAWS), np.random.default_rng(run.seed)
    )


def unit_rows(loo: Loo, unit: str, interval: float) -> Results:
    results, note = Results(interval, warnings=loo.warnings(unit)), f"leaving out one {unit}"
    results.add("elpd", "bayes", *loo.total(loo.elpd), note=note)
    results.add("p_loo", "bayes", loo.total(loo.penalty)[0], note="effective parameters")
    results.add(
        "pareto_k", "bayes", loo.pareto_k.max(), note=f"the largest; reliable to {loo.limit:.2f}"
    )
    return results


def group_rows(block: Pointwise, leading: list[Quantity], interval: float) -> Results:
    """Each group's prediction from the others, and its influence on the leading figures."""
    loo = Loo.of([block])
    results = Results(interval, warnings=loo.warnings("group"))
    results.add("elpd_group", "bayes", loo.elpd.sum(), note="leaving out one group")
    for at, group in enumerate(loo.labels):
        results.add("elpd_group", "bayes", loo.elpd[at], group=group)
    for at, group in enumerate(loo.labels):
        note = "unreliable" if loo.unreliable[at] else ""
        results.add("pareto_k", "bayes", loo.pareto_k[at], group=group, note=note)
    weights, largest = np.exp(smoothed(block.values)[0]), []
    for it in leading:
        influence = _influence(it, weights)
        for at, group in enumerate(loo.labels):
            note = "unreliable" if loo.unreliable[at] else ""
            results.add(
                f"{it.name}_influence", "bayes", influence[at], group=group, note=note, **it.keys
            )
        most = int(np.abs(influence).argmax())
        largest.append((abs(influence[most]) / it.draws.std(), loo.labels[most], it.name))
    if largest:
        size, group, name = max(largest)
        results.notes.append(
            f"A group's influence is {name} with it, less {name} without it. The largest is that "
            f"of {group}: {figure(size, digits=2)} posterior sds."
        )
    return results


def _influence(it: Quantity, weights: Floats) -> Floats:
    if not it.median:
        return np.asarray(it.draws.mean() - it.draws @ weights)
    order = np.argsort(it.draws)
    middle = (weights[order].cumsum(axis=0) >= 0.5).argmax(axis=0)
    return np.asarray(np.median(it.draws) - it.draws[order][middle])
