"""Maximum likelihood for count models, with profile intervals.

Each parameter is a periodic function of the coordinate that is searched, turning at the
parameter's bounds. A maximum on a boundary, such as k = 0, is then an ordinary smooth maximum,
which Newton's method reaches with no constraints.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import chdtrc, expit, ndtri

from parabayes._types import Bools, Draws, Floats, Ints
from parabayes.data.counts.table import group_totals
from parabayes.inference.results import tails
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape
from parabayes.models.maximise import Maximum, Quadratic, Sharing, maximise
from parabayes.models.roots import crossing

_LOCATION_BOUNDS = (-19.0, 30.0)
_SLOPE_BOUNDS = (-25.0, 25.0)
_ON_BOUNDARY = 1e-3
"""A bound this near the maximum, in standard errors, is where the maximum is."""
_FAR = 4.0
"""A bound so many standard errors away is not tried."""
_MOST_COUPLED_PROFILES = 6


@dataclass(frozen=True)
class Coordinate:
    """As the coordinate runs from 0 to `end`, the parameter runs from one bound to the other."""

    name: str
    sharing: Sharing
    bounds: tuple[float, float]
    scale: str = "plain"
    """What is sin² of the coordinate: the value, its `log`, or value/(1 + value) (`odds`)."""

    @property
    def _ends(self) -> tuple[float, float]:
        low, high = np.log(self.bounds) if self.scale == "log" else self.bounds
        return (0.0, 1.0) if self.scale == "odds" else (low, high)

    @property
    def end(self) -> float:
        return max(self._ends[1] - self._ends[0], 2.0) * np.pi / 2

    def value(self, at: Floats) -> Floats:
        angle = at / self.end * np.pi / 2
        if self.scale == "odds":
            low, high = self.bounds
            return np.asarray((np.sin(angle) ** 2 + low) / (np.cos(angle) ** 2 + 1 / high))
        value = self._ends[0] + (self._ends[1] - self._ends[0]) * np.sin(angle) ** 2
        return np.asarray(np.exp(value) if self.scale == "log" else value)

    def at(self, value: Floats) -> Floats:
        if self.scale != "plain":
            value = np.log(value) if self.scale == "log" else value / (1 + value)
        share = (value - self._ends[0]) / (self._ends[1] - self._ends[0])
        return np.asarray(np.arcsin(np.sqrt(np.clip(share, 0, 1))) * 2 / np.pi * self.end)

    def fold(self, at: Floats) -> Floats:
        """The coordinate between 0 and `end` that gives the same value."""
        return np.abs((at + self.end) % (2 * self.end) - self.end)

    def limit(self, side: int) -> float:
        """The value that a bound stands for."""
        return self.bounds[side] if self.scale == "plain" else (0.0, np.inf)[side]


class Estimate(NamedTuple):
    """One of each for each of a parameter's values."""

    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    boundary: Bools


@dataclass(frozen=True, eq=False)
class Fit:
    """The maximum when groups of one `level` share their shapes.

    With a `covariate`, a function of the groups' log locations, each shape also has a slope on it.
    """

    likelihood: Likelihood
    level: Ints
    covariate: Callable[[Floats], Floats] | None = None

    method: ClassVar[str] = "ml"
    _tolerance: ClassVar[float] = 1e-4
    """Of the root of the deviance at the end of an interval."""
    _gain: ClassVar[float] = 1e-8

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        likelihood, size = self.likelihood, len(self.level)
        shapes, together = likelihood.design.family.shapes, np.zeros(size, int)
        sharing: Sharing = "own" if self.level.max() + 1 == size else self.level
        found = [Coordinate("location", "own", _LOCATION_BOUNDS)]
        found += [Coordinate(it.name, sharing, it.bounds, _scale(it)) for it in shapes]
        if self.covariate:
            found += [Coordinate(f"{it.name}_slope", together, _SLOPE_BOUNDS) for it in shapes]
        if likelihood.design.zeros == "inflated":
            sharing = together if likelihood.common_negative and size > 1 else "own"
            found.append(Coordinate("true_negative", sharing, (0.0, 1 - 1e-12)))
        return {it.name: it for it in found}

    def values(self, point: Floats) -> dict[str, Floats]:
        return {
            name: it.value(point[:, j]) for j, (name, it) in enumerate(self.coordinates.items())
        }

    def parameters(self, point: Floats) -> Parameters:
        return self._parameters(self.values(point))

    def _parameters(self, values: Draws) -> Parameters:
        shapes = []
        for shape in self.likelihood.design.family.shapes:
            value = values[shape.name]
            if self.covariate:
                shift = values[f"{shape.name}_slope"] * self.covariate(values["location"])
                value = np.clip(
                    value * np.exp(shift) if shape.positive else value + shift, *shape.bounds
                )
            shapes.append(value)
        return self.likelihood.parameters(values["location"], shapes, values.get("true_negative"))

    @cached_property
    def _start(self) -> Floats:
        likelihood, rough = self.likelihood, guide_of(self.likelihood).point
        start = {"location": rough[:, 0], "true_negative": expit(rough[:, -1])}
        if (design := likelihood.design).zeros == "complete":  # with no positives, the mean is 0
            seen = group_totals(design.table, design.table.high > 0) > 0
            start["location"] = np.where(seen, rough[:, 0], _LOCATION_BOUNDS[0])
        if likelihood.common_negative:
            start["true_negative"] = np.full(len(rough), start["true_negative"].mean())
        for column, shape in enumerate(likelihood.design.family.shapes, 1):
            start[shape.name] = np.exp(rough[:, column]) if shape.positive else rough[:, column]
        columns = [it.at(start.get(name, 0 * rough[:, 0])) for name, it in self.coordinates.items()]
        return np.column_stack(columns)

    @cached_property
    def maximum(self) -> Maximum:
        found = self._maximise(self._objective, self._start, self._sharing)
        folded = [it.fold(found.point[:, j]) for j, it in enumerate(self.coordinates.values())]
        return replace(found, point=np.column_stack(folded))

    @property
    def log_likelihood(self) -> float:
        return float(self.maximum.values.sum())

    @property
    def best(self) -> Parameters:
        return self.parameters(self.maximum.point)

    @cached_property
    def on_boundary(self) -> dict[str, Bools]:
        """For each parameter and group."""
        point, found = self.maximum.point, {}
        sds = self.sds(lambda at: dict(zip(self.coordinates, at.T, strict=True)))
        for column, (name, coordinate) in enumerate(self.coordinates.items()):
            # The likelihood may flatten short of a bound, so ask whether it is as high there.
            moved, labels = point.copy(), _labels(coordinate.sharing, len(point))
            moved[:, column] = coordinate.end * np.round(point[:, column] / coordinate.end)
            if (np.abs(moved - point)[:, column] > _FAR * sds[name]).all():
                found[name] = np.zeros(len(point), bool)
                continue
            with np.errstate(all="ignore"):
                loss = self.maximum.values - self._objective(moved)
            found[name] = np.bincount(labels, loss)[labels] < _ON_BOUNDARY**2 / 2
        return found

    def sds(self, figures: Callable[[Floats], dict[str, Floats]]) -> dict[str, Floats]:
        """By the delta method, for figures that are functions of the point, one value a group."""
        point, near = self.maximum.point, self._quadratic
        slopes = []
        with np.errstate(all="ignore"):  # on a boundary a figure may be infinite
            for step in 1e-5 * np.eye(point.shape[1])[near.columns]:
                up, down = figures(point + step), figures(point - step)
                slopes.append({name: (up[name] - down[name]) / 2e-5 for name in up})
            return {
                name: np.sqrt(near.variance(np.column_stack([it[name] for it in slopes])))
                for name in slopes[0]
            }

    def estimate(self, name: str, interval: float | None) -> Estimate:
        """A parameter's values, with their profile intervals if `interval` is given."""
        if (name, interval) not in self._estimates:
            self._estimates[name, interval] = self._estimate(name, interval)
        return self._estimates[name, interval]

    def profile(self, name: str, values: Floats) -> Floats:
        """The profile log-likelihood of a parameter that all groups share, less its maximum."""
        column, labels = list(self.coordinates).index(name), np.zeros(len(self.level), int)
        root = self._profile(column, labels, np.ones(1, bool))
        return (
            -(np.concatenate([root(it) for it in self.coordinates[name].at(values[:, None])]) ** 2)
            / 2
        )

    @cached_property
    def _estimates(self) -> dict[tuple[str, float | None], Estimate]:
        return {}

    def _estimate(self, name: str, interval: float | None) -> Estimate:
        coordinate, column = self.coordinates[name], list(self.coordinates).index(name)
        labels = _labels(coordinate.sharing, len(self.level))
        first = np.unique(labels, return_index=True)[1]
        at = self.maximum.point[first, column]
        value, boundary = coordinate.value(at), self.on_boundary[name][first]
        sds = self.sds(lambda point: {"value": self.values(point)[name], "at": point[:, column]})
        ends = np.full((2, len(first)), np.nan)
        for chosen in self._batches(labels) if interval else ():
            for side in (0, 1):
                reach = self._reach(interval or 0)
                profile = self._profile(column, labels, chosen)
                end, root = crossing(
                    profile,
                    at,
                    sds["at"][first],
                    side * coordinate.end,
                    reach,
                    chosen,
                    self._tolerance,
                )
                is_open = end == side * coordinate.end
                ends[side, chosen] = np.where(
                    is_open, coordinate.limit(side), coordinate.value(end)
                )[chosen]
                boundary = boundary | (chosen & is_open & (root < _ON_BOUNDARY))
        limit = np.where(at < coordinate.end / 2, coordinate.limit(0), coordinate.limit(1))
        sd = np.where(boundary, np.nan, sds["value"][first])
        return Estimate(np.where(boundary, limit, value), sd, ends[0], ends[1], boundary)

    def _reach(self, interval: float) -> float:
        """The root of the deviance at the ends of an interval."""
        return float(ndtri(tails(interval)[1]))

    def p_value(self, statistic: float, freedom: int) -> float:
        """Of a likelihood ratio against a fit with so many parameters fewer."""
        return float(chdtrc(freedom, statistic))

    def _batches(self, labels: Ints) -> list[Bools]:
        """Sets of a parameter's values to profile at once: all, if nothing else couples them."""
        size = labels.max() + 1
        others = (_labels(it, len(labels)) for it in self._sharing)
        if all(len(np.unique(np.c_[it, labels], axis=0)) == it.max() + 1 for it in others):
            return [np.ones(size, bool)]
        return list(np.eye(size, dtype=bool)) if size <= _MOST_COUPLED_PROFILES else []

    def _profile(self, column: int, labels: Ints, chosen: Bools) -> Callable[[Floats], Floats]:
        """The root of the deviance, as a function of the chosen values' coordinates."""
        sharing, held, last = list(self._sharing), chosen[labels], [self.maximum.point]
        if chosen.all():
            sharing[column] = "fixed"

        def root(at: Floats) -> Floats:
            def objective(trial: Floats) -> Floats:
                trial = trial.copy()
                trial[held, column] = at[labels[held]]
                return self._objective(trial)

            found = [self._maximise(objective, it, sharing) for it in self._starts(column, last[0])]
            last[0] = found[0].point
            losses = np.array(
                [np.bincount(labels, self.maximum.values - it.values) for it in found]
            )
            loss = np.fmin.reduce(
                losses if chosen.all() else losses.sum(axis=1, keepdims=True) + 0 * at
            )
            return np.asarray(np.sqrt(2 * np.clip(np.nan_to_num(loss, nan=1e6), 0, 1e6)))

        return root

    def _starts(self, column: int, last: Floats) -> list[Floats]:
        """Of a search along a profile, whose search before ended at `last`."""
        # Another parameter that starts on its boundary could stay there, at a lesser maximum.
        stuck = any(
            it.any() for j, it in enumerate(self.on_boundary.values()) if j not in (0, column)
        )
        return [self.maximum.point, *[self._start] * stuck]

    @property
    def _sharing(self) -> list[Sharing]:
        return [it.sharing for it in self.coordinates.values()]

    @cached_property
    def _quadratic(self) -> Quadratic:
        with np.errstate(all="ignore"):
            return Quadratic(self._objective, self.maximum.point, self._sharing)

    def _objective(self, point: Floats) -> Floats:
        return self.likelihood.log_likelihood(self.parameters(point))

    def _maximise(
        self, objective: Callable[[Floats], Floats], start: Floats, sharing: list[Sharing]
    ) -> Maximum:
        with np.errstate(all="ignore"):  # a trial step may go anywhere, and is then refused
            return maximise(objective, start, sharing, self._gain)


def _scale(shape: Shape) -> str:
    return "plain" if not shape.positive else "odds" if shape.smooth_limits else "log"


def _labels(sharing: Sharing, size: int) -> Ints:
    return np.arange(size) if isinstance(sharing, str) else sharing
