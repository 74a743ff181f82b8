"""Leave-one-out cross-validation, by Pareto-smoothed importance sampling."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain

import numpy as np

from parabayes._errors import listing
from parabayes._numbers import figure
from parabayes._types import Bools, Floats, Ints
from parabayes.inference.analysis import Pointwise
from parabayes.inference.checks.pareto import smoothed
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.results import Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of, draws_of

LEAST_DRAWS = 100
GROUP_DRAWS = 800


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
        labels, columns, draws = zip(
            *in_threads(_left_out, chain.from_iterable(map(_split, blocks)), "leaving out"),
            strict=True,
        )
        weight, elpd, penalty, pareto_k = np.concatenate(columns, axis=1)
        return cls(
            [it for part in labels for it in part], weight, elpd, penalty, pareto_k, draws[0]
        )

    @property
    def limit(self) -> float:
        """The largest Pareto k at which so many draws suffice (Vehtari et al. 2024)."""
        return float(min(1 - 1 / np.log10(self.draws), 0.7))

    @property
    def unreliable(self) -> Bools:
        return self.pareto_k > self.limit

    def spread(self, units: Ints, weight: Floats) -> "Loo":
        """With these units, which may repeat, at other weights."""
        own = (it[units] for it in (self.elpd, self.penalty, self.pareto_k))
        return Loo([self.labels[it] for it in units], weight, *own, self.draws)  # type: ignore[arg-type,call-arg]

    def total(self, values: Floats) -> tuple[float, float]:
        """The sum over all units, with its standard error as ArviZ and R's loo define it."""
        total, units = float(self.weight @ values), self.weight.sum()
        squares = self.weight @ (values - total / units) ** 2
        return total, float(np.sqrt(squares * units / max(units - 1, 1)))

    def warnings(self, unit: str) -> list[str]:
        if not self.unreliable.any():
            return []
        return [
            f"Leaving out one {unit} is unreliable for {self.weight[self.unreliable].sum():,.0f} "
            "of "
            f"{self.weight.sum():,.0f}, whose Pareto k is above {self.limit:.2f}: "
            f"{listing(np.array(self.labels)[self.unreliable])}. They weigh heavily on the fit."
        ]


def _left_out(block: Pointwise) -> tuple[list[str], Floats, int]:
    values = np.ascontiguousarray(block.values.T)
    weights, pareto_k = smoothed(values)

    def log_means(logs: Floats) -> Floats:
        """Without the unit, and with it."""
        top = logs.max(axis=1)
        scaled = np.exp(logs - top[:, None])
        with np.errstate(divide="ignore"):  # where one draw has all the weight, it may underflow
            left_out = np.log(np.einsum("ud,ud->u", weights, scaled)) + top
        return np.array([np.maximum(left_out, logs.min(axis=1)), np.log(scaled.mean(axis=1)) + top])

    elpd, fitted = log_means(values) - (0 if block.given is None else log_means(block.given.T))
    return block.labels, np.array([block.weight, elpd, fitted - elpd, pareto_k]), values.shape[1]


def _split(whole: Pointwise) -> list[Pointwise]:
    return [
        Pointwise(
            whole.values[:, it],
            whole.weight[it],
            whole.labels[it],
            None if whole.given is None else whole.given[:, it],
        )
        for it in slices(len(whole.labels), len(whole.values))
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
    notes = np.where(loo.unreliable, "unreliable", "").tolist()
    for at, (group, note) in enumerate(zip(loo.labels, notes, strict=True)):
        results.add("pareto_k", "bayes", loo.pareto_k[at], group=group, note=note)
    weights = np.vstack([smoothed(it.values.T)[0] for it in _split(block)]).T
    largest = []
    for it in leading:
        influence = _influence(it, weights)
        for at, (group, note) in enumerate(zip(loo.labels, notes, strict=True)):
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
