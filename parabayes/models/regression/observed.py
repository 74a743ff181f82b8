"""Hosts' counts as a model's observed variable."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from parabayes._types import Floats, Tensor
from parabayes.models.backend import require_observed
from parabayes.models.kernels import hosts as kernel
from parabayes.models.kernels.op import Kernel
from parabayes.models.linear.model import Variables
from parabayes.models.linear.predictor import distinct_rows
from parabayes.models.linear.system import System
from parabayes.models.regression.cells import PARTS, Cells


def observe(cells: Cells, system: System, variables: list[Variables]) -> None:
    """Add `count` to the open model: each host's, or the lowest of its class.

    Its log density is that of the whole survey, so that a run need not hold one for each host.
    """
    hosts, size = cells.each_host, len(cells.first)
    counts = hosts.low.astype(np.int64)
    pm.modelcontext(None).add_coord("host", range(len(counts)))
    intercepts: list[Tensor] = [0.0] * 3
    for row, it in zip(cells.kernel_rows, variables, strict=False):
        intercepts[row] = it.intercept
    if not cells.tuned:
        intercepts = [it.intercept for it in variables]
    slopes = [slope for it in variables for slope in it.slopes]
    effects = [effect for it in variables for effect in it.effects]
    flat = pt.concatenate([pt.stack([*intercepts, *slopes, 1.0]).astype(float), *effects])

    def linear(flat: Tensor) -> list[Tensor]:
        rows, at = cells.kernel_rows if cells.tuned else range(len(variables)), len(intercepts)
        found, first = [], len(intercepts) + len(slopes) + 1
        for number, (row, it) in enumerate(zip(rows, system.predictors, strict=True)):
            own = [flat[at + j] for j in range(len(it.coefficients))]
            levels = [each.levels for each in system.effects if each.row == number]
            random = [flat[first + each.start : first + each.stop] for each in levels]
            found.append(Variables(flat[row], own, random).in_cells(it) + np.zeros(size))
            at += len(own)
        return found

    def logp(value: Tensor, flat: Tensor, _: Tensor) -> Tensor:
        require_observed(value, counts)
        if not cells.tuned:
            return cells.design.log_likelihood(cells.as_taken(linear(flat))).sum()
        idle = np.zeros(len(intercepts) + len(slopes) + 1 + system.indicators.shape[1])
        values = Kernel(kernel.log_total)(pt.stack([flat, idle, idle]), *_packed(cells, system))[0]
        return values.sum() - cells.hosts @ cells.log_factorials

    def random(flat: Floats, _: Any, rng: np.random.Generator, size: Any = None) -> Any:
        shape = (*(np.shape(flat)[:-1] if size is None else size), np.shape(flat)[-1])
        points = np.broadcast_to(flat, shape).reshape(-1, shape[-1])
        drawn = cells.draw(np.array([*map(linear, points)])[..., hosts.cell], hosts.cell, rng)
        return drawn.reshape(*shape[:-1], -1).astype(np.int64)

    pm.CustomDist(
        "count",
        flat,
        pt.constant(hosts.cell),
        logp=logp,
        random=random,
        signature="(p),(n)->(n)",
        dtype="int64",
        observed=counts,
        dims="host",
    )


def _packed(cells: Cells, system: System) -> list[Any]:
    """The data of `log_total`. For the part that needs only k and the count, cells are merged."""
    fixed = [
        (row, column)
        for row, it in zip(cells.kernel_rows, system.predictors, strict=True)
        for column in it.matrix.T
    ]
    placed = [(row, at, column) for at, (row, column) in enumerate(fixed, 3)]
    one = 3 + len(fixed)
    placed += [(row, one, it) for row, it in enumerate(cells.offsets) if it.any()]
    levels = [
        (cells.kernel_rows[it.row], one + 1 + it.levels.start + it.factor.codes)
        for it in system.effects
    ]
    x, data = cells.classes.low, []
    for part in (PARTS[cells.plain.zeros], kernel.RISING):
        chosen, hosts = np.arange(len(x)), cells.hosts
        if part == kernel.RISING:
            placed = [it for it in placed if it[0] == 1]
            levels = [it for it in levels if it[0] == 1]
            positive = np.flatnonzero(x)
            keys = [*(it[1] for it in levels), *(it[2] for it in placed), x]
            first, merged = distinct_rows([it[positive] for it in keys])
            chosen, hosts = positive[first], np.bincount(merged, hosts[positive])
        data += [
            np.array([x[chosen], hosts, *(it[2][chosen] for it in placed)]),
            np.array([it[1][chosen] for it in levels], np.uint32).reshape(-1, len(chosen)),
            np.array([(part, 0), *(it[:2] for it in placed), *((it[0], 0) for it in levels)]),
        ]
    return data
