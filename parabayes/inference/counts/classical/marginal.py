"""Maximum likelihood with the groups' own effects integrated out.

A free mean for each group biases k upward, by about one over the group's size, however many groups
there are. Here each group's effects are normal, as in the Bayesian model, and are integrated over
by adaptive Gauss–Hermite quadrature.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import expit, fdtrc, logit, stdtrit

from parabayes._types import Draws, Floats
from parabayes.inference.counts.classical.ml import Coordinate, Fit
from parabayes.inference.results import tails
from parabayes.models.counts.guide import guide_of
from parabayes.models.quadrature import Nodes, adaptive_nodes

_NODES = {1: (3, 5, 9, 15, 25), 2: (3, 5, 7), 3: (3,)}
"""Along each axis, by the number of effects. The fewest are used that agree with the most."""
_AGREEMENT = {1: 3e-4, 2: 0.05, 3: 0.05}
"""Of the log-likelihood, summed over groups."""
_NEAR = 1e-3
"""Points this near share their nodes, which keeps differences between them smooth."""
_VARIANCES = (1e-12, 400.0)


@dataclass(frozen=True, eq=False)
class MarginalFit(Fit):
    """Every coordinate is shared. An effect has one for its centre, and one for its variance."""

    _kept: list[tuple[Floats, Nodes]] = field(default_factory=list, init=False)

    method = "marginal-ml"
    _tolerance, _gain = 2e-3, 1e-3

    @cached_property
    def effects(self) -> list[str]:
        """What each group has to itself."""
        likelihood, design = self.likelihood, self.likelihood.design
        shapes = [it.name for it in design.family.shapes if likelihood.sharing.scatters]
        negative = design.zeros == "inflated" and not likelihood.common_negative
        return ["location", *shapes, *["true_negative"] * negative]

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        together, shapes = 0 * self.level, [it.name for it in self.likelihood.design.family.shapes]
        found = [
            replace(it, sharing=self.level if name in shapes else together)
            for name, it in super().coordinates.items()
        ]
        found += [Coordinate(f"{it}_variance", together, _VARIANCES, "odds") for it in self.effects]
        return {it.name: it for it in found}

    def p_value(self, statistic: float, freedom: int) -> float:
        """Where the shapes scatter, the groups are the replicates, and they may be few. The ratio
        is then referred to F, as it would be exactly if each group's shape were known."""
        if not self._freedom:
            return super().p_value(statistic, freedom)
        ratio = np.expm1(statistic / len(self.level)) * self._freedom / freedom
        return float(fdtrc(freedom, self._freedom, ratio))

    def _reach(self, interval: float) -> float:
        if not self._freedom:
            return super()._reach(interval)
        t = stdtrit(self._freedom, tails(interval)[1])
        return float(np.sqrt(len(self.level) * np.log1p(t**2 / self._freedom)))

    @property
    def _freedom(self) -> int:
        return self.likelihood.sharing.freedom if self.likelihood.sharing.scatters else 0

    @cached_property
    def _start(self) -> Floats:
        guide, start = guide_of(self.likelihood), dict[str, Any]()
        for name, own, precision in zip(
            self.coordinates, guide.point.T, guide.precision.T, strict=False
        ):
            weight = precision / (1 + precision) + 1e-6
            centre = np.average(own, weights=weight)
            start[name] = self._value(name, centre)
            start[f"{name}_variance"] = np.average((own - centre) ** 2, weights=weight) + 0.05
        if self.likelihood.design.zeros == "inflated":
            start |= {
                "true_negative": expit(guide.point[:, -1].mean()),
                "true_negative_variance": 0.5,
            }
        start |= {name: 0.0 for name in self.coordinates if name.endswith("_slope")}
        row = [it.at(np.asarray(start[name])) for name, it in self.coordinates.items()]
        return np.tile(row, (len(self.level), 1))

    def _objective(self, point: Floats) -> Floats:
        if not self._kept or np.abs(point - self._kept[0][0]).max() > _NEAR:
            self._kept[:] = [(point.copy(), self._nodes(point, self._size))]
        return self._integrals(point, self._kept[0][1])

    def _starts(self, column: int, last: Floats) -> list[Floats]:
        return [last]

    @cached_property
    def _size(self) -> int:
        *fewer, most = _NODES[len(self.effects)]
        at = partial(self._nodes, self._start)
        best = self._integrals(self._start, at(most))
        errors = ((it, self._integrals(self._start, at(it)) - best) for it in fewer)
        return next(
            (it for it, error in errors if np.abs(error).sum() < _AGREEMENT[len(self.effects)]),
            most,
        )

    def _nodes(self, point: Floats, size: int) -> Nodes:
        start = self._kept[0][1].mode if self._kept else np.zeros((len(point), len(self.effects)))
        return adaptive_nodes(partial(self._log_joint, self.values(point)), start, size)

    def _integrals(self, point: Floats, nodes: Nodes) -> Floats:
        terms = self._log_joint(self.values(point), nodes.effects) + nodes.log_weights
        return np.asarray(np.logaddexp.reduce(terms, axis=0))

    def _log_joint(self, values: Draws, effects: Floats) -> Floats:
        own = {name: it + 0 * effects[..., 0] for name, it in values.items()}
        for at, name in enumerate(self.effects):
            shift = np.sqrt(values[f"{name}_variance"]) * effects[..., at]
            own[name] = self._value(name, self._linked(name, values[name]) + shift)
        found = (
            self.likelihood.log_likelihood(self._parameters(own)) - (effects**2).sum(axis=-1) / 2
        )
        return np.where(np.isnan(found), -np.inf, found)

    def _linked(self, name: str, value: Floats) -> Floats:
        """On the scale where an effect is normal."""
        if name == "true_negative":
            return np.asarray(logit(np.maximum(value, 1e-15)))
        return np.log(value) if self.coordinates[name].scale != "plain" else value

    def _value(self, name: str, linked: Floats) -> Floats:
        if name == "true_negative":
            return np.asarray(expit(np.minimum(linked, 30)))
        return np.exp(linked) if self.coordinates[name].scale != "plain" else linked
