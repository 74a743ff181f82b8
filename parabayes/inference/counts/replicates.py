"""Surveys drawn from a count model, recorded as the real one was."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from parabayes._types import Bools, Floats, Ints
from parabayes.data.counts.table import class_label
from parabayes.inference.analysis import ALARM, MOST_PIT, Replicates, Statistic
from parabayes.inference.counts import partition
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.results import tails
from parabayes.models.backend import segment_sums
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes

_MOST_VALUES = 1_500_000
_LEAST_DRAWS = 400
_PER_GROUP, _MOST_REPLICATES = 200, 50_000
"""One group's check needs a tail that is as many times smaller as there are groups."""
_MOST_DEALT = 4_000_000
_TAIL = 0.05

type _Sums = dict[str, Floats]


def replicates(
    design: Design, parameters: Parameters, interval: float, rng: np.random.Generator
) -> Replicates:
    """Class frequencies are drawn as multinomials, so the cost does not grow with the hosts."""
    fine = partition.fine(design, partition.reach(design, parameters))
    kept = kept_draws(len(parameters.log_mean), len(fine.low))
    cells = design.in_cells(parameters.at(kept))

    def deal(classes: Classes, first: Bools, times: int, _: np.random.Generator) -> Block:
        chances = _chances(design, cells, classes)
        return Block(
            design, classes, first, chances.repeat(times, axis=0) if times > 1 else chances
        )

    return compared(design, fine, deal, len(kept), interval, rng)


def kept_draws(size: int, values: int) -> Ints:
    """Those of so many draws that get a replicate of so many values."""
    kept = min(size, max(_MOST_VALUES // values, _LEAST_DRAWS))
    return np.linspace(0, size - 1, kept).astype(int)


def compared(
    design: Design,
    fine: Classes,
    deal: Callable[[Classes, Bools, int, np.random.Generator], "Block"],
    draws: int,
    interval: float,
    rng: np.random.Generator,
    weight: int = 0,
) -> Replicates:
    """`deal` makes the block of some groups' classes, with each of the `draws` so many times.
    `weight` is the values that it handles for a draw, if they are more than the classes."""
    size, drawable = len(design.groups), partition.coarse(design, fine)
    starts = fine.starts()[np.searchsorted(design.group, np.arange(size + 1))]
    exact = np.bincount(design.group, partition.binned(design)) == 0
    wanted = min(_PER_GROUP * size, _MOST_REPLICATES, _MOST_DEALT * size // max(weight, 1))

    def block_of(first: int, end: int, times: int, rng: np.random.Generator) -> Block:
        rows = slice(starts[first], starts[end])
        return deal(fine.select(rows), drawable[rows], times, rng)

    def own_statistics(sums: _Sums, at: int, rng: np.random.Generator) -> list[Statistic]:
        """With more replicates, for as long as they might show the group to be flagged."""
        found, times = _statistics(sums, exact[at], design.groups[at]), 1
        while times * draws < wanted and min(it.beyond for it in found) < ALARM / size * wanted:
            times = min(10 * times, -(-wanted // draws))
            block = block_of(at, at + 1, times, rng)
            found = _statistics(
                _column(block.sums(block.draw(rng)), 0), exact[at], design.groups[at]
            )
        return found

    def check(task: tuple[slice, np.random.Generator]) -> Any:
        groups, rng = task
        block = block_of(groups.start, groups.stop, 1, rng)
        sums = block.sums(hosts := block.draw(rng))
        own = [
            it
            for j, at in enumerate(range(size)[groups] if size > 1 else ())
            for it in own_statistics(_column(sums, j), at, rng)
        ]
        pit = block.pit(min(1.0, MOST_PIT / design.hosts.sum()), rng)
        return (
            {name: _combined(name, it) for name, it in sums.items()},
            own,
            block.frame(hosts, interval),
            pit,
        )

    blocks = slices(size, 2 * draws * max(len(fine.low), weight) // size)
    tasks = [*zip(blocks, rng.spawn(len(blocks)), strict=True)]
    parts, own, frames, pits = zip(*in_threads(check, tasks, "replicating"), strict=True)
    sums = {
        name: _combined(name, np.stack([it[name] for it in parts], axis=-1)) for name in parts[0]
    }
    statistics = _statistics(sums, exact.all(), None) + [it for part in own for it in part]
    return Replicates(statistics, pd.concat(frames, ignore_index=True), np.concatenate(pits))


def _column(sums: _Sums, at: int) -> _Sums:
    return {name: it[..., at] for name, it in sums.items()}


def _combined(name: str, by_group: Floats) -> Floats:
    """NaN stands for a figure that a group's classes do not give."""
    if name == "maximum":
        return np.asarray(by_group.max(axis=-1))
    return np.where(np.isnan(by_group).all(axis=-1), np.nan, np.nansum(by_group, axis=-1))


def _chances(design: Design, cells: Parameters, classes: Classes) -> Floats:
    """Draws × classes. An open class is one minus the rest, which is exact enough for drawing."""
    closed = np.isfinite(classes.high)
    # An open class is costly, and is worked out here as its first count alone.
    logs = design.class_logs(
        cells, replace(classes, high=np.where(closed, classes.high, classes.low))
    )
    chances = np.exp(np.fmax(logs, -np.inf, out=logs), out=logs)
    chances[:, ~closed] = 0
    cell = np.unique(classes.cell, return_inverse=True)[1]
    below = segment_sums(chances, cell).copy()
    chances[:, ~closed] = np.maximum(1 - below, 0)
    return chances if below.max() <= 1 else np.asarray(chances / np.maximum(below, 1)[:, cell])


@dataclass(frozen=True)
class Block:
    """Some neighbouring groups."""

    design: Design
    classes: Classes
    first: Bools
    """The classes that begin a coarser one."""
    chances: Floats

    @cached_property
    def _cells(self) -> list[slice]:
        edges = np.r_[np.unique(self.classes.cell, return_index=True)[1], len(self.first)]
        return [slice(*it) for it in pairwise(edges)]

    @cached_property
    def _below(self) -> Floats:
        """Draws × classes: the chance of a lower class."""
        return np.hstack([self.chances[:, it].cumsum(axis=1) for it in self._cells]) - self.chances

    def draw(self, rng: np.random.Generator) -> Floats:
        """The survey's frequencies, then one replicate's for each draw."""
        hosts = np.empty((len(self.chances) + 1, len(self.first)))
        hosts[0] = self.classes.weight
        for own in self._cells:
            hosts[1:, own] = rng.multinomial(int(hosts[0, own].sum()), self.chances[:, own])
        return hosts

    def coarse(self, hosts: Floats) -> tuple[Floats, Floats]:
        """These frequencies in the coarser classes, and what each draw expects there."""
        first = np.flatnonzero(self.first)
        hosts, chances = (np.add.reduceat(it, first, axis=1) for it in (hosts, self.chances))
        return hosts, chances * self.design.hosts[self.classes.cell[first]]

    def pit(self, share: float, rng: np.random.Generator) -> Floats:
        """Of this share of the hosts, each under a draw of its own. The mean of the draws has
        been pulled toward the hosts, so that under it small groups would seem to fit too well."""
        hosts = rng.binomial(self.classes.weight.astype(int), share)
        chosen = (
            rng.integers(len(self.chances), size=hosts.sum()),
            np.arange(len(hosts)).repeat(hosts),
        )
        return np.asarray(self._below[chosen] + self.chances[chosen] * rng.random(hosts.sum()))

    def sums(self, hosts: Floats) -> _Sums:
        """Figures that add up over groups, which run along the last axis: the survey's, then each
        replicate's. Those that need the counts themselves start with that from the exact ones."""
        classes, (shown, expected) = self.classes, self.coarse(hosts)
        group = self.design.group[classes.cell]
        member = 1.0 * (group[:, None] == np.unique(group))
        counted = self.design.recorded.select(np.isin(self.design.recorded.cell, classes.cell))
        seen = (self.design.group[counted.cell, None] == np.unique(group)) * counted.weight[:, None]
        # Each draw has its own tail. One that was fitted to the survey would leave fewer of the
        # survey's hosts in it than of a replicate's, in every group, and that adds up.
        tail, mean_tail = (
            (it >= 1 - _TAIL) | np.isinf(classes.high)
            for it in (self._below, self._below.mean(axis=0))
        )
        middle = np.where(np.isinf(classes.high), classes.low, (classes.low + classes.high) / 2)
        found = {}
        for count, name in enumerate(("zeros", "ones")):
            held = (classes.low <= count) & (count <= classes.high)
            known = (held @ member > 0) & ((held & (classes.low < classes.high)) @ member == 0)
            found[name] = np.where(known, hosts[:, held] @ member[held], np.nan)
        largest = np.maximum.reduceat((hosts > 0) * middle, member.argmax(axis=0), axis=1)
        roots, expected = np.sqrt(shown), np.sqrt(expected)
        return found | {
            "tail": hosts @ (member * mean_tail[:, None]),
            "own_tail": tail @ (member * hosts[0, :, None]),
            "replicate_tail": tail * hosts[1:] @ member,
            "hosts": seen.sum(axis=0),
            "total": np.vstack([counted.low @ seen, hosts @ (member * middle[:, None])]),
            "squares": np.vstack([counted.low**2 @ seen, hosts @ (member * middle[:, None] ** 2)]),
            "maximum": np.vstack([((seen > 0) * counted.low[:, None]).max(axis=0), largest]),
            "misfit": (roots[0] - expected) ** 2 @ member[self.first],
            "replicate_misfit": (roots[1:] - expected) ** 2 @ member[self.first],
        }

    def frame(self, hosts: Floats, interval: float) -> pd.DataFrame:
        classes, (hosts, expected) = self.classes.merged(self.first), self.coarse(hosts)
        lower, upper = np.quantile(np.sort(hosts[1:].T), tails(interval), axis=1)
        return pd.DataFrame(
            {
                "group": [self.design.groups[it] for it in self.design.group[classes.cell]],
                "volume": self.design.volume[classes.cell],
                "count": list(map(class_label, classes.low.tolist(), classes.high.tolist())),
                "low": classes.low,
                "high": classes.high,
                "observed": hosts[0],
                "expected": expected.mean(axis=0),
                "lower": lower,
                "upper": upper,
            }
        )


def _statistics(sums: _Sums, exact: bool, group: str | None) -> list[Statistic]:
    figures = {
        name: sums[name] for name in ("zeros", "ones", "tail") if not np.isnan(sums[name][0])
    }
    if exact:
        mean = sums["total"] / sums["hosts"]
        variance = (sums["squares"] - sums["total"] * mean) / np.maximum(sums["hosts"] - 1, 1)
        # Survey and replicates are compared in the same classes, then scaled to the exact figure.
        for name, it in {"mean": mean, "variance": variance, "maximum": sums["maximum"]}.items():
            figures[name] = np.where(
                it[1:] == it[1], it[0], it[1:] * (it[0] / it[1] if it[1] else 1)
            )
    found = {name: Statistic(name, it[0], it[1:], group) for name, it in figures.items()}
    found["tail"] = Statistic(
        "tail", sums["own_tail"], sums["replicate_tail"], group, plain=found["tail"]
    )
    return [
        *found.values(),
        Statistic("freeman_tukey", sums["misfit"], sums["replicate_misfit"], group),
    ]
