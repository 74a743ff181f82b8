"""Laws of counts against each other: how far one leads another, with the standard error."""

from functools import lru_cache
from typing import Any, cast

import numpy as np
import pandas as pd

from parabayes._types import Bools, Floats
from parabayes.inference.analysis import analysis
from parabayes.inference.checks.loo import by_unit
from parabayes.inference.counts import partition
from parabayes.inference.counts.classical import goodness
from parabayes.inference.counts.classical.ml import Fit
from parabayes.inference.results import INTERVAL, pick
from parabayes.inference.runs.run import Run
from parabayes.models.counts.design import Design
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.model import CountModel
from parabayes.models.counts.specification import CountSpecification, Truncated
from parabayes.models.kernels.classes import Classes
from parabayes.models.model import accept
from parabayes.studies.evidence import Difference, Interval


def classical(specification: CountSpecification, data: Any) -> pd.DataFrame:
    return analysis(specification, accept(specification, data).table).classical(INTERVAL).frame()


def likelihood_of(specification: CountSpecification, data: Any) -> Likelihood:
    return cast(CountModel, accept(specification, data)).likelihood


def ml_fit(specification: CountSpecification, data: Any) -> Fit:
    """For where all that `classical` gives would take too long."""
    likelihood = likelihood_of(specification, data)
    return Fit(likelihood, likelihood.sharing.level)


def common_k(fit: Fit) -> tuple[Interval, Difference]:
    """With its profile interval, and with its standard error."""
    value, sd, lower, upper, _ = (float(it[0]) for it in fit.estimate("k", INTERVAL))
    return Interval(value, lower, upper), Difference(value, sd)


def elpd_lead(one: Run, other: Run, *, positives: bool = False) -> Difference:
    """For two runs on one table. With `positives`, each is predicted given that it is one."""
    first, second = by_unit(one, positives), by_unit(other, positives)
    assert first.labels == second.labels
    return Difference.of_hosts(first.elpd - second.elpd, first.weight)


def ml_leads(one: Fit, other: Fit) -> dict[str | None, Difference]:
    """In each group of their one table, and under None in all."""
    design = one.likelihood.design
    classes = design.recorded.select(design.recorded.weight > 0)
    return _by_group(design, classes, _logs(one, classes) - _logs(other, classes))


def over_log_normal(data: Any) -> dict[str | None, Difference]:
    """The truncated negative binomial's `ml_leads`. Each law has two parameters a group."""
    fit = ml_fit(Truncated(k="separate"), data)
    design = fit.likelihood.design
    classes = partition.fine(design)
    classes = classes.select(classes.weight > 0)
    chances = log_normal_frequencies(design, classes) / design.hosts[classes.cell]
    return _by_group(design, classes, _logs(fit, classes) - np.log(chances))


def log_normal_frequencies(design: Design, classes: Classes) -> Floats:
    """Under each group's own log-normal, by maximum likelihood. NaN where it has none."""
    return goodness.log_normal_frequencies(design, classes, *_log_normal(design))


@lru_cache(maxsize=4)
def _log_normal(design: Design) -> tuple[Floats, Floats]:
    rows = goodness.log_normal_rows(design, INTERVAL, frequencies=False).frame()
    median, sd = (
        np.array([pick(rows, name, "ml", it)["estimate"] for it in design.groups])
        for name in ("median", "log10_sd")
    )
    return np.log10(median), sd


def _logs(fit: Fit, classes: Classes) -> Floats:
    design = fit.likelihood.design
    return np.asarray(design.class_logs(design.in_cells(fit.best.at(None)), classes)[0])


def _by_group(design: Design, classes: Classes, gaps: Floats) -> dict[str | None, Difference]:
    group, known = design.group[classes.cell], ~np.isnan(gaps)
    chosen: dict[str | None, Bools] = {None: known}
    chosen |= {name: known & (group == at) for at, name in enumerate(design.groups)}
    return {
        name: Difference.of_hosts(gaps[it], classes.weight[it])
        for name, it in chosen.items()
        if it.any()
    }


def leads_table(**leads: dict[str | None, Difference]) -> pd.DataFrame:
    """One row a group, with a lead and its standard error for each rival that is named."""
    columns = {
        f"{label} {rival}": {group or "all": it[at] for group, it in found.items()}
        for rival, found in leads.items()
        for at, label in enumerate(["lead over", "SE against"])
    }
    return pd.DataFrame(columns).rename_axis("group").reset_index()
