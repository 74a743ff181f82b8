"""A run's figures at stated covariates, or over a population."""

from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Draws, Floats
from parabayes.data.covariates import Covariates
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import named, quote, quoted
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.linear.strata import Strata
from parabayes.inference.results import INTERVAL, Quantity, Results, unstable
from parabayes.inference.runs.run import RunSource, analysis_of, as_run, draws_of, labels_of
from parabayes.models.counts.design import host_figures
from parabayes.models.counts.model import CountModel
from parabayes.models.linear.model import LinearModel
from parabayes.models.linear.predictor import Factor, Predictor

_DRAWS = 1000
_NODES = 21, 5
"""For the spread of the mean, and of any other predictor."""
_OF_ALL = ("prevalence", "true_negative", "abundance", "above")
TYPICAL, AVERAGED = "typical group", "all groups"


def predict(
    run: RunSource,
    *,
    at: Mapping[str, Any] | None = None,
    population: Any = None,
    above: float | None = None,
    interval: float = INTERVAL,
    **reading: Any,
) -> pd.DataFrame:
    """The mean, k, prevalence, detection and true negatives, as a results table.

    `at` gives covariates their values, as in `{"age": [5, 10, 20], "sex": "F"}`, and each
    combination gets its rows. `population` is a file or a DataFrame of strata, with covariates and
    a column `population`, over which the figures are averaged; further keywords say how to read
    it. `above` adds the share of hosts with a count above it.

    With random intercepts, the column `over` says whether a row is for a typical group or is
    averaged over all groups. A run with no formula gives the figures of each of its groups.
    """
    run, options = as_run(run), Reading(**reading)
    if above is not None and not (isinstance(above, Real) and 0 <= above < 1e15):
        raise InputError(f"--above takes a count of 0 or more, not {above!r}.")
    if population is None:
        options.refuse(*options.given(), source="predict", what="a grid, but to --population")
    model, draws = analysis_of(run).model, thinned(draws_of(run), _DRAWS)
    results = Results(interval)
    with np.errstate(all="ignore"):  # far from the data, a figure may be 0 or infinite
        if isinstance(model, LinearModel):
            strata = Strata(model.system)
            if population is not None:
                strata.add_population(population, options)
            strata.add_grid({} if at is None else at)
            _add_strata(results, model, draws, strata, above, counted=population is not None)
        elif isinstance(model, CountModel) and not at and population is None:
            design, parameters = model.likelihood.design, model.likelihood.from_draws(draws)
            results.add_draws(
                _figure(name, values[:, j], {"group": group})
                for name, values in host_figures(design, parameters, above).items()
                for j, group in enumerate(design.groups)
            )
        else:
            raise InputError(
                "This run has no covariates to predict at. Fit counts with a formula, as in "
                "--mean '~ age'."
            )
    names = {row["quantity"] for row in results.rows}
    whom = "the positives" if "positive_mean" in names else "all hosts"
    results.notes += [
        "Figures are for one count in the unit volume. The mean, k and detection are of carriers.",
        *["abundance is the mean of all hosts, true negatives included."] * ("abundance" in names),
        *([] if above is None else [f"above is the share of {whom} with a count above {above:g}."]),
    ]
    results.warnings += run.diagnostics.warnings
    return results.publish(**labels_of(run))


def _add_strata(
    results: Results,
    model: LinearModel[Any, Any],
    draws: Draws,
    strata: Strata,
    above: float | None,
    *,
    counted: bool,
) -> None:
    points, size, covariates = strata.points, len(strata.sizes), strata.covariates()
    parts = [_linear(it, draws, covariates, len(points) * size) for it in model.system.predictors]
    linear, spreads = np.array([it[0] for it in parts]), np.array([it[1] for it in parts])
    ways: dict[str | None, Floats] = {None: spreads}
    if spreads.any():
        ways = {TYPICAL: 0 * spreads, AVERAGED: spreads}
        results.notes.append(
            "A typical group has its random intercepts at 0. For all groups, they are averaged "
            "over their normal laws. k is always among hosts who are alike, within a group."
        )
    found: dict[str, list[Quantity]] = {}
    for over, spread in ways.items():
        figures = _averaged(model, linear, spread, np.tile(strata.sizes, (len(points), 1)), above)
        if counted and "prevalence" in figures:
            figures["positives"] = figures["prevalence"] * strata.sizes.sum()
        for name, values in figures.items():
            found.setdefault(name, []).extend(
                _figure(name, own, {strata.key(k): v for k, v in point.items()} | {"over": over})
                for point, own in zip(points, values.T, strict=True)
            )
    results.add_draws(it for own in found.values() for it in own)
    results.notes += strata.notes
    results.warnings += strata.warnings


def _figure(name: str, draws: Floats, keys: dict[str, Any]) -> Quantity:
    median = name not in (*_OF_ALL, "detection") or name == "abundance"
    note = "expected" * (name == "positives")
    return Quantity(name, draws, keys.pop("group", None), keys, note, median and unstable(draws))


def _linear(
    predictor: Predictor, draws: Draws, covariates: Covariates, size: int
) -> tuple[Floats, Floats]:
    """Draws × rows, and the sd of the random intercepts whose levels are not stated."""
    linear = predictor.fixed(draws, predictor.terms.at(covariates, size) - predictor.centre)
    variance = np.zeros(len(linear))
    for factor in predictor.factors:
        if not all(named(it, list(covariates.columns)) for it in factor.columns):
            variance += draws[predictor.variable("spread", factor)] ** 2
            continue
        asked = Factor.of(factor.columns, covariates)
        known = pd.Index(factor.levels).get_indexer(pd.Index(asked.levels))
        if (known < 0).any():
            raise InputError(
                f"The term {factor.label} was fitted with no level "
                f"{quote(asked.levels[known.argmin()])}. Leave it out, for a new group. Its "
                f"levels: {quoted(factor.levels)}."
            )
        linear += draws[predictor.variable("effect", factor)][:, known[asked.codes]]
    return linear, np.sqrt(variance)


def _averaged(
    model: LinearModel[Any, Any],
    linear: Floats,
    spreads: Floats,
    sizes: Floats,
    above: float | None,
) -> dict[str, Floats]:
    """Draws × points: over the strata, whose `sizes` are points × strata, and over the groups."""
    rules = [
        zip(*np.polynomial.hermite_e.hermegauss(_NODES[row > 0] if it.any() else 1), strict=True)
        for row, it in enumerate(spreads)
    ]
    nodes, weights = np.array([*product(*rules)]).T
    weight = (sizes[..., None] * weights.prod(axis=0)).reshape(len(sizes), -1)

    def block(rows: slice) -> dict[str, Floats]:
        shift = spreads[:, rows, None, None] * nodes[:, None, None]
        at = (linear[:, rows, :, None] + shift).reshape(len(linear), -1, *weight.shape)
        figures, found = model.figures(at, above), {}
        carriers = weight * (1 - figures.get("true_negative", 0))
        for name, values in figures.items():
            among = weight if name in _OF_ALL else carriers
            if "positive_mean" in figures and name in ("positive_mean", "above"):
                among = carriers * figures.get("detection", 1)
            found[name] = (among * values).sum(axis=-1) / among.sum(axis=-1)
        return found

    parts = [*in_threads(block, slices(linear.shape[1], 4 * weight.size), "predicting")]
    return {name: np.vstack([it[name] for it in parts]) for name in parts[0]}
