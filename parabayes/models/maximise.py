"""Newton's method for a sum over groups, in time proportional to the number of groups."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from parabayes._types import Bools, Floats, Ints

type Objective = Callable[[Floats], Floats]
"""From groups × coordinates to one value a group, which depends on that group's row alone."""

type Sharing = Literal["own", "fixed"] | Ints
"""How groups share a coordinate. An array gives each group's level: one value for each level."""

_STEP = 1e-4
_LONGEST_MOVE = 1.0
_FLAT = 1e-7
_GAIN = 1e-10
_SETTLED = 1e-6
"""A search that runs out of steps has converged all the same, if its last gained less."""


@dataclass(frozen=True)
class Maximum:
    point: Floats
    values: Floats
    """Each group's term."""
    converged: Bools
    """For each group."""


def curvature(
    objective: Objective, point: Floats, columns: Sequence[int], step: float = _STEP
) -> tuple[Floats, Floats]:
    """Each group's gradient and negative Hessian in these coordinates, by central differences."""
    moves = step * np.eye(point.shape[1])[list(columns)]
    middle = objective(point)
    up = np.array([objective(point + move) for move in moves]).T
    down = np.array([objective(point - move) for move in moves]).T
    bend = 2 * middle[:, None] - up - down
    information = bend[:, :, None] * np.eye(len(moves))
    for i, j in combinations(range(len(moves)), 2):
        move = moves[i] + moves[j]
        both = 2 * middle - objective(point + move) - objective(point - move)
        information[:, i, j] = information[:, j, i] = (both - bend[:, i] - bend[:, j]) / 2
    gradient = (up - down) / (2 * step)
    return np.nan_to_num(gradient, posinf=0, neginf=0), np.nan_to_num(
        information / step**2, posinf=0, neginf=0
    )


class Quadratic:
    """The objective near a point, with each group's own coordinates eliminated (Schur)."""

    def __init__(self, objective: Objective, point: Floats, sharing: Sequence[Sharing]) -> None:
        own = [j for j, it in enumerate(sharing) if isinstance(it, str) and it == "own"]
        levels = {j: it for j, it in enumerate(sharing) if not isinstance(it, str)}
        self.columns = [*own, *levels]
        self.gradient, information = curvature(objective, point, self.columns)
        n = len(own)
        self._own, self._own_escape = _inverse(information[:, :n, :n])
        # How each group's coordinates follow the shared ones, once its own have adjusted.
        follow = np.concatenate(
            [
                -self._own @ information[:, :n, n:],
                np.broadcast_to(np.eye(len(levels)), (len(point), len(levels), len(levels))),
            ],
            axis=1,
        )
        chosen = np.zeros((len(point), len(levels), sum(it.max() + 1 for it in levels.values())))
        offset = 0
        for j, level in enumerate(levels.values()):
            chosen[np.arange(len(point)), j, offset + level] = 1
            offset += int(level.max()) + 1
        self._follow = follow @ chosen
        reduced = (self._follow.mT @ information @ self._follow).sum(axis=0)
        self._shared, self._shared_escape = _inverse(reduced)

    def move(self) -> Floats:
        """Newton's step, turned uphill where the surface is not concave."""
        n = self._own.shape[1]
        score = np.einsum("gjs,gj->s", self._follow, self.gradient)
        move: Floats = self._follow @ (self._shared @ score + _uphill(self._shared_escape, score))
        own = self.gradient[:, :n]
        move[:, :n] += np.einsum("gij,gj->gi", self._own, own) + _uphill(self._own_escape, own)
        return move

    def variance(self, slopes: Floats) -> Floats:
        """By the delta method, of one figure a group, given its derivatives by `columns`."""
        own = slopes[:, : self._own.shape[1]]
        within = np.einsum("gi,gij,gj->g", own, self._own, own)
        shared = np.einsum("gjs,gj->gs", self._follow, slopes)
        return np.asarray(within + np.einsum("gs,st,gt->g", shared, self._shared, shared))


def maximise(
    objective: Objective, start: Floats, sharing: Sequence[Sharing], gain: float = _GAIN
) -> Maximum:
    """The maximum nearest to `start`, whose shared coordinates must agree within each level.

    The search ends with a step that gains no more than `gain`.
    """
    apart = all(isinstance(it, str) for it in sharing)

    def problems(values: Floats) -> Floats:
        """Groups that share nothing are separate problems, each with a step of its own."""
        return values if apart else np.full_like(values, values.sum())

    point, values = start.copy(), objective(start)
    active = np.ones(len(point), bool)
    for _ in range(200):
        near = Quadratic(objective, point, sharing)
        move = np.zeros_like(point)
        move[:, near.columns] = near.move()
        longest = np.abs(move).max(axis=1)
        longest = longest if apart else np.full_like(longest, longest.max())
        move *= (_LONGEST_MOVE / np.maximum(longest, _LONGEST_MOVE))[:, None]
        before = problems(values)
        noise = _GAIN + 1e-14 * np.abs(before)
        waiting = active.copy()
        for _ in range(20):
            trial = objective(point + move)
            better = waiting & (problems(trial) >= before - noise)
            point[better] += move[better]
            values = np.where(better, trial, values)
            waiting &= ~better
            if not waiting.any():
                break
            move /= 3
        gained = problems(values) - before
        active &= gained > noise + gain - _GAIN
        if not active.any():
            break
    return Maximum(point, values, (~active | (gained < _SETTLED)) & np.isfinite(values))


def _inverse(information: Floats) -> tuple[Floats, Floats]:
    """The inverse with every eigenvalue made positive, and a short step out of any saddle."""
    values, vectors = np.linalg.eigh(information)
    inverse = (vectors / np.maximum(np.abs(values), _FLAT)[..., None, :]) @ vectors.mT
    return inverse, 0.02 * (vectors * (values < -1e-2)[..., None, :]).sum(axis=-1)


def _uphill(direction: Floats, gradient: Floats) -> Floats:
    return np.where((direction * gradient).sum(axis=-1, keepdims=True) < 0, -direction, direction)
