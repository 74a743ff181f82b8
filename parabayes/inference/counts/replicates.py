"""Surveys drawn from a count model, recorded as the real one was."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from parabayes._types import Bools, Floats
from parabayes.data.counts.table import class_label
from parabayes.inference.analysis import Replicates, Statistic
from parabayes.inference.counts import partition
from parabayes.inference.results import tails
from parabayes.models.backend import segment_sums
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes

_MOST_VALUES = 1_500_000
_LEAST_DRAWS = 400
_PER_GROUP, _MOST_REPLICATES = 200, 50_000
_SUSPECT = 3
"""A group with no more replicates than this beyond it is given further ones."""
_TAIL = 0.05
_MOST_PIT = 2000


def replicates(
    design: Design, parameters: Parameters, interval: float, rng: np.random.Generator
) -> Replicates:
    """Class frequencies are drawn as multinomials, so the cost does not grow with the hosts."""
    fine = partition.fine(design, partition.reach(design, parameters))
    size = len(parameters.log_mean)
    kept = np.linspace(0, size - 1, min(size, max(_MOST_VALUES // len(fine.low), _LEAST_DRAWS)))
    cells = design.in_cells(parameters.at(kept.astype(int)))
    starts = fine.starts()[np.searchsorted(design.group, np.arange(len(design.groups) + 1))]
    drawable = partition.coarse(design, fine)
    exact = np.bincount(design.group, partition.binned(design)) == 0
    # One group's check needs a tail this many times smaller than the replicates can show.
    further = int(np.ceil(min(_PER_GROUP * len(exact), _MOST_REPLICATES) / len(kept)))
    sums, frames, pits, by_group = [], [], [], []
    for at, name in enumerate(design.groups):
        rows = np.arange(starts[at], starts[at + 1])
        classes = fine.select(rows)
        counted = design.recorded.select(design.group[design.recorded.cell] == at)
        group = _Group(classes, drawable[rows], counted, _chances(design, cells, classes))
        hosts = group.draw(rng)
        sums.append(group.sums(hosts))
        frames.append(_frame(design, group, hosts, interval))
        pits.append(group.pit(min(1.0, _MOST_PIT / design.hosts.sum()), rng))
        own = _statistics(sums[-1:], exact[at], name)
        if further > 1 and min(it.beyond for it in own) <= _SUSPECT:
            group = replace(group, chances=group.chances.repeat(further, axis=0))
            own = _statistics([group.sums(group.draw(rng))], exact[at], name)
        by_group += own if len(exact) > 1 else []
    statistics = _statistics(sums, exact.all(), None) + by_group
    return Replicates(statistics, pd.concat(frames, ignore_index=True), np.concatenate(pits))


def _chances(design: Design, cells: Parameters, classes: Classes) -> Floats:
    """Draws × classes. An open class is one minus the rest, which is exact enough for drawing."""
    closed = np.isfinite(classes.high)
    chances = np.zeros((len(cells.log_mean), len(closed)))
    if closed.any():
        chances[:, closed] = np.nan_to_num(np.exp(design.class_logs(cells, classes.select(closed))))
    cell = np.unique(classes.cell, return_inverse=True)[1]
    below = segment_sums(chances, cell).copy()
    chances[:, ~closed] = np.maximum(1 - below, 0)
    return np.asarray(chances / np.maximum(below, 1)[:, cell])


@dataclass(frozen=True)
class _Group:
    classes: Classes
    first: Bools
    """The classes that begin a coarser one."""
    counted: Classes
    """The group as it was recorded."""
    chances: Floats

    @property
    def _cells(self) -> list[Bools]:
        return [self.classes.cell == it for it in np.unique(self.classes.cell)]

    def draw(self, rng: np.random.Generator) -> Floats:
        """The survey's frequencies, then one replicate's for each draw."""
        hosts = np.vstack([self.classes.weight, self.chances])
        for own in self._cells:
            hosts[1:, own] = rng.multinomial(int(hosts[0, own].sum()), self.chances[:, own])
        return hosts

    def coarse(self, hosts: Floats) -> tuple[Floats, Floats]:
        """These frequencies in the coarser classes, and what each draw expects there."""
        expected = self.chances * self.classes.total(1.0)[self.classes.cell]
        first = np.flatnonzero(self.first)
        return np.add.reduceat(hosts, first, axis=1), np.add.reduceat(expected, first, axis=1)

    def pit(self, share: float, rng: np.random.Generator) -> Floats:
        """Of this share of the hosts, each under a draw of its own. The mean of the draws has
        been pulled toward the hosts, so that under it small groups would seem to fit too well."""
        hosts = rng.binomial(self.classes.weight.astype(int), share)
        chosen = (
            rng.integers(len(self.chances), size=hosts.sum()),
            np.arange(len(hosts)).repeat(hosts),
        )
        return np.asarray(self._below[chosen] + self.chances[chosen] * rng.random(hosts.sum()))

    @cached_property
    def _below(self) -> Floats:
        """Draws × classes: the chance of a lower class."""
        each = [self.chances[:, own].cumsum(axis=1) for own in self._cells]
        return np.hstack(each) - self.chances

    def sums(self, hosts: Floats) -> dict[str, Floats]:
        """Figures that add up over groups: the survey's, then each replicate's. Those that need the
        counts themselves start with the figure from the exact ones."""
        classes, counted, (shown, expected) = self.classes, self.counted, self.coarse(hosts)
        # Each draw has its own tail. One that was fitted to the survey would leave fewer of the
        # survey's hosts in it than of a replicate's, in every group, and that adds up.
        tail, mean_tail = (
            (it >= 1 - _TAIL) | np.isinf(classes.high)
            for it in (self._below, self._below.mean(axis=0))
        )
        middle = np.where(np.isinf(classes.high), classes.low, (classes.low + classes.high) / 2)
        found = {
            name: hosts @ (classes.low == count)
            for count, name in enumerate(("zeros", "ones"))
            if (held := (classes.low <= count) & (count <= classes.high)).any()
            and (classes.low == classes.high)[held].all()
        }
        return found | {
            "tail": hosts @ mean_tail,
            "own_tail": tail @ hosts[0],
            "replicate_tail": (tail * hosts[1:]).sum(axis=1),
            "hosts": np.asarray(counted.weight.sum()),
            "total": np.r_[counted.weight @ counted.low, hosts @ middle],
            "squares": np.r_[counted.weight @ counted.low**2, hosts @ middle**2],
            "maximum": np.r_[
                counted.low[counted.weight > 0].max(), ((hosts > 0) * middle).max(axis=1)
            ],
            "misfit": ((np.sqrt(shown[0]) - np.sqrt(expected)) ** 2).sum(axis=1),
            "replicate_misfit": ((np.sqrt(shown[1:]) - np.sqrt(expected)) ** 2).sum(axis=1),
        }


def _statistics(sums: list[dict[str, Floats]], exact: bool, group: str | None) -> list[Statistic]:
    def total(name: str) -> Floats:
        return np.asarray(sum(it[name] for it in sums if name in it))

    counted = [name for name in ("zeros", "ones", "tail") if any(name in it for it in sums)]
    figures = {name: total(name) for name in counted}
    if exact:
        mean = total("total") / total("hosts")
        variance = (total("squares") - total("total") * mean) / np.maximum(total("hosts") - 1, 1)
        maximum = np.max([it["maximum"] for it in sums], axis=0)
        # Survey and replicates are compared in the same classes, then scaled to the exact figure.
        for name, it in {"mean": mean, "variance": variance, "maximum": maximum}.items():
            figures[name] = np.where(
                it[1:] == it[1], it[0], it[1:] * (it[0] / it[1] if it[1] else 1)
            )
    found = {name: Statistic(name, it[0], it[1:], group) for name, it in figures.items()}
    in_tail = total("own_tail"), total("replicate_tail")
    found["tail"] = Statistic("tail", *in_tail, group, plain=found["tail"])
    return [
        *found.values(),
        Statistic("freeman_tukey", total("misfit"), total("replicate_misfit"), group),
    ]


def _frame(design: Design, group: _Group, hosts: Floats, interval: float) -> pd.DataFrame:
    classes, (hosts, expected) = group.classes.merged(group.first), group.coarse(hosts)
    lower, upper = np.quantile(hosts[1:], tails(interval), axis=0)
    return pd.DataFrame(
        {
            "group": design.groups[design.group[classes.cell[0]]],
            "volume": design.volume[classes.cell],
            "count": list(map(class_label, classes.low, classes.high)),
            "low": classes.low,
            "high": classes.high,
            "observed": hosts[0],
            "expected": expected.mean(axis=0),
            "lower": lower,
            "upper": upper,
        }
    )
