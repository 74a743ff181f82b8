"""The likelihood of linear predictors, with their random intercepts integrated out.

Its argument is the system's fixed parameters, then the spreads. A spread multiplies standardised
effects, so its sign is idle and a spread of 0 is an ordinary maximum.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from parabayes._types import Floats
from parabayes.models.linear.guide import guide_of
from parabayes.models.linear.system import System, ascend, factorised
from parabayes.models.maximise import curvature
from parabayes.models.quadrature import Nodes, adaptive_nodes

_NODES = {1: (5, 9, 15, 25, 41), 2: (3, 5, 7, 11), 3: (3, 5)}
"""Along each axis, by the number of effects. The fewest are used that agree with the next."""
_AGREEMENT = {1: 1e-3, 2: 0.05, 3: 0.05}
"""Of the log-likelihood, summed over levels."""


class Exact:
    """With no random intercept."""

    words = ""

    def __init__(self, system: System) -> None:
        self.system = system
        guide = guide_of(system)
        self.start = np.r_[guide.fixed, guide.spreads]

    def value(self, point: Floats) -> float:
        return float(self.system.log_likelihood(self.system.fixed(point)).sum())

    def slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the negative Hessian."""
        gradient, information = self.system.slopes(self.system.fixed(point))
        columns = self.system.columns
        score = np.concatenate([it @ x for it, x in zip(gradient.T, columns, strict=True)])
        return score, _information(information, columns)

    def information(self, point: Floats) -> Floats:
        """For standard errors."""
        return self.slopes(point)[1]


class Quadrature(Exact):
    """Where all the random intercepts have the same levels, which are then independent."""

    words = "random intercepts integrated by quadrature"

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._codes = system.effects[0].factor.codes
        self._mode = np.zeros((self._codes.max() + 1, len(system.effects)))
        cells = np.arange(len(self._codes))
        self._sums = sparse.csr_array((np.ones(len(cells)), (self._codes, cells)))
        self._last: tuple[Floats, Nodes, Floats] | None = None

    def value(self, point: Floats) -> float:
        return float(np.logaddexp.reduce(self._settled(point)[1], axis=0).sum())

    def slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """By Louis's (1982) identities: means and covariances over each level's nodes."""
        system, (nodes, logs) = self.system, self._settled(point)
        shares, fixed = np.exp(logs - np.logaddexp.reduce(logs, axis=0)), system.fixed(point)
        rows = [it.row for it in system.effects]
        mean, total = np.zeros((len(self._mode), len(point))), np.zeros((len(point), len(point)))
        for effects, share in zip(nodes.effects, shares, strict=True):
            gradient, information = system.slopes(self._linear(point, fixed, effects))
            columns = [*system.columns, *effects[self._codes].T[:, :, None]]
            index = [*range(len(fixed)), *rows]
            scores = [
                self._sums @ (gradient[:, [it]] * x) for it, x in zip(index, columns, strict=True)
            ]
            score = np.where(share[:, None] > 0, np.hstack(scores), 0)
            weighed = information[:, index][:, :, index] * share[self._codes, None, None]
            total += _information(weighed, columns) - score.T * share @ score
            mean += share[:, None] * score
        return mean.sum(axis=0), total + mean.T @ mean

    @cached_property
    def _size(self) -> int:
        sizes, before = _NODES[self._mode.shape[1]], None
        for fewer, size in zip((0, *sizes), sizes, strict=False):
            logs = np.logaddexp.reduce(self._integrand(self.start, size)[1], axis=0)
            if before is not None and np.abs(logs - before).sum() < _AGREEMENT[self._mode.shape[1]]:
                return fewer
            before = logs
        return sizes[-1]

    def _settled(self, point: Floats) -> tuple[Nodes, Floats]:
        if self._last is None or (self._last[0] != point).any():
            self._last = point.copy(), *self._integrand(point, self._size)
        return self._last[1:]

    def _integrand(self, point: Floats, size: int) -> tuple[Nodes, Floats]:
        joint = partial(self._joint, point, self.system.fixed(point))
        nodes = adaptive_nodes(joint, self._mode, size)
        self._mode = nodes.mode.clip(-6, 6)
        return nodes, np.array([joint(it) for it in nodes.effects]) + nodes.log_weights

    def _linear(self, point: Floats, fixed: Floats, effects: Floats) -> Floats:
        linear = fixed.copy()
        for it, own in zip(
            self.system.effects, (effects * point[self.system.size :]).T, strict=True
        ):
            linear[it.row] += own[self._codes]
        return linear

    def _joint(self, point: Floats, fixed: Floats, effects: Floats) -> Floats:
        cells = self.system.log_likelihood(self._linear(point, fixed, effects))
        return np.asarray(np.fmax(self._sums @ cells, -np.inf) - (effects**2).sum(axis=1) / 2)


class Laplace(Exact):
    """For nested or crossed factors."""

    words = "random intercepts integrated by Laplace's method"

    def __init__(self, system: System) -> None:
        super().__init__(system)
        guide = guide_of(system)
        self._mode = guide.effects / system.by_level(guide.spreads)
        self._last: tuple[Floats, Floats, Floats] | None = None

    def value(self, point: Floats) -> float:
        system, fixed = self.system, self.system.fixed(point)
        design = system.indicators @ sparse.diags_array(system.by_level(point[system.size :]))

        def joint(effects: Floats) -> float:
            linear = fixed + (design @ effects).reshape(fixed.shape)
            return float(system.log_likelihood(linear).sum() - effects @ effects / 2)

        def slopes(effects: Floats) -> tuple[Floats, Any]:
            linear = fixed + (design @ effects).reshape(fixed.shape)
            gradient, found[0] = system.through(design, linear)
            found[0] = found[0] + sparse.eye_array(len(effects))
            return gradient - effects, found[0]

        found: list[Any] = [None]
        mode, height, _ = ascend(joint, slopes, self._mode, gain=1e-12, steps=50)
        if not np.isfinite(height):
            return -np.inf
        self._mode = mode
        return height - float(np.log(np.abs(factorised(found[0]).U.diagonal())).sum()) / 2

    def slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The Hessian is costly, so it is worked out once and then updated, as in BFGS."""
        steps = 1e-3 * np.eye(len(point))
        gradient = (
            np.array([self.value(point + it) - self.value(point - it) for it in steps]) / 2e-3
        )
        if self._last is None:
            values, vectors = np.linalg.eigh(self.information(point))
            information = vectors * np.maximum(np.abs(values), 1e-3) @ vectors.T
        else:
            before, slope, information = self._last
            move, change = point - before, slope - gradient
            if move @ change > 1e-12:
                pull = information @ move
                information = information + np.outer(change, change) / (move @ change)
                information -= np.outer(pull, pull) / (move @ pull)
        self._last = point, gradient, information
        return gradient, information

    def information(self, point: Floats) -> Floats:
        def value(at: Floats) -> Floats:
            return np.array([self.value(at[0])])

        return np.asarray(curvature(value, point[None], range(len(point)), 1e-2)[1][0])


def integral_of(system: System) -> Exact:
    if not system.effects:
        return Exact(system)
    first = system.effects[0].factor
    alike = all(first.matches(it.factor) for it in system.effects)
    return Quadrature(system) if alike and len(system.effects) in _NODES else Laplace(system)


def _information(weights: Floats, columns: list[Floats]) -> Floats:
    return np.block(
        [[x.T * weights[:, i, j] @ y for j, y in enumerate(columns)] for i, x in enumerate(columns)]
    )
