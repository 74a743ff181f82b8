"""The χ² test of fit, and the log-normal law that Pichon et al. (1980) reject."""

from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from parabayes._types import Floats
from parabayes.data.counts.table import class_label
from parabayes.inference.counts import partition
from parabayes.inference.results import Results
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels.classes import Classes
from parabayes.models.maximise import maximise


def expected_frequencies(design: Design, parameters: Parameters, classes: Classes) -> Floats:
    logs = design.class_logs(design.in_cells(parameters.at(None)), classes)[0]
    return np.asarray(np.exp(logs) * design.hosts[classes.cell])


def chi_square(
    design: Design, classes: Classes, expected: Floats, fitted: int
) -> tuple[Floats, Floats]:
    """Each group's χ² and its degrees of freedom, once sparse classes are pooled."""
    first = partition.pool_sparse(classes, np.nan_to_num(expected))
    pooled, expected = classes.merged(first), np.add.reduceat(expected, np.flatnonzero(first))
    group = design.group[pooled.cell]
    with np.errstate(all="ignore"):
        statistic = np.bincount(group, (pooled.weight - expected) ** 2 / expected)
    return statistic, np.bincount(group) - np.bincount(design.group) - float(fitted)


def add_goodness(
    results: Results,
    design: Design,
    classes: Classes,
    expected: Floats,
    fitted: int,
    *,
    frequencies: bool,
    shared: int = 0,
    method: str = "ml",
    **keys: Any,
) -> None:
    """Each group's test. `fitted` counts the parameters that a group has to itself, and `shared`
    those of all groups, which the pooled test allows for."""
    statistics, freedoms = chi_square(design, classes, expected, fitted)
    usable = (freedoms > 0) & np.isfinite(statistics)
    totals = (statistics[usable].sum(), freedoms[usable].sum() - shared)
    for group, (statistic, freedom) in zip(
        [None, *design.groups], [totals, *zip(statistics, freedoms, strict=True)], strict=True
    ):
        if not (freedom > 0 and np.isfinite(statistic)):
            results.add(
                "chi2", method, group=group, note="too few classes expect five hosts", **keys
            )
            continue
        figures = {"chi2": statistic, "chi2_df": freedom, "chi2_p": chdtrc(freedom, statistic)}
        for name, value in figures.items():
            results.add(name, method, value, group=group, **keys)
    if frequencies:
        add_frequencies(results, design, classes, expected, method, **keys)


def add_frequencies(
    results: Results, design: Design, classes: Classes, values: Floats, method: str, **keys: Any
) -> None:
    """One row a class, with all those above a cell's largest count as one."""
    top = np.zeros(classes.cells)
    np.maximum.at(top, classes.cell, np.where(classes.weight > 0, classes.high, 0))
    first = classes.low <= top[classes.cell] + 1
    shown, values = classes.merged(first), np.add.reduceat(values, np.flatnonzero(first))
    several = len(design.group) > len(design.groups)
    for cell, low, high, value in zip(shown.cell, shown.low, shown.high, values, strict=True):
        where: dict[str, Any] = {"count": class_label(low, high)} | (
            {"volume": design.volume[cell]} if several else {}
        )
        results.add(
            "frequency", method, value, group=design.groups[design.group[cell]], **keys, **where
        )


def log_normal_frequencies(design: Design, classes: Classes, centre: Floats, sd: Floats) -> Floats:
    """Where log₁₀ of a count is normal, and each is rounded to the nearest whole number from 1."""
    at = design.group[classes.cell]
    with np.errstate(divide="ignore"):
        ends = np.log10([np.where(classes.low > 1, classes.low - 0.5, 0), classes.high + 0.5])
    low, high = (ends - centre[at]) / sd[at]
    chances = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    return np.asarray(chances * design.hosts[classes.cell])


def henry_line(classes: Classes) -> tuple[Floats, Floats]:
    """For each cell, the centre and sd of log₁₀ counts, from the least-squares line through the
    probits of the cumulative frequencies. NaN with fewer than three points."""
    starts, lines = classes.starts(), np.full((2, classes.cells), np.nan)
    for cell in range(classes.cells):
        hosts, high = (it[starts[cell] : starts[cell + 1]] for it in (classes.weight, classes.high))
        share = np.cumsum(hosts) / hosts.sum()
        if (points := (hosts > 0) & (share < 1 - 1e-12)).sum() >= 3:
            slope, intercept = np.polyfit(np.log10(high[points] + 0.5), ndtri(share[points]), 1)
            lines[:, cell] = -intercept / slope, 1 / slope
    return lines[0], lines[1]


def log_normal_rows(design: Design, interval: float, *, frequencies: bool) -> Results:
    """The log-normal of the positives, by Henry's line and by maximum likelihood."""
    results, classes = Results(interval), partition.fine(design)
    centre, sd = henry_line(classes)
    if len(design.group) > len(design.groups) or np.isnan(sd).all():
        reason = "needs one volume a group, and four or more different counts"
        results.add("median", "henry", family="log-normal", note=reason)
        return results
    seen = classes.select(classes.weight > 0)

    def likelihood(point: Floats) -> Floats:
        expected = log_normal_frequencies(design, seen, point[:, 0], np.exp(point[:, 1]))
        return np.nan_to_num(seen.total(np.log(expected / design.hosts[seen.cell] + 1e-300)))

    best = maximise(likelihood, np.c_[centre, np.log(sd)], ["own", "own"]).point
    total = likelihood(best).sum() if np.isfinite(best).all() else np.nan
    note = "a group has too few different counts" if np.isnan(total) else "each group alone"
    results.add("log_normal_log_likelihood", "ml", total, note=note)
    for method, line in {"henry": (centre, sd), "ml": (best[:, 0], np.exp(best[:, 1]))}.items():
        for name, values in {"median": 10 ** line[0], "log10_sd": line[1]}.items():
            for group, value in zip(design.groups, values, strict=True):
                note = "too few different counts" if np.isnan(value) else ""
                results.add(name, method, value, group=group, note=note, family="log-normal")
        expected = log_normal_frequencies(design, classes, *line)
        add_goodness(
            results,
            design,
            classes,
            expected,
            2,
            frequencies=frequencies,
            method=method,
            family="log-normal",
        )
    return results
