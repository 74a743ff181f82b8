"""The figures that follow from a count model's parameters, whether these are estimates or draws."""

import numpy as np

from parabayes._types import Floats
from parabayes.models.counts.design import Design, Parameters

NO_ZEROS = "the log-series is the limit in which nearly all carriers are missed"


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
    positives = design.by_group(design.positives)
    if design.zeros == "truncated":
        return found | {"missed": positives * (1 - detection) / detection}
    if design.zeros == "complete":
        return found
    cells = design.in_cells(parameters)
    unseen = (1 - cells.true_negative) * -np.expm1(design.log_detection(cells))
    carrier = unseen / (unseen + cells.true_negative + 1e-300)
    zeros = design.hosts - design.positives
    return {
        "true_negative": parameters.true_negative,
        "true_prevalence": 1 - parameters.true_negative,
        "zero_is_carrier": design.by_group((zeros + 1e-9) * carrier)
        / design.by_group(zeros + 1e-9),
        **found,
        "missed": design.by_group(zeros * carrier),
    }


def pooled(design: Design, figures: dict[str, Floats]) -> dict[str, Floats]:
    """Those of the figures that have a meaning for all the hosts together."""
    if "missed" not in figures:
        return {}
    missed, positives = figures["missed"].sum(axis=-1), design.positives.sum()
    if design.zeros == "truncated":
        return {"detection": positives / (positives + missed), "missed": missed}
    hosts = design.by_group(design.hosts)
    carriers = hosts * figures["true_prevalence"]
    return {
        "true_negative": figures["true_negative"] @ hosts / hosts.sum(),
        "true_prevalence": carriers.sum(axis=-1) / hosts.sum(),
        "zero_is_carrier": missed / (hosts.sum() - positives),
        "detection": (carriers * figures["detection"]).sum(axis=-1) / carriers.sum(axis=-1),
        "missed": missed,
    }
