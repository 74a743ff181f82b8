"""Several linear predictors, and the likelihood that they enter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from parabayes._types import Draws, Floats, Ints
from parabayes.models.linear.predictor import Factor, Predictor
from parabayes.models.maximise import curvature

_STEP, _SHORT_STEP = 1e-3, 1e-4
_LONGEST_MOVE = 2.0


class Effect(NamedTuple):
    """A random intercept in one of the predictors."""

    row: int
    factor: Factor
    levels: slice
    """Their places among all the random intercepts' levels."""


@dataclass(frozen=True, eq=False)
class System:
    """For searches, the fixed parameters are one vector: each predictor's intercept, then its
    coefficients on columns that are uncorrelated and have an sd of 1."""

    predictors: tuple[Predictor, ...]
    log_likelihood: Callable[[Floats], Floats]
    """From predictors × cells, to the log-likelihood of each cell's hosts."""
    crude: tuple[float, ...]
    """A guess at each intercept."""
    gradient: Callable[[Floats], Floats] | None = None
    """Of `log_likelihood`, as predictors × cells, where that is cheaper than differences."""

    def at(self, draws: Draws, cells: Ints | slice = slice(None)) -> Floats:
        """Draws × predictors × cells."""
        return np.stack([it.at(draws, cells) for it in self.predictors], axis=1)

    @cached_property
    def columns(self) -> list[Floats]:
        """For each predictor, cells × its fixed parameters."""
        return [
            np.column_stack([np.ones(len(it.hosts)), it.matrix @ np.linalg.inv(it.triangle)])
            for it in self.predictors
        ]

    @cached_property
    def places(self) -> list[slice]:
        """Of each predictor's fixed parameters."""
        return _slices([it.shape[1] for it in self.columns])

    @property
    def size(self) -> int:
        return int(self.places[-1].stop)

    @cached_property
    def effects(self) -> list[Effect]:
        found = [(row, it) for row, own in enumerate(self.predictors) for it in own.factors]
        places = _slices([len(it.levels) for _, it in found])
        return [Effect(*it, place) for it, place in zip(found, places, strict=True)]

    @cached_property
    def indicators(self) -> Any:
        """(Predictors × cells) × all the random intercepts' levels, sparse."""
        cells, effects = len(self.columns[0]), self.effects
        rows = np.ravel([it.row * cells + np.arange(cells) for it in effects]).astype(int)
        levels = np.ravel([it.levels.start + it.factor.codes for it in effects]).astype(int)
        shape = len(self.predictors) * cells, effects[-1].levels.stop if effects else 0
        return sparse.csr_array((np.ones(len(rows)), (rows, levels)), shape)

    def by_level(self, values: Floats) -> Floats:
        """One value for each random intercept, repeated for each of its levels."""
        return np.repeat(values, [len(it.factor.levels) for it in self.effects])

    def fixed(self, parameters: Floats) -> Floats:
        """Predictors × cells."""
        return np.array(
            [x @ parameters[it] for x, it in zip(self.columns, self.places, strict=True)]
        )

    def slopes(self, linear: Floats) -> tuple[Floats, Floats]:
        """Each cell's gradient and negative Hessian, by its predictors."""
        if not self.gradient:
            rows = range(len(linear))
            return curvature(lambda it: self.log_likelihood(it.T), linear.T, rows, _STEP)
        moves = _SHORT_STEP * np.eye(len(linear))[:, :, None]
        gradient = self.gradient(linear)
        bends = np.array([gradient - self.gradient(linear + it) for it in moves]).T / _SHORT_STEP
        return gradient.T, (bends + bends.mT) / 2

    def through(self, design: Any, linear: Floats) -> tuple[Floats, Any]:
        """The gradient and the negative Hessian by the coefficients of a sparse design."""
        gradient, information = self.slopes(linear)
        rows = range(len(linear))
        weights = sparse.block_array(
            [[sparse.diags_array(information[:, i, j]) for j in rows] for i in rows], format="csr"
        )
        return design.T @ gradient.T.ravel(), design.T @ (weights @ design)


def ascend(
    value: Callable[[Floats], float],
    slopes: Callable[[Floats], tuple[Floats, Any]],
    start: Floats,
    gain: float = 1e-8,
    steps: int = 200,
) -> tuple[Floats, float, bool]:
    """Newton's method, damped until it climbs. Gives the point, its value, and whether it settled.

    `slopes` gives the gradient, and the negative Hessian as a dense or a sparse matrix.
    """
    point, height, damping = start, value(start), 0.0
    for _ in range(steps):
        gradient, information = slopes(point)
        while True:
            move = _solved(information, damping, gradient)
            if 0 <= gradient @ move < gain and damping < 1:
                return point, height, True
            move *= min(1, _LONGEST_MOVE / np.abs(move).max(initial=1e-300))
            if gradient @ move >= 0 and (trial := value(point + move)) > height:
                break
            if damping > 1e12 or 0 <= gradient @ move < 1e-13 * abs(height):
                return point, height, bool(gradient @ move < 1e-4)
            damping = max(10 * damping, 1e-4)
        point, height, damping = point + move, trial, damping / 30 * (damping > 1e-3)
    return point, height, False


def _solved(information: Any, damping: float, gradient: Floats) -> Floats:
    try:
        if sparse.issparse(information):
            damped = information + damping * sparse.eye_array(len(gradient))
            return np.asarray(factorised(damped).solve(gradient))
        values, vectors = np.linalg.eigh(information)
        return np.asarray(vectors @ (gradient @ vectors / (np.abs(values) + damping + 1e-12)))
    except (RuntimeError, np.linalg.LinAlgError):
        return np.full(len(gradient), np.nan)


def factorised(information: Any) -> Any:
    """A sparse, symmetric matrix, in an order that keeps its factors sparse."""
    return splu(information.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
