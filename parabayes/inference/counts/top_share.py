"""The share of all parasites that the heaviest fifth of hosts carry."""

from itertools import pairwise

import numpy as np
from scipy.special import betainc

from parabayes._types import Draws, Floats, Ints
from parabayes.inference.counts.partition import EDGES
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.results import Quantity
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Family, Terms
from parabayes.models.kernels.classes import Classes

_LIGHT = 0.8
_CLASSES = 8
"""At a time."""
_TOLERANCE = 1e-4
_NEARLY_POISSON = 1e9
_MOST_VALUES, _LEAST_DRAWS, _MOST_DRAWS = 10_000, 200, 1000
"""Draws × groups, for as long as that leaves enough draws."""


def few_draws(draws: Draws, cells: int) -> Draws:
    return thinned(draws, int(np.clip(_MOST_VALUES // cells, _LEAST_DRAWS, _MOST_DRAWS)))


def by_group(likelihood: Likelihood, draws: Draws) -> list[Quantity]:
    """For all the survey's hosts together, and then within each group."""
    design = likelihood.design
    parameters = likelihood.from_draws(few_draws(draws, len(design.groups)))
    whole, own = shares(design, parameters, design.by_group(design.hosts))
    return [
        whole,
        *(
            Quantity(whole.name, it, group, note=whole.note)
            for group, it in zip(design.groups, own.T, strict=True)
        ),
    ]


def shares(design: Design, parameters: Parameters, hosts: Floats) -> tuple[Quantity, Floats]:
    """In the unit volume: over all cells, which have so many `hosts`, and as draws × cells.
    Without zeros, those hosts are the positives, and the share is of the carriers."""
    cells = design.in_cells(parameters, np.full(len(hosts), design.unit_volume))
    blocks = [cells.at(it) for it in slices(len(cells.log_mean), _CLASSES * len(hosts))]
    with np.errstate(all="ignore"):  # toward k = 0 the carriers are countless
        found = np.vstack(
            [*in_threads(lambda it: _shares(design, it, hosts), blocks, "summarising")]
        )
    note = "of carriers" * (design.zeros == "truncated")
    return Quantity("top_share", found[:, 0], note=note), found[:, 1:]


def _shares(design: Design, cells: Parameters, hosts: Floats) -> Floats:
    """Draws × (all, and then each cell)."""
    carriers = 1 - (0 * cells.log_mean if cells.true_negative is None else cells.true_negative)
    weight = hosts + 0 * carriers
    if design.zeros == "truncated":
        weight *= np.exp(-design.log_detection(cells, len(hosts)))
    weight /= weight.sum(axis=1, keepdims=True)
    if not design.family.gamma:
        return _by_classes(design.family, cells, carriers, weight)
    mean, k = np.broadcast_arrays(np.exp(cells.log_mean), cells.shapes[0])
    own = _of_mixtures(*(it.reshape(-1, 1) for it in (mean, k, carriers)))
    return np.column_stack([_of_mixtures(mean, k, weight * carriers), own.reshape(mean.shape)])


def _of_mixtures(mean: Floats, k: Floats, weight: Floats) -> Floats:
    """Each row mixes negative binomials, and the rest of its weight is at 0.

    The heaviest fifth carry c/5 + E max(X − c, 0) at the count c where that is least, which is the
    80th percentile (Rockafellar & Uryasev 2002). So a rough c is enough.
    """
    k = np.minimum(k, _NEARLY_POISSON)
    p, whole = k / (k + mean), (weight * mean).sum(axis=1)
    low, cut = np.full(len(whole), -1.0), np.floor(whole / (1 - _LIGHT))

    def above(rows: Ints, count: Floats) -> Floats:
        tails = 1 - betainc(k[rows], count[:, None] + 1, p[rows])
        return np.asarray(np.vecdot(weight[rows], tails))

    heavy = above(rows := np.arange(len(whole)), cut)
    while True:
        error = (cut - low - 1) * (1 - _LIGHT - heavy)
        if not len(rows := rows[error[rows] > _TOLERANCE * whole[rows]]):
            break
        tail = above(rows, middle := (low[rows] + cut[rows]) // 2)
        past = tail <= 1 - _LIGHT
        low[rows[~past]] = middle[~past]
        cut[rows[past]], heavy[rows[past]] = middle[past], tail[past]
    # Weighted by its count, a negative binomial is 1 more than one with the exponent k + 1.
    light = np.vecdot(weight * mean, betainc(k + 1, np.maximum(cut, 1)[:, None], p)) * (cut > 0)
    return np.asarray(1 - (light - cut * (1 - _LIGHT - heavy)) / whole)


def _by_classes(family: Family, cells: Parameters, carriers: Floats, weight: Floats) -> Floats:
    """1 less the share of the lightest four fifths, whose counts are summed from 0 upward."""
    size, rows = weight.shape[1], family.parameters(cells.log_mean, cells.shapes)

    def with_all(values: Floats) -> Floats:
        return np.concatenate(
            [np.einsum("dc,dc...->d...", weight, values)[:, None], values], axis=1
        )

    left, carried = _LIGHT - with_all(1 - carriers), np.zeros((len(rows), size + 1))
    for first, end in pairwise(range(0, len(EDGES), _CLASSES)):
        if not (wanted := (left > 0).any(axis=0)).any():
            break
        used, edges = np.flatnonzero(wanted[1:] | wanted[0]), EDGES[first : end + 1]
        low, high = np.tile(edges[:-1], len(used)), np.tile(edges[1:] - 1, len(used))
        classes = Classes(len(used), np.arange(len(used)).repeat(_CLASSES), low, high, low * 0 + 1)
        chances = np.zeros((len(rows), size, _CLASSES))
        logs = Terms(family, classes).each(rows[..., used])
        chances[:, used] = np.exp(logs).reshape(len(rows), -1, _CLASSES) * carriers[:, used, None]
        chances = with_all(chances)
        taken = np.clip(left[..., None] - (chances.cumsum(axis=2) - chances), 0, chances)
        # The lighter part of a wide class lies toward its lower end.
        counts = edges[:-1] + (np.diff(edges) - 1) / 2 * taken / (chances + 1e-300)
        carried += (taken * counts).sum(axis=2)
        left -= chances.sum(axis=2)
    return np.asarray(
        (1 - carried / with_all(carriers * np.exp(cells.log_mean))).clip(1 - _LIGHT, 1)
    )
