"""A survey of counts, host by host. A host in a class is shown by the class's lowest count."""

from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr
from scipy.special import softmax

from parabayes._types import Draws, Ints
from parabayes.inference.counts import partition
from parabayes.inference.observations import Observations
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.model import CountModel
from parabayes.models.kernels.classes import Classes

_RARE = 0.002
_GUIDING_DRAWS = 20


def observations(model: CountModel) -> Observations:
    likelihood = model.likelihood
    hosts = int(likelihood.design.hosts.sum())
    return Observations(
        hosts, partial(_observed, likelihood.design), partial(_predicted, likelihood)
    )


def _observed(design: Design) -> xr.DataArray:
    recorded = design.recorded
    hosts = recorded.select(np.arange(len(recorded.low)).repeat(recorded.weight.astype(int)))
    about = {
        "host_group": np.array(design.groups, object)[design.group[hosts.cell]],
        "host_volume": design.volume[hosts.cell],
        "host_high": hosts.high,
    }
    coords = {"host": np.arange(len(hosts.low))} | {name: ("host", about[name]) for name in about}
    return xr.DataArray(hosts.low.astype(np.int64), coords, "host", "count")


def _predicted(likelihood: Likelihood, draws: Draws, rng: np.random.Generator) -> Ints:
    """Hosts are dealt into classes. Where counts were exact, a class is one count, or a few rare
    ones of which a host takes any alike. Drawing each exactly takes far longer."""
    design, parameters = likelihood.design, likelihood.from_draws(draws)
    cells, binned = design.in_cells(parameters), partition.binned(design)
    fine = partition.fine(design, partition.reach(design, parameters))
    edges = np.r_[0, design.hosts.cumsum()].astype(int)
    counts = np.empty((len(cells.log_mean), edges[-1]), np.int64)
    for cell, (first, end) in enumerate(pairwise(edges)):
        classes = fine.select(fine.cell == cell)
        if not binned[cell]:
            classes = _narrowed(design, cells, classes)
        dealt = rng.multinomial(end - first, softmax(design.class_logs(cells, classes), axis=1))
        held = np.tile(np.arange(len(classes.low)), len(dealt)).repeat(dealt.ravel())
        held = rng.permuted(held.reshape(len(dealt), -1), axis=1)
        high = np.where(binned[cell] | np.isinf(classes.high), classes.low, classes.high)
        least, most = (it.astype(np.int64)[held] for it in (classes.low, high))
        counts[:, first:end] = rng.integers(least, most, endpoint=True)
    return counts


def _narrowed(design: Design, cells: Parameters, classes: Classes) -> Classes:
    """One cell's classes, halved until each is a single count or holds few of the hosts."""
    some = cells.at(slice(None, None, max(len(cells.log_mean) // _GUIDING_DRAWS, 1)))
    while True:
        common = np.exp(design.class_logs(some, classes)).mean(axis=0) > _RARE
        wide = classes.select(common & (classes.low < classes.high) & np.isfinite(classes.high))
        if not len(wide.low):
            return classes
        low = np.sort(np.r_[classes.low, (wide.low + wide.high) // 2 + 1])
        cell, high = np.full(len(low), classes.cell[0]), np.r_[low[1:] - 1, np.inf]
        classes = Classes(classes.cells, cell, low, high, np.ones(len(low)))
