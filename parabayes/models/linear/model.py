"""A model whose parameters are linear predictors: its priors, its start and its PyMC variables."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor
from parabayes.data.covariates import GROUP
from parabayes.data.table import Table
from parabayes.models.backend import take
from parabayes.models.linear.guide import guide_of
from parabayes.models.linear.predictor import Predictor
from parabayes.models.linear.system import System
from parabayes.models.model import Model, Tuning
from parabayes.models.pooling import pooled
from parabayes.models.priors import Default
from parabayes.models.specification import Specification

_MANY_LEVELS = 8


class Variables(NamedTuple):
    """One predictor's, in a PyMC model."""

    intercept: Tensor
    slopes: list[Tensor]
    effects: list[Tensor]

    def in_cells(self, predictor: Predictor) -> Tensor:
        """A scalar, if the predictor is the same in every cell."""
        total = self.intercept + _product(predictor.matrix, self.slopes)
        for factor, effect in zip(predictor.factors, self.effects, strict=True):
            total += take(effect, factor.codes)
        return total


class LinearModel[S: Specification, T: Table](Model[S, T]):
    @property
    @abstractmethod
    def system(self) -> System:
        """Kept, in a subclass."""

    @abstractmethod
    def observe(self, variables: list[Variables]) -> None:
        """Add the observed variable to the open model."""

    @abstractmethod
    def figures(self, linear: Floats, above: float | None) -> dict[str, Floats]:
        """What `predict` gives for a host, from its predictors along the first axis. Those named
        `prevalence`, `true_negative`, `abundance` and `above` are of all hosts, and the others of
        carriers. If there is a `positive_mean`, it and `above` are of the positives."""

    def check(self) -> None:
        try:
            for it in self.system.predictors:
                it.check()
        except InputError as error:
            raise InputError(f"{self.table.source}: {error}") from None

    @cached_property
    def defaults(self) -> dict[str, Default]:
        return {name: it for own in self.system.predictors for name, it in own.defaults.items()}

    @property
    def start(self) -> Mapping[str, Any]:
        system, guide, found = self.system, guide_of(self.system), dict[str, Any]()
        for it, place in zip(system.predictors, system.places, strict=True):
            intercept, *standard = guide.fixed[place]
            found[it.name] = it.unlink(intercept)
            found |= dict(zip(it.coefficients, np.linalg.inv(it.triangle) @ standard, strict=True))
        for effect, spread in zip(system.effects, guide.spreads, strict=True):
            found[system.predictors[effect.row].variable("spread", effect.factor)] = spread
        return found

    @property
    def correlated(self) -> Mapping[str, float]:
        return {
            name: float(scale)
            for it in self.system.predictors
            for name, scale in zip([it.name, *it.coefficients], [2, *it.scales], strict=True)
        }

    @property
    def tuning(self) -> Tuning:
        # A few levels leave a spread with a long tail, which needs short steps.
        effects = self.system.effects
        if any(len(it.factor.levels) < _MANY_LEVELS for it in effects):
            return Tuning(target_accept=0.95)
        return Tuning(target_accept=0.9 if len(effects) > 1 else 0.85)

    def graph(self) -> Any:
        import pymc as pm

        predictors, priors = self.system.predictors, self.priors
        with pm.Model() as model:
            variables = [
                Variables(
                    it.link(priors[it.name].variable(it.name)),
                    [priors[name].variable(name) for name in it.coefficients],
                    [],
                )
                for it in predictors
            ]
            for row, it in enumerate(predictors):
                for factor in it.factors:
                    label = "_".join(factor.columns)
                    dim = GROUP if label == GROUP else it.variable("level", factor)
                    if dim not in model.coords:
                        model.add_coord(dim, factor.levels)
                    spread = priors[name := it.variable("spread", factor)].variable(name)
                    likeness = _likeness(self.system, row, variables)
                    effect = pooled(
                        it.variable("offset", factor), 0.0, spread, **likeness, dims=dim
                    )
                    named = pm.Deterministic(it.variable("effect", factor), effect, dims=dim)
                    variables[row].effects.append(named)
            self.observe(variables)
        return model


def _likeness(system: System, row: int, variables: list[Variables]) -> dict[str, Tensor]:
    """What each level's data say of a predictor's next random intercept, given the variables that
    have been made. Factors that are nested within it are integrated over, roughly."""
    guide, predictor, own = guide_of(system), system.predictors[row], variables[row]
    factor = predictor.factors[len(own.effects)]
    weight = guide.information[:, row, row].clip(0)
    level, trust, given = guide.linear[row].copy(), np.ones(len(weight)), []
    effects = [it for it in zip(system.effects, guide.spreads, strict=True) if it[0].row == row]
    for at, ((_, other, levels), spread) in enumerate(effects):
        if other is factor:
            continue
        if at < len(own.effects) and (outer := factor.within(other)) is not None:
            given.append(take(own.effects[at], outer))
        elif other.within(factor) is not None:
            trust /= 1 + np.bincount(other.codes, weight * trust)[other.codes] * spread**2
        else:
            level -= guide.effects[levels][other.codes]
    precision = np.bincount(factor.codes, weight * trust) + 1e-9

    def mean(weighed: Floats) -> Floats:
        return np.bincount(factor.codes, weighed * trust) / precision

    guess = mean(weight * level) + mean(guide.gradient[:, row]).clip(-2, 2)
    centres = np.array([mean(weight * it) for it in predictor.matrix.T]).T
    given += [own.intercept, _product(centres, own.slopes)]
    for another, (place, it) in enumerate(zip(system.places, variables, strict=True)):
        if another != row:
            follows = mean(guide.information[:, row, another]).clip(-2, 2)
            given.append(follows * (it.intercept - guide.fixed[place.start]))
    return {"guess": guess - sum(given), "precision": precision}


def _product(matrix: Floats, slopes: list[Tensor]) -> Tensor:
    return sum(column * slope for column, slope in zip(matrix.T, slopes, strict=True))
