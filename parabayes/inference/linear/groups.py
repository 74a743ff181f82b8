"""Leaving a whole group out of a model of linear predictors."""

import numpy as np

from parabayes._types import Draws
from parabayes.data.covariates import GROUP
from parabayes.inference.analysis import Pointwise
from parabayes.inference.effects import integrated
from parabayes.models.linear.predictor import Factor
from parabayes.models.linear.system import System

_MOST_EFFECTS = 4


def groupwise(system: System, draws: Draws) -> Pointwise | str:
    """Each group's log-likelihood, with its random intercepts integrated out."""
    group = Factor.of((GROUP,), system.predictors[0].covariates)
    if not 0 < len(system.effects) <= _MOST_EFFECTS:
        return "the groups have no random intercept, so there is no new one to draw"
    if not all(group.matches(it.factor) for it in system.effects):
        return "the formula's random terms are not the table's groups"
    values, laws = {}, {}
    for row, factor, _ in system.effects:
        it = system.predictors[row]
        values[it.name] = draws[it.variable("effect", factor)][:, group.within(factor)]
        spread = draws[it.variable("spread", factor)]
        laws[it.name] = 0 * spread, spread
    rows = {it.name: row for row, it in enumerate(system.predictors)}
    intercepts = np.array([it.link(draws[it.name]) for it in system.predictors]).T
    slopes = [it.slopes(draws) for it in system.predictors]

    def log_likelihood(own: Draws) -> np.ndarray:
        found = np.empty((len(intercepts), len(group.levels)))
        for draw, intercept in enumerate(intercepts):
            linear = np.array(
                [it.matrix @ b[draw] for it, b in zip(system.predictors, slopes, strict=True)]
            )
            linear += intercept[:, None]
            for name, effect in own.items():
                linear[rows[name]] += effect[draw, group.codes]
            found[draw] = np.bincount(group.codes, system.log_likelihood(linear))
        return found

    shared = {f"intercept {at}": it[:, None] for at, it in enumerate(intercepts.T)}
    found = integrated(log_likelihood, values | shared, laws)
    return Pointwise(found, np.ones(len(group.levels)), list(group.levels))
