"""Surveys drawn from a count model, recorded as the real one was."""

from dataclasses import replace

import numpy as np
import pandas as pd

from parabayes._types import Bools, Floats
from parabayes.data.counts import Counts, class_label, tally
from parabayes.data.summaries import Summaries
from parabayes.inference.analysis import Replicates, Statistic
from parabayes.inference.counts import partition
from parabayes.inference.results import tails
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes

_MOST_VALUES = 1_500_000
_LEAST_DRAWS = 400
_TAIL = 0.05
_MOST_PIT = 2000


def replicates(
    design: Design, parameters: Parameters, interval: float, rng: np.random.Generator
) -> Replicates:
    """Class frequencies are drawn as multinomials, so the cost does not grow with the hosts."""
    fine = partition.fine(design)
    size = len(parameters.log_mean)
    kept = np.linspace(0, size - 1, min(size, max(_MOST_VALUES // len(fine.low), _LEAST_DRAWS)))
    cells = design.in_cells(parameters.at(kept.astype(int)))
    starts = fine.starts()[np.searchsorted(design.group, np.arange(len(design.groups) + 1))]
    drawable = partition.coarse(design, fine)
    sums, frames, pits = [], [], []
    for at in range(len(design.groups)):
        rows = np.arange(starts[at], starts[at + 1])
        classes = fine.select(rows)
        closed = np.isfinite(classes.high)
        chances = np.zeros((len(kept), len(rows)))
        if closed.any():
            chances[:, closed] = np.nan_to_num(
                np.exp(design.class_logs(cells, classes.select(closed)))
            )
        hosts = np.empty((1 + len(chances), len(rows)))
        hosts[0] = classes.weight
        tail = np.zeros(len(rows), bool)
        for cell in np.unique(classes.cell):
            own = classes.cell == cell
            # One minus the rest is exact enough for drawing, and far cheaper.
            chances[:, own & ~closed] = np.maximum(
                1 - chances[:, own].sum(axis=1, keepdims=True), 0
            )
            chances[:, own] /= chances[:, own].sum(axis=1, keepdims=True)
            hosts[1:, own] = rng.multinomial(int(design.hosts[cell]), chances[:, own])
            mean = chances[:, own].mean(axis=0)
            below = np.cumsum(mean) - mean
            tail[own] = below >= min(1 - _TAIL, below[-1])
            share = min(1.0, _MOST_PIT / design.hosts.sum())
            chosen = np.repeat(np.arange(own.sum()), rng.binomial(hosts[0, own].astype(int), share))
            pits.append(below[chosen] + mean[chosen] * rng.random(len(chosen)))
        first = np.flatnonzero(drawable[rows])
        shown = np.add.reduceat(hosts, first, axis=1)
        expected = np.add.reduceat(chances * design.hosts[classes.cell], first, axis=1)
        counted = design.recorded.select(design.group[design.recorded.cell] == at)
        sums.append(_sums(classes, hosts, tail, shown, expected, counted))
        frames.append(_frame(design, classes.merged(drawable[rows]), shown, expected, interval))
    exact = np.bincount(design.group, partition.binned(design)) == 0
    statistics = _statistics(design, sums, exact.all(), None)
    if len(sums) > 1:
        for group, its, known in zip(design.groups, sums, exact, strict=True):
            statistics += _statistics(design, [its], known, group)
    return Replicates(statistics, pd.concat(frames, ignore_index=True), np.concatenate(pits))


def _sums(
    classes: Classes, hosts: Floats, tail: Bools, shown: Floats, expected: Floats, counted: Classes
) -> dict[str, Floats]:
    """Figures that add up over groups: the survey's, then each replicate's. Those that need the
    counts themselves start with the figure from the exact ones."""
    middle = np.where(np.isinf(classes.high), classes.low, (classes.low + classes.high) / 2)
    found = {
        name: hosts @ (classes.low == count)
        for count, name in enumerate(("zeros", "ones"))
        if (held := (classes.low <= count) & (count <= classes.high)).any()
        and (classes.low == classes.high)[held].all()
    }
    return found | {
        "tail": hosts @ tail,
        "hosts": np.asarray(counted.weight.sum()),
        "total": np.r_[counted.weight @ counted.low, hosts @ middle],
        "squares": np.r_[counted.weight @ counted.low**2, hosts @ middle**2],
        "maximum": np.r_[counted.low[counted.weight > 0].max(), ((hosts > 0) * middle).max(axis=1)],
        "misfit": ((np.sqrt(shown[0]) - np.sqrt(expected)) ** 2).sum(axis=1),
        "replicate_misfit": ((np.sqrt(shown[1:]) - np.sqrt(expected)) ** 2).sum(axis=1),
    }


def _statistics(
    design: Design, sums: list[dict[str, Floats]], exact: bool, group: str | None
) -> list[Statistic]:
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
    found = [Statistic(name, it[0], it[1:], group) for name, it in figures.items()]
    return [*found, Statistic("freeman_tukey", total("misfit"), total("replicate_misfit"), group)]


def _frame(
    design: Design, classes: Classes, hosts: Floats, expected: Floats, interval: float
) -> pd.DataFrame:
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


def simulate(design: Design, parameters: Parameters, rng: np.random.Generator) -> Counts:
    """A survey of the same groups, sizes, volumes and classes, with the same summaries printed."""
    cells, hosts = design.in_cells(parameters), design.hosts.astype(np.int64)
    negative = (
        0 * hosts if cells.true_negative is None else rng.binomial(hosts, cells.true_negative)
    )
    rows = design.family.parameters(cells.log_mean, cells.shapes)
    drawn = design.family.draw(rows, hosts - negative, design.least, rng)
    drawn = drawn.join(replace(Classes.one_each(len(hosts), 0, 0), weight=negative.astype(float)))
    drawn = drawn.select(drawn.weight > 0)
    fine, binned = partition.fine(design), partition.binned(design)
    frequency = np.bincount(fine.holding(drawn.cell, drawn.low), drawn.weight, len(fine.low))
    classes = drawn.select(~binned[drawn.cell]).join(
        replace(fine, weight=frequency).select(binned[fine.cell])
    )
    table = design.table
    return tally(
        group=design.group[classes.cell],
        volume=design.volume[classes.cell],
        low=classes.low,
        high=classes.high,
        frequency=classes.weight,
        groups=table.groups,
        traits=table.traits,
        source=f"simulated like {table.source}",
        summaries=table.summaries and _summaries(design, drawn),
    )


def _summaries(design: Design, drawn: Classes) -> Summaries:
    printed, x = design.table.summaries, drawn.low
    assert printed is not None
    at = [design.groups.index(name) for name in printed.groups]
    n, ones, total, squares = (
        design.by_group(drawn.total(it))[at] for it in (x > 0, x == 1, x, x**2)
    )
    with np.errstate(all="ignore"):  # a group may have no positives, or one
        mean, sd = total / n, np.sqrt(np.maximum(squares - total**2 / n, 0) / (n - 1))
    known = np.isfinite(printed.sd)
    examined = printed.examined if design.zeros != "truncated" else np.full(len(at), np.nan)
    return replace(
        printed,
        positive=n.astype(np.int64),
        ones=ones.astype(np.int64),
        mean=mean,
        sd=np.where(known, sd, np.nan),
        examined=examined,
        warnings=(),
    )
