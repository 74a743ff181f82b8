"""The figures that follow from a count model's parameters, whether these are estimates or draws."""

import numpy as np

from parabayes._types import Bools, Floats
from parabayes.inference.draws import binomial
from parabayes.models.counts.design import Design, Parameters

NO_ZEROS = "the log-series is the limit in which nearly all carriers are missed"
_COUNTLESS = 1e18


def by_group(design: Design, parameters: Parameters) -> dict[str, Floats]:
    """Each figure, with groups along the last axis."""
    family, mean = design.family, np.exp(parameters.log_mean)
    found = dict(family.conventional(mean, *(parameters.shapes or family.fixed)))
    if not family.has_zeros:
        return found | {"positive_mean": design.positive_mean(parameters)}
    detection = design.detection(parameters)
    found |= {
        "mean": mean,
        "positive_mean": design.positive_mean(parameters),
        "detection": detection,
    }
    if design.zeros == "complete":
        return found
    cells = design.in_cells(parameters)
    found["missed"] = design.by_group(carriers(design, cells)[1])
    if design.zeros == "truncated":
        return found
    unseen = (1 - cells.true_negative) * -np.expm1(design.log_detection(cells))
    zeros = (unseen + cells.true_negative) * design.hosts + 1e-300
    return {
        "true_negative": parameters.true_negative,
        "true_prevalence": 1 - parameters.true_negative,
        "zero_is_carrier": design.by_group(unseen * design.hosts) / design.by_group(zeros),
        **found,
    }


def carriers(design: Design, cells: Parameters) -> tuple[Floats, Floats]:
    """In each cell, given what was seen: the carriers, and those of them with a count of 0."""
    log_detection = design.log_detection(cells)
    unseen = -np.expm1(log_detection)
    if design.zeros == "truncated":
        every = design.positives * np.exp(-log_detection)
        return every, every * unseen
    if design.zeros == "complete":
        return design.hosts + 0 * unseen, design.hosts * unseen
    # The lowest class holds the true negatives, and may reach above 0.
    infected, lowest = 1 - cells.true_negative, np.exp(design.log_lowest(cells))
    share = (
        (design.hosts - design.positives)
        * infected
        / (cells.true_negative + infected * lowest + 1e-300)
    )
    return design.positives + share * lowest, share * unseen


def drawn_carriers(
    design: Design, cells: Parameters, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the numbers whose expectations `carriers` gives.

    With n positives and the zeros unknown, those missed are negative binomial with n successes.
    With the zeros known, they are binomial among them.
    """
    every, missed = (np.nan_to_num(it, posinf=_COUNTLESS) for it in carriers(design, cells))
    if design.zeros == "truncated":
        rate = np.minimum(rng.gamma(design.positives, missed / design.positives), _COUNTLESS)
        missed = rng.poisson(rate).astype(float)
        return design.positives + missed, missed
    lowest = design.hosts - design.positives
    if design.zeros == "complete":
        missed = lowest * missed / design.hosts / (np.exp(design.log_lowest(cells)) + 1e-300)
    hidden = binomial(lowest, (every - design.positives) / np.maximum(lowest, 1), rng)
    return design.positives + hidden, binomial(
        hidden, missed / (every - design.positives + 1e-300), rng
    )


def pooled(
    design: Design, figures: dict[str, Floats], kept: Bools | slice = slice(None)
) -> dict[str, Floats]:
    """Those of the figures that have a meaning for all the hosts together: under
    truncation, for those of the groups that are `kept`."""
    if "missed" not in figures:
        return {}
    missed, positives = (
        figures["missed"][..., kept].sum(axis=-1),
        design.by_group(design.positives)[kept].sum(),
    )
    if design.zeros == "truncated":
        return {"detection": positives / (positives + missed), "missed": missed}
    hosts = design.by_group(design.hosts)
    infected = (hosts * figures["true_prevalence"]).sum(axis=-1)
    found = (hosts * figures["true_prevalence"] * figures["detection"]).sum(axis=-1)
    return {
        "true_negative": 1 - infected / hosts.sum(),
        "true_prevalence": infected / hosts.sum(),
        "zero_is_carrier": (infected - found) / (hosts.sum() - found),
        "detection": found / infected,
        "missed": missed,
    }
