"""Log-likelihoods of what can be left out of a count survey: one host, or one group."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import expit, logit, logsumexp

from parabayes._types import Draws, Floats
from parabayes.data.counts.table import class_label
from parabayes.inference.analysis import Pointwise
from parabayes.inference.draws import normal_points
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.likelihood import Likelihood

type Population = Mapping[str, tuple[Floats, Floats]]
"""For each parameter that a group has to itself, on the scale where it is normal: the centre and
the sd that it is drawn from, as draws × groups or draws × 1."""

_BLOCK = 2_000_000
_WIDER = 1.5


def hosts(design: Design, parameters: Parameters, *, positives: bool) -> Iterator[Pointwise]:
    """One unit for each distinct class, which stands for all its hosts.

    With `positives`, only those, each predicted given that it is positive.
    """
    cells, recorded = design.in_cells(parameters), design.recorded
    seen = recorded.select((recorded.weight > 0) & (recorded.low >= positives))
    found = None
    if positives and design.zeros != "truncated":
        found = design.log_detection(cells)
        found = found if cells.true_negative is None else found + np.log1p(-cells.true_negative)
    blocks = -(-len(seen.low) * len(cells.log_mean) // _BLOCK)
    for rows in np.array_split(np.arange(len(seen.low)), min(blocks, len(seen.low))):
        classes = seen.select(rows)
        labels = [
            f"{design.groups[design.group[cell]]}: {class_label(low, high)}"
            + (f" in {design.volume[cell]:g}" if design.volume[cell] != 1 else "")
            for cell, low, high in zip(classes.cell, classes.low, classes.high, strict=True)
        ]
        given = None if found is None else found[:, classes.cell]
        yield Pointwise(design.class_logs(cells, classes), classes.weight, labels, given)


def population(likelihood: Likelihood, draws: Draws) -> Population:
    found = {}
    if f"{likelihood.location}_median" in draws:
        name = likelihood.location
        found["location"] = np.log(draws[f"{name}_median"]), draws[f"{name}_spread"]
    for shape in likelihood.design.family.shapes:
        if likelihood.sharing.mode == "hierarchical":
            centre = np.log(draws[shape.name]) if shape.positive else draws[shape.name]
            found[shape.name] = centre, draws[f"{shape.name}_spread"]
    if "true_negative_median" in draws:
        found["true_negative"] = logit(draws["true_negative_median"]), draws["true_negative_spread"]
    return {name: (centre[:, None], sd[:, None]) for name, (centre, sd) in found.items()}


def groups(likelihood: Likelihood, draws: Draws, laws: Population) -> Floats:
    """Draws × groups: the log-likelihood, with the group's own parameters integrated over `laws`.

    The integral is by importance sampling on fixed, evenly spread nodes. Most follow a normal fit
    to the group's posterior given the shared parameters, which serves where its data are strong.
    The rest follow the population, which serves where they are weak.
    """
    shapes, known = likelihood.design.family.shapes, likelihood.from_draws(draws)
    values = {"location": np.log(draws[likelihood.location])}
    values |= {
        it.name: np.log(x) if it.positive else x for it, x in zip(shapes, known.shapes, strict=True)
    }
    if known.true_negative is not None:
        values["true_negative"] = logit(np.clip(known.true_negative, 1e-300, 1 - 1e-15))
    own = np.stack([values[name] for name in laws], axis=-1)
    centre, sd = (
        np.stack([np.broadcast_to(law[j], own.shape[:2]) for law in laws.values()], axis=-1)
        for j in (0, 1)
    )
    shared = [it.mean(axis=1) for name, it in values.items() if name not in laws]
    fitted, factor = _regress(
        own, np.column_stack([np.ones(len(own)), *shared, centre.mean(axis=1)])
    )
    size = 12 * (1, 4, 8, 16)[len(laws) - 1]
    from_fit, from_law = normal_points(size, len(laws)), normal_points(size // 3, len(laws))
    points = [fitted + factor @ node for node in from_fit] + [
        centre + sd * node for node in from_law
    ]
    inverse, terms = np.linalg.inv(factor), []
    for point in points:
        law = -(((point - centre) / sd) ** 2).sum(axis=-1) / 2 - np.log(sd).sum(axis=-1)
        standard = np.einsum("gij,dgj->dgi", inverse, point - fitted)
        fit = -(standard**2).sum(axis=-1) / 2 + np.linalg.slogdet(inverse)[1]
        proposal = np.logaddexp(fit + np.log(len(from_fit)), law + np.log(len(from_law)))
        moved = values | dict(zip(laws, np.moveaxis(point, -1, 0), strict=True))
        with np.errstate(all="ignore"):  # a node far out may be impossible
            values_at = likelihood.log_likelihood(_parameters(likelihood, draws, values, moved))
        terms.append(np.nan_to_num(values_at, nan=-np.inf, neginf=-np.inf) + law - proposal)
    return np.asarray(logsumexp(terms, axis=0))


def _parameters(likelihood: Likelihood, draws: Draws, drawn: Draws, moved: Draws) -> Parameters:
    shapes = []
    for shape in likelihood.design.family.shapes:
        value = moved[shape.name]
        if likelihood.sharing.mode == "trend":
            shift = likelihood.covariate(moved["location"]) - likelihood.covariate(
                drawn["location"]
            )
            value = value + draws[f"{shape.name}_slope"][:, None] * shift
        shapes.append(np.exp(value) if shape.positive else value)
    negative = expit(moved["true_negative"]) if "true_negative" in moved else None
    return likelihood.parameters(moved["location"], shapes, negative)


def _regress(own: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """Fitted values, and for each group a widened Cholesky factor of the residuals' covariance."""
    coefficients = np.linalg.lstsq(shared, own.reshape(len(own), -1))[0]
    fitted = (shared @ coefficients).reshape(own.shape)
    spread = np.einsum("dgi,dgj->gij", own - fitted, own - fitted) / len(own)
    return fitted, _WIDER * np.linalg.cholesky(spread + 1e-10 * np.eye(own.shape[-1]))
