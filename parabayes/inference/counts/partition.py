"""Classes on which to compare a survey with a model. They do not depend on which counts arose."""

from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from parabayes._types import Bools, Floats
from parabayes.inference.draws import evenly
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes

EXACT_UP_TO = 34
GROWTH = 1.06
_BEYOND = 16
"""Unless a reach is given, the last class is open from this many times the largest count."""
_RARELY, _FURTHEST = 0.002, 1e12

EDGES = np.unique(np.r_[: EXACT_UP_TO + 1, np.floor(EXACT_UP_TO * GROWTH ** np.arange(500))])
_COARSE = np.r_[:12, 14, 18, 24, EDGES[EDGES >= EXACT_UP_TO][::6]]


def binned(design: Design) -> Bools:
    """For each cell, whether it was recorded in classes."""
    recorded = design.recorded
    return np.isin(np.arange(recorded.cells), recorded.cell[recorded.low < recorded.high])


def fine(design: Design, reach: Floats | None = None) -> Classes:
    """A cell that was recorded in classes keeps them, with the other cells' where it lists none.

    Exact counts stay exact while they are small, and are then grouped in steps of 6%, up to each
    cell's `reach`.
    """
    recorded, in_classes = design.recorded, binned(design)
    kept = recorded.select(in_classes[recorded.cell])
    counts = recorded.select(~in_classes[recorded.cell])
    top = np.where(in_classes, 0.0, _beyond(design, _BEYOND) if reach is None else reach)
    edges = EDGES[design.least :]
    cell, at = np.nonzero((edges <= top[:, None]) & ~in_classes[:, None])
    last = np.r_[np.diff(cell) != 0, True][: len(cell)]
    grid = Classes(
        recorded.cells,
        cell,
        edges[at],
        np.where(last, np.inf, edges[at + 1] - 1),
        np.zeros(len(at)),
    )
    grid = replace(
        grid, weight=np.bincount(grid.holding(counts.cell, counts.low), counts.weight, len(at))
    )
    shared = np.unique(np.r_[design.least, kept.low])
    cell, edge = np.meshgrid(np.flatnonzero(in_classes), shared)
    return grid.join(kept).completed(cell.ravel(), edge.ravel())


def coarse(design: Design, classes: Classes) -> Bools:
    """Which of the `fine` classes begin one that is wide enough to draw."""
    return binned(design)[classes.cell] | np.isin(classes.low, _COARSE)


def pool_sparse(classes: Classes, expected: Floats, least: float = 5.0) -> Bools:
    """Which classes begin a run that expects at least so many hosts. The last takes the rest."""
    first = np.zeros(len(expected), bool)
    starts = classes.starts()
    for start, end in pairwise(starts):
        running = np.r_[0, np.cumsum(expected[start:end])]
        at = 0
        while at == 0 or running[-1] - running[at] >= least:
            first[start + at] = True
            at = int(np.searchsorted(running, running[at] + least))
            if at >= end - start:
                break
    return first


def reach(design: Design, parameters: Parameters) -> Floats:
    """For each cell of exact counts, a count that hardly any replicate survey passes."""
    draws = int(np.clip(10_000 // len(design.group), 10, 100))
    cells = design.in_cells(parameters.at(evenly(np.arange(len(parameters.log_mean)), draws)))
    top, short = _beyond(design, 2), ~binned(design)
    for growth in count(2):
        if not (short := short & (top < _FURTHEST)).any():
            break
        above = Classes.one_each(len(top), top, np.inf).select(short)
        passed = np.minimum(design.hosts[short] * np.exp(design.class_logs(cells, above)), 1)
        short[short] = np.nan_to_num(passed).mean(axis=0) > _RARELY
        top[short] *= growth
    return top


def _beyond(design: Design, factor: float) -> Floats:
    """So many times each cell's largest count."""
    top = np.ones(len(design.group))
    np.maximum.at(top, design.recorded.cell, design.recorded.low + 1)
    return factor * top
