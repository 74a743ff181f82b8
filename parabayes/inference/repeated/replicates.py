"""Surveys drawn from the model of repeated samples, and checked host by host."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from parabayes._types import Draws, Floats, Ints
from parabayes.data.counts.table import class_label
from parabayes.inference.analysis import MOST_PIT, Replicates, Statistic, against_replicates
from parabayes.inference.draws import evenly, thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.models.repeated.cells import Cells
from parabayes.models.repeated.model import RepeatedModel

_MOST_SLIDES, _LEAST_DRAWS, _MOST_DRAWS = 20_000_000, 400, 2000
_MOST_APART = 4
"""Hosts who are positive on more samples than this are counted together."""
_TAIL = 0.95

type _Figures = dict[str, Any]


def surveys(model: RepeatedModel, draws: Draws, rng: np.random.Generator) -> Iterator[Ints]:
    """Each slide's count, at each draw."""
    for block in slices(len(draws["mean"]), len(model.cells.hosts)):
        for linear in model.system.at({name: it[block] for name, it in draws.items()}):
            yield model.cells.draw(linear, rng)


def replicates(
    model: RepeatedModel, draws: Draws, interval: float, rng: np.random.Generator
) -> Replicates:
    table, measure = model.table, _Measure(model.cells)
    draws = thinned(
        draws, int(np.clip(_MOST_SLIDES // len(table.count), _LEAST_DRAWS, _MOST_DRAWS))
    )

    def measured(task: tuple[slice, np.random.Generator]) -> list[_Figures]:
        some = {name: it[task[0]] for name, it in draws.items()}
        return [measure(it) for it in surveys(model, some, task[1])]

    blocks = slices(len(draws["mean"]), len(table.count))
    tasks = [*zip(blocks, rng.spawn(len(blocks)), strict=True)]
    found, seen = (
        [*(it for own in in_threads(measured, tasks, "replicates") for it in own)],
        measure(table.count),
    )
    drawn: _Figures = {name: np.array([it[name] for it in found]) for name in seen}
    totals, classes = (drawn.pop(it) for it in ("totals", "classes"))
    statistics = [
        Statistic(name, float(seen[name]), it) for name, it in drawn.items() if it.ndim == 1
    ]
    statistics += [
        Statistic(name.removeprefix("group_"), seen[name][at], it[:, at], group)
        for name, it in drawn.items()
        if it.ndim == 2
        for at, group in enumerate(table.groups)
    ]
    low, high = measure.edges, np.r_[measure.edges[1:] - 1, np.inf]
    frame = pd.DataFrame({"group": None, "low": low, "high": high})
    frame["total"] = [class_label(*ends) for ends in zip(low, high, strict=True)]
    frame["observed"], frame["expected"] = seen["classes"], classes.mean(axis=0)
    by_host = against_replicates(
        [], pd.DataFrame({"observed": seen["totals"]}), totals, interval, rng
    )
    expected = against_replicates([], frame, classes, interval, rng).expected
    return Replicates(statistics, expected, by_host.pit)


@dataclass(frozen=True)
class _Measure:
    """The figures of a survey with this table's design."""

    cells: Cells

    def __call__(self, count: Ints) -> _Figures:
        table, owner = self.cells.table, self.cells.owner
        of_sample, of_host = (np.bincount(it, count) for it in (table.sample, table.host))
        means, positive = of_host / self._volumes[1], of_host > 0
        times = np.bincount(owner, of_sample > 0).astype(int).clip(max=_MOST_APART)
        shares = np.bincount(times, minlength=_MOST_APART + 1) / len(times)
        found: _Figures = {"positive": positive.mean()}
        for samples in range(1, min(self._most_samples, _MOST_APART) + 1):
            more = "_or_more" * (samples == _MOST_APART < self._most_samples)
            found |= (
                {f"positive_on_{samples}{more}": shares[samples]} if self._most_samples > 1 else {}
            )
        found |= _within("sample", of_sample / self._volumes[0], owner)
        found |= _within("slide", count / self.cells.volume, table.sample)
        found |= {"mean": means.mean(), "maximum": means.max()}
        found["tail"] = np.quantile(means[positive], _TAIL) if positive.any() else 0.0
        if len(table.groups) > 1:
            hosts = np.bincount(table.group)
            found["group_positive"] = np.bincount(table.group, positive) / hosts
            found["group_mean"] = np.bincount(table.group, means) / hosts
        held = np.searchsorted(self.edges, of_host, "right") - 1
        found["classes"] = np.bincount(held, minlength=len(self.edges))
        return found | {"totals": evenly(of_host, MOST_PIT)}

    @cached_property
    def edges(self) -> Floats:
        """Of classes of a host's total: 0, 1, 2-3 and so on, until one is past the survey's."""
        table = self.cells.table
        largest = int(np.bincount(table.host, table.count).max())
        return np.append(0, 2.0 ** np.arange(largest.bit_length() + 1))

    @cached_property
    def _most_samples(self) -> int:
        return int(np.bincount(self.cells.owner).max())

    @cached_property
    def _volumes(self) -> list[Floats]:
        """Of each sample, and of each host."""
        table = self.cells.table
        return [np.bincount(it, self.cells.volume) for it in (table.sample, table.host)]


def _within(name: str, values: Floats, owner: Ints) -> _Figures:
    """Over the pairs that have one owner: the share with one positive and one not, and the mean
    square of the difference in log(1 + count) between two positives."""
    if len(values) == owner[-1] + 1:
        return {}
    size, positive = np.bincount(owner), np.bincount(owner, values > 0)
    logs, squares = (np.bincount(owner, np.log1p(values) ** power) for power in (1, 2))
    return {
        f"{name}s_disagree": positive @ (size - positive) / (size @ (size - 1) / 2),
        f"{name}_scatter": (positive @ squares - logs @ logs)
        / np.maximum(positive @ (positive - 1) / 2, 1),
    }
