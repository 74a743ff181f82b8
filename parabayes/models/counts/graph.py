"""The PyMC model of a count survey, and its priors."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from parabayes._types import Tensor
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape
from parabayes.models.pooling import pooled
from parabayes.models.priors import Default, Prior

type Priors = Mapping[str, Prior]

ANY_MEAN = "LogNormal(mu=2, sigma=3.5)"
"""Its central 95% runs from 0.008 to 7,000."""

_LOCATIONS = {"excess": "positive mean less 1", "mean": "mean"}


def shape_defaults(likelihood: Likelihood) -> dict[str, Default]:
    """The priors of the shapes and of σ(0)."""
    found = {}
    for shape in likelihood.design.family.shapes:
        scale = f"log {shape.name}" if shape.positive else shape.name
        found[shape.name] = shape.default
        if likelihood.sharing.scatters:
            meaning = f"the sd of {scale} between groups"
            found[f"{shape.name}_spread"] = Default("HalfNormal(sigma=0.5)", "positive", meaning)
        if likelihood.sharing.mode == "trend":
            meaning = f"the slope of {scale} on the log mean"
            found[f"{shape.name}_slope"] = Default("Normal(mu=0, sigma=0.5)", "real", meaning)
    if likelihood.design.zeros != "inflated":
        return found
    flat = "Beta(alpha=1, beta=1)"
    if likelihood.common_negative or not likelihood.pooled:
        return found | {"true_negative": Default(flat, "unit", "the share of true negatives")}
    return found | {
        "true_negative_median": Default(flat, "unit", "the median group's share of true negatives"),
        "true_negative_spread": Default("HalfNormal(sigma=1.5)", "positive", "the sd of its logit"),
    }


def location_defaults(likelihood: Likelihood) -> dict[str, Default]:
    name, words = likelihood.location, _LOCATIONS[likelihood.location]
    if not likelihood.pooled:
        return {name: Default(ANY_MEAN, "positive", f"each group's {words}")}
    return {
        f"{name}_median": Default(ANY_MEAN, "positive", f"the median group's {words}"),
        f"{name}_spread": Default("HalfNormal(sigma=2)", "positive", "the sd of its log"),
    }


def build(
    likelihood: Likelihood,
    priors: Priors,
    locations: Callable[[Likelihood, Priors], Tensor],
    observed: Callable[[Any, Parameters], None] | None = None,
) -> Any:
    """`locations` makes the variables that place the groups, and returns the logs of the places.
    `observed` adds the data, where they are not frequencies."""
    import pymc as pm

    from parabayes.models.counts.observed import observe

    design = likelihood.design
    with pm.Model(coords={"group": design.groups}) as model:
        if likelihood.sharing.levels:
            model.add_coord("level", likelihood.sharing.levels)
        log_location = locations(likelihood, priors)
        shapes = [
            _shape(likelihood, priors, shape, column, log_location)
            for column, shape in enumerate(design.family.shapes, 1)
        ]
        parameters = likelihood.parameters(log_location, shapes)
        reported: dict[str, Tensor] = {likelihood.location: pm.math.exp(log_location)}
        reported["positive_mean"] = design.positive_mean(parameters)
        if design.family.has_zeros:
            reported["mean"] = pm.math.exp(parameters.log_mean)
            reported["detection"] = design.detection(parameters)
        for name, value in reported.items():
            if name not in model.named_vars:
                pm.Deterministic(name, value, dims="group")
        if design.zeros == "inflated":
            parameters = parameters._replace(
                true_negative=_negative(likelihood, priors, parameters)
            )
        (observed or observe)(likelihood, parameters)
    return model


def exchangeable_locations(likelihood: Likelihood, priors: Priors) -> Tensor:
    import pymc as pm

    name, guide = likelihood.location, guide_of(likelihood)
    if not likelihood.pooled:
        return pm.math.log(priors[name].variable(name, dims="group"))
    median, spread = (priors[it].variable(it) for it in (f"{name}_median", f"{name}_spread"))
    likeness = {"guess": guide.guess[:, 0], "precision": guide.precision[:, 0]}
    return pooled(f"{name}_offset", pm.math.log(median), spread, **likeness, dims="group")


def start(likelihood: Likelihood) -> dict[str, Any]:
    name, point = likelihood.location, guide_of(likelihood).point
    values = {
        name: np.exp(point[:, 0]),
        f"{name}_median": np.exp(point[:, 0].mean()),
        f"{name}_spread": point[:, 0].std() + 0.1,
    }
    for column, shape in enumerate(likelihood.design.family.shapes, 1):
        values[shape.name] = np.exp(point[0, column]) if shape.positive else point[0, column]
    if likelihood.design.zeros == "inflated":
        values["true_negative"] = expit(
            point[:, -1].mean() if likelihood.common_negative else point[:, -1]
        )
    return values


def _shape(
    likelihood: Likelihood, priors: Priors, shape: Shape, column: int, location: Tensor
) -> Tensor:
    """One value a group."""
    import pymc as pm
    import pytensor.tensor as pt

    name, sharing, guide = shape.name, likelihood.sharing, guide_of(likelihood)
    if sharing.mode in ("separate", "by"):
        value = priors[name].variable(name, dims="level" if sharing.levels else "group")
        value = value[sharing.level]
    else:
        value = priors[name].variable(name)
    if sharing.mode != "trend" and not sharing.scatters:
        return pt.broadcast_to(value, sharing.level.shape)
    linked = pt.log(value) if shape.positive else value
    if sharing.mode == "trend":
        covariate = likelihood.covariate(location, pt)
        slope = priors[f"{name}_slope"].variable(f"{name}_slope")
        linked += slope * (covariate - likelihood.centre(covariate))
    if sharing.scatters:
        spread = priors[f"{name}_spread"].variable(f"{name}_spread")
        likeness = {"guess": guide.guess[:, column], "precision": guide.precision[:, column]}
        linked = pooled(f"{name}_offset", linked, spread, **likeness, dims="group")
    return pm.Deterministic(
        f"{name}_group", pt.exp(linked) if shape.positive else linked, dims="group"
    )


def _negative(likelihood: Likelihood, priors: Priors, parameters: Parameters) -> Tensor:
    """σ(0), one value a group."""
    import pymc as pm
    import pytensor.tensor as pt

    design, name = likelihood.design, "true_negative"
    if likelihood.common_negative:
        return pt.broadcast_to(priors[name].variable(name), (len(design.groups),))
    if not likelihood.pooled:
        return priors[name].variable(name, dims="group")
    median, spread = (priors[it].variable(it) for it in (f"{name}_median", f"{name}_spread"))
    likeness = _negative_likeness(design, parameters, median, spread)
    linked = pooled(f"{name}_offset", pm.math.logit(median), spread, **likeness, dims="group")
    return pm.Deterministic(f"{name}_group", pm.math.sigmoid(linked), dims="group")


def _negative_likeness(
    design: Design, parameters: Parameters, median: Tensor, spread: Tensor
) -> dict[str, Tensor]:
    """Grenfell's equation 13, at the current detection rate, estimates σ(0) with a nearly normal
    error. On the logit scale that is flat toward 0, so it is made linear where the group probably
    lies: between that estimate, kept softly above 0, and the population's median."""
    import pytensor.tensor as pt

    hosts = design.by_group(design.hosts)
    seen = (design.by_group(design.positives) + 0.5) / (hosts + 1)
    carriers = seen / design.detection(parameters)
    noise = carriers**2 * ((1 - seen) / (seen * hosts + 1))
    estimate = 1 - carriers
    positive = (estimate + pt.sqrt(estimate**2 + noise)) / 2
    prior = (median * (1 - median) * spread) ** 2
    near = median + prior / (prior + noise) * (pt.minimum(positive, 1 - seen) - median)
    slope = near * (1 - near)
    guess = pt.log(near / (1 - near)) + (estimate - near) / slope
    return {"guess": guess, "precision": slope**2 / noise}
