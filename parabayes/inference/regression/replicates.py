"""Surveys drawn from a model with formulas, host by host, and its residuals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from parabayes._types import Bools, Draws, Floats, Ints
from parabayes.inference.analysis import MOST_PIT, Replicates, Statistic
from parabayes.inference.counts import partition
from parabayes.inference.counts.replicates import Block, compared, kept_draws
from parabayes.inference.draws import evenly, thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.linear.bands import bands
from parabayes.models.kernels.classes import Classes
from parabayes.models.regression.model import RegressionModel

_GUIDING = 2
"""Further replicates at each draw, whose mean stands for what the draw expects. Their noise is the
same to the survey as to its replicate, so the checks keep their alarm rates."""
_RESIDUAL_HOSTS, _RESIDUAL_DRAWS = 20_000, 200


@dataclass(frozen=True)
class _Dealt(Block):
    dealt: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return np.vstack([self.classes.weight, self.dealt])

    def pit(self, share: float, rng: np.random.Generator) -> Floats:
        return np.empty(0)


def replicates(
    model: RegressionModel, draws: Draws, interval: float, rng: np.random.Generator
) -> Replicates:
    """Hosts are counted by group and class, and checked as in a model with no formula."""
    cells, design = model.cells, model.cells.plain
    hosts, place = cells.each_host, places(model)
    fine = partition.fine(design, _reach(model, thinned(draws, 40), rng))
    kept = kept_draws(len(draws["mean"]), len(place))
    some = {name: it[kept] for name, it in draws.items()}

    def deal(classes: Classes, first: Bools, times: int, rng: np.random.Generator) -> Block:
        own = slice(*np.searchsorted(place, [classes.cell[0], classes.cell[-1] + 1]))
        tallies = np.zeros((1 + _GUIDING, len(kept) * times, len(first)))
        for part in slices(own.stop - own.start, len(kept) * times):
            cell, at = hosts.cell[own][part], place[own][part]
            linear = model.system.at(some, cell).repeat(times, axis=0)
            for tally in tallies:
                held = classes.holding(at, cells.draw(linear, cell, rng))
                held += len(first) * np.arange(len(held))[:, None]
                tally += np.bincount(held.ravel(), minlength=tally.size).reshape(tally.shape)
        chances = tallies[1:].mean(axis=0) / design.hosts[classes.cell]
        return _Dealt(design, classes, first, chances, tallies[0])

    found = compared(design, fine, deal, len(kept), interval, rng, len(place))
    cell, scores = residuals(model, draws, rng)
    pit = scores[rng.integers(len(scores), size=len(cell)), np.arange(len(cell))]
    statistics = [*found.statistics, *_against_covariates(model, cell, scores, rng)]
    statistics.sort(key=lambda it: it.group is not None)
    return replace(found, statistics=statistics, pit=evenly(pit, MOST_PIT))


def places(model: RegressionModel) -> Ints:
    """Each host's cell in the model with no formula, which is its group and volume."""
    cells, table = model.cells, model.table
    rows = cells.first[cells.each_host.cell]
    return np.unique(table.group[rows] + 1j * table.volume[rows], return_inverse=True)[1]


def recorded(model: RegressionModel, counts: Floats) -> tuple[Floats, Floats]:
    """The ends of the class in which each host's count would have been written down."""
    design, place = model.cells.plain, places(model)
    if not (binned := partition.binned(design)[place]).any():
        return counts, counts
    fine = partition.fine(design)
    held = fine.holding(place, counts)
    return np.where(binned, fine.low[held], counts), np.where(binned, fine.high[held], counts)


def residuals(
    model: RegressionModel, draws: Draws, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Hosts' cells, and as draws × hosts their randomised PIT, which is uniform if the model holds
    (Dunn & Smyth 1996). Of very many hosts, a sample."""
    cells, design, hosts = model.cells, model.cells.plain, model.cells.each_host
    if len(hosts.low) > _RESIDUAL_HOSTS:
        hosts = hosts.select(np.sort(rng.choice(len(hosts.low), _RESIDUAL_HOSTS, replace=False)))
    some = thinned(draws, _RESIDUAL_DRAWS)

    def block(task: tuple[slice, np.random.Generator]) -> Floats:
        own, rng = hosts.select(task[0]), task[1]
        taken = cells.as_taken(model.system.at(some, own.cell).swapaxes(0, 1), own.cell)
        logs, size = partial(design.class_logs, taken), len(own.low)
        within = np.exp(logs(Classes.one_each(size, own.low, own.high)))
        below, lower = np.zeros_like(within), own.low > design.least
        if lower.any():
            classes = Classes.one_each(size, design.least, own.low - 1).select(lower)
            below[:, lower] = np.exp(logs(classes))
        return np.asarray(below + within * rng.random(within.shape))

    blocks = slices(len(hosts.low), 4 * _RESIDUAL_DRAWS)
    tasks = [*zip(blocks, rng.spawn(len(blocks)), strict=True)]
    return hosts.cell, np.hstack([*in_threads(block, tasks, "residuals")])


def normal_scores(pit: Floats) -> Floats:
    return np.asarray(ndtri(np.nan_to_num(pit, nan=0.5).clip(1e-9, 1 - 1e-9)))


def _against_covariates(
    model: RegressionModel, cell: Ints, pit: Floats, rng: np.random.Generator
) -> Iterator[Statistic]:
    """Whether the residuals' mean, or their spread, differs between bands of a covariate."""
    scores, null = normal_scores(pit), rng.standard_normal(pit.shape)
    for name, band in bands(model.system).items():
        member = band.codes[cell, None] == np.unique(band.codes[cell])
        sizes = member.sum(axis=0)
        for statistic, power in {"residual": 1, "residual_spread": 2}.items():
            seen, expected = (
                ((it**power - (it**power).mean(axis=1, keepdims=True)) @ member) ** 2 @ (1 / sizes)
                for it in (scores, null)
            )
            yield Statistic(statistic, seen, expected, keys={"covariate": name})


def _reach(model: RegressionModel, draws: Draws, rng: np.random.Generator) -> Floats:
    """For each group and volume, a count well beyond those of the survey and of some replicates."""
    hosts, place = model.cells.each_host, places(model)
    top = np.ones(place[-1] + 1)
    for part in slices(len(place), len(draws["mean"])):
        cell = hosts.cell[part]
        drawn = model.cells.draw(model.system.at(draws, cell), cell, rng).max(axis=0)
        np.maximum.at(top, place[part], np.maximum(drawn, hosts.low[part]))
    return (4 * top).clip(max=1e12)
