"""Surveys simulated from a count model, host by host."""

from dataclasses import replace

import numpy as np

from parabayes._errors import InputError
from parabayes._limits import LARGEST_COUNT
from parabayes.data.counts.summaries import Summaries
from parabayes.data.counts.table import Counts, tally
from parabayes.inference.counts import partition
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes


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
    if classes.low.max() > LARGEST_COUNT.most:
        raise InputError(
            f"simulated like {table.source}: a count is past the limit of {LARGEST_COUNT.most:,}."
        )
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
