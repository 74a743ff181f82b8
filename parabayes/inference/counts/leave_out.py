"""Log-likelihoods of what can be left out of a count survey: one host, or one group."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from parabayes._types import Draws, Floats
from parabayes.data.counts.table import class_label
from parabayes.inference.analysis import Pointwise
from parabayes.inference.effects import Population, integrated
from parabayes.inference.jobs.threads import slices
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.kernels.classes import Classes

_LARGER = 6
"""Than the usual block, since each costs a call of the kernel for every draw."""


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
    for rows in slices(len(seen.low), len(cells.log_mean) // _LARGER):
        classes = seen.select(rows)
        labels = host_labels(design, classes)
        given = None if found is None else found[:, classes.cell]
        yield Pointwise(design.class_logs(cells, classes), classes.weight, labels, given)


def host_labels(design: Design, classes: Classes) -> list[str]:
    return [
        f"{design.groups[design.group[cell]]}: {class_label(low, high)}"
        + (f" in {design.volume[cell]:g}" if design.volume[cell] != 1 else "")
        for cell, low, high in zip(classes.cell, classes.low, classes.high, strict=True)
    ]


def population(likelihood: Likelihood, draws: Draws) -> Population:
    found, location = {}, np.log(draws[likelihood.location])
    if f"{likelihood.location}_median" in draws:
        name = likelihood.location
        found["location"] = np.log(draws[f"{name}_median"]), draws[f"{name}_spread"]
    for shape in likelihood.design.family.shapes:
        if likelihood.sharing.scatters:
            value = draws[shape.name].reshape(len(location), -1)[:, likelihood.sharing.level]
            centre = np.log(value) if shape.positive else value
            if likelihood.sharing.mode == "trend":
                covariate = likelihood.covariate(location)
                covariate = covariate - likelihood.centre(covariate)[:, None]
                centre = centre + draws[f"{shape.name}_slope"][:, None] * covariate
            found[shape.name] = centre, draws[f"{shape.name}_spread"]
    if "true_negative_median" in draws:
        found["true_negative"] = logit(draws["true_negative_median"]), draws["true_negative_spread"]
    return found


def groups(likelihood: Likelihood, draws: Draws, laws: Population) -> Floats:
    """Draws × groups: the log-likelihood, with each group's own parameters integrated out."""
    shapes, known = likelihood.design.family.shapes, likelihood.from_draws(draws)
    values = {"location": np.log(draws[likelihood.location])}
    values |= {
        it.name: np.log(x) if it.positive else x for it, x in zip(shapes, known.shapes, strict=True)
    }
    if known.true_negative is not None:
        values["true_negative"] = logit(np.clip(known.true_negative, 1e-300, 1 - 1e-15))

    def log_likelihood(own: Draws) -> Floats:
        return likelihood.log_likelihood(_parameters(likelihood, draws, values, {**values, **own}))

    return integrated(log_likelihood, values, laws)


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
