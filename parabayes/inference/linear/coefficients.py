"""The rows of results for linear predictors: the posterior's, and maximum likelihood's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from parabayes._errors import listing
from parabayes._types import Draws, Floats
from parabayes.inference.linear.integrals import Laplace
from parabayes.inference.linear.ml import Estimate, fit_of
from parabayes.inference.results import INTERVAL, Quantity, Results, unstable
from parabayes.models.linear.predictor import Predictor
from parabayes.models.linear.system import System

INTERCEPT = "Intercept"
_FEW_HOSTS = 5
"""In the median level of a factor, for Laplace's method."""


def quantities(system: System, draws: Draws) -> list[Quantity]:
    """Each predictor's typical value, the mean's last. Then coefficients, ratios and spreads."""
    found = []
    for it in _in_order(system):
        values = draws[it.name]
        found.append(
            Quantity(it.name, values, note=_typical(it), median=unstable(values), headline=True)
        )
    ratios = []
    for it in system.predictors:
        parameters = np.column_stack([it.link(draws[it.name]), it.slopes(draws)])
        for keys, weights, note in _coefficients(it):
            values, slope = parameters @ weights, keys["term"] != INTERCEPT
            found.append(Quantity("coefficient", values, None, keys, note, headline=slope))
            if slope and it.default.support != "real":
                with np.errstate(over="ignore"):
                    ratio = np.exp(values)
                ratios.append(
                    Quantity("ratio", ratio, None, keys, _ratio(it, note), unstable(ratio))
                )
    for row, factor, _ in system.effects:
        it, keys = system.predictors[row], {"term": factor.label}
        values = draws[it.variable("spread", factor)]
        ratios.append(
            Quantity(f"{it.name}_spread", values, None, keys, "sd", headline=True, nuisance=True)
        )
    return found + ratios


def effects(system: System, draws: Draws) -> Iterator[Quantity]:
    """Each level's random intercept, on the scale of the link."""
    for row, factor, _ in system.effects:
        it = system.predictors[row]
        keys = {"of": it.name, "term": factor.label}
        values = np.ascontiguousarray(draws[it.variable("effect", factor)].T)
        for level, own in zip(factor.levels, values, strict=True):
            yield Quantity("effect", own, level, keys)


def ml_rows(system: System, interval: float) -> Results:
    results, fit = Results(interval), fit_of(system)
    size, endless = len(fit.point), []
    for it in _in_order(system):
        at = system.places[system.predictors.index(it)].start
        first = it is system.predictors[0]
        found = fit.wald(np.eye(size)[at], interval) if first else fit.profiled(at, interval)
        add_unlinked(results, it.name, it, found, _typical(it))
    ratios = Results(interval)
    for it, place in zip(system.predictors, system.places, strict=True):
        for keys, weights, note in _coefficients(it):
            standard = np.zeros(size)
            standard[place] = np.r_[weights[0], weights[1:] @ np.linalg.inv(it.triangle)]
            found = fit.wald(standard, interval)
            results.add("coefficient", "ml", *found, note=_on_boundary(found, note), **keys)
            if keys["term"] != INTERCEPT and it.default.support != "real":
                with np.errstate(over="ignore"):
                    value, _, lower, upper = np.exp(found)
                said = _on_boundary(found, _ratio(it, note))
                ratios.add("ratio", "ml", value, value * found.sd, lower, upper, note=said, **keys)
            if keys["term"] != INTERCEPT and np.isinf(found.value):
                endless.append(f"{keys['term']} in {it.name}")
    results.extend(ratios)
    for at, (row, factor, _) in enumerate(system.effects, system.size):
        value, sd = abs(fit.point[at]), fit.wald(np.eye(size)[at], interval).sd
        numbers, note = ((value, sd), "sd") if value > 1e-2 else ((0.0, np.nan), "sd; boundary")
        name = f"{system.predictors[row].name}_spread"
        results.add(name, "ml", *numbers, note=note, term=factor.label)
    results.add("log_likelihood", "ml", fit.log_likelihood, note=fit.integral.words)
    if endless:
        results.warnings.append(
            f"Maximum likelihood has no finite coefficient for {listing(endless)}: it is on a "
            "boundary. On that side the posterior is the prior's."
        )
    if not fit.converged:
        results.warnings.append("The search for ml did not converge.")
    if isinstance(fit.integral, Laplace):
        hosts = system.predictors[0].hosts
        sizes = {it.factor.label: np.bincount(it.factor.codes, hosts) for it in system.effects}
        if small := [name for name, it in sizes.items() if np.median(it) < _FEW_HOSTS]:
            results.warnings.append(
                f"ml uses Laplace's method, which can be far off with levels as small as those of "
                f"{listing(small)}. Prefer the posterior."
            )
    return results


def unidentified(system: System) -> list[str]:
    """Warnings of parameters whose profile interval has no end."""
    found = []
    for it, place in [*zip(system.predictors, system.places, strict=True)][1:]:
        if it.default.support == "positive":
            _, _, lower, upper = fit_of(system).profiled(place.start, INTERVAL)
            found += [
                f"{it.name} is not identified toward {end}. The posterior's {tail} tail is the "
                "prior's."
                for end, tail, value in (("0", "lower", lower), ("infinity", "upper", upper))
                if np.isinf(value)
            ]
    return found


def add_unlinked(results: Results, name: str, it: Predictor, found: Estimate, note: str) -> None:
    """An intercept's row, on the parameter's own scale."""
    value, lower, upper = it.unlink([found.value, found.lower, found.upper])
    slope = {"positive": value, "unit": value * (1 - value), "real": 1}[it.default.support]
    sd = slope * found.sd if np.isfinite(found.value) else np.nan
    results.add(name, "ml", value, sd, lower, upper, note=_on_boundary(found, note))


def _in_order(system: System) -> list[Predictor]:
    return [*system.predictors[1:], system.predictors[0]]


def _typical(it: Predictor) -> str:
    where = ["at mean covariates"] * bool(it.coefficients) + ["median group"] * bool(it.factors)
    return ", ".join(where)


def _coefficients(it: Predictor) -> Iterator[tuple[dict[str, Any], Floats, str]]:
    """Each one's keys, its weights on the centred intercept and the slopes, and its note."""
    if not it.coefficients:
        return
    yield {"of": it.name, "term": INTERCEPT}, np.r_[1, -it.centre], ""
    units = np.eye(len(it.centre) + 1)[1:]
    for name, atoms, weights in zip(it.terms.names, it.terms.atoms, units, strict=True):
        levels = it.terms.levels.get(atoms[0]) if len(atoms) == 1 else None
        yield {"of": it.name, "term": name}, weights, f"against {levels[0]}" if levels else ""


def _ratio(it: Predictor, note: str) -> str:
    return "; ".join(filter(None, ["of odds" * (it.default.support == "unit"), note]))


def _on_boundary(found: Estimate, note: str) -> str:
    return "; ".join(filter(None, [note, "boundary" * bool(np.isinf(found.value))]))
