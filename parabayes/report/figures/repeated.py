"""Figures of repeated samples."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from parabayes.inference.checks.predictive import replicated
from parabayes.inference.repeated.designs import seen
from parabayes.inference.repeated.planning import planned, repeated_model
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run
from parabayes.models.repeated.cells import Design
from parabayes.report.figures.style import (
    BLUE,
    COLOURS,
    INK,
    band,
    canvas,
    legend,
    plain_log,
    styled,
)

_DRAWS = 400
_CURVES = {Design(1, 1): "-", Design(1, 2): "-", Design(2, 1): "--"}


@styled
def sampling_designs(run: Run, samples: int | None = None, slides: int | None = None) -> Figure:
    """Another day, or another slide? The prevalence that each design up to this one would find,
    and its sensitivity by intensity, with 95% intervals."""
    hosts = planned(run, samples, slides, _DRAWS)
    designs, shares = np.array(hosts.designs), 100 * hosts.prevalence()
    figure = canvas(3.6)
    found, light = figure.subplots(1, 2)
    for number in np.unique(designs[:, 1]):
        own, colour = designs[:, 1] == number, COLOURS[(number - 1) % len(COLOURS)]
        lower, upper, middle = np.quantile(shares[:, own], [*tails(INTERVAL), 0.5], axis=0)
        found.errorbar(
            designs[own, 0] + 0.05 * (number - 1),
            middle,
            [middle - lower, upper - middle],
            fmt="o-",
            color=colour,
            elinewidth=0.8,
            label=f"{number} slide{'s' * int(number > 1)} a sample",
        )
    smaller = [it for it in hosts.cells.usual.within() if it in hosts.designs]
    if len(observed := seen(hosts.cells, smaller)[0]):
        places = [it.samples + 0.05 * (it.slides - 1) for it in smaller]
        found.plot(places, 100 * observed, "x", color=INK, ms=6, label="Observed", zorder=3)
    found.set(xlabel="Samples of each host", ylabel="Found positive, %")
    found.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    intensity = np.geomspace(0.1, 100, 25)
    sensitivity = 100 * hosts.sensitivity_at(intensity)
    for design, line in sorted(({hosts.designs[-1]: ":"} | _CURVES).items()):
        if design in hosts.designs:
            colour = COLOURS[(design.slides - 1) % len(COLOURS)]
            own = sensitivity[..., hosts.designs.index(design)]
            band(light, intensity, own, colour, str(design), ls=line)
    light.set(xlabel="The host's own mean count on a slide", ylabel="Sensitivity, %", ylim=(0, 100))
    plain_log(light, "x")
    for axes in (found, light):
        axes.grid(color="#eeeeee")
        axes.legend(loc="lower right")
    return figure


@styled
def host_totals(run: Run) -> Figure:
    """Hosts by the total of their slides, and by the number of their samples that are positive,
    against the 95% band of replicate surveys."""
    size = len(repeated_model(run).table.hosts)
    replicates = replicated(run, run.seed, INTERVAL)
    frame = replicates.expected
    times = [it for it in replicates.statistics if it.name.startswith("positive_on_")]
    figure = canvas(3.4)
    totals, *more = figure.subplots(
        1, 1 + bool(times), squeeze=False, width_ratios=[3, 1][: 1 + bool(times)]
    )[0]
    panels: list[tuple[Any, ...]] = [
        (totals, frame["total"], *(frame[it] for it in ("observed", "expected", "lower", "upper")))
    ]
    for axes in more:
        drawn = size * np.array([it.replicated for it in times])
        names = [it.name.removeprefix("positive_on_").replace("_or_more", "+") for it in times]
        hosts = [size * it.observed for it in times]
        panels.append(
            (
                axes,
                names,
                hosts,
                drawn.mean(axis=1),
                *np.quantile(drawn, tails(INTERVAL), axis=1),
            )
        )
        axes.set_xlabel("Positive samples")
    for axes, labels, observed, expected, lower, upper in panels:
        at = np.arange(len(labels))
        axes.bar(at, upper - lower, bottom=lower, color=BLUE, alpha=0.22, label="95% of replicates")
        axes.hlines(expected, at - 0.4, at + 0.4, color=BLUE, lw=1, label="Expected")
        axes.plot(at, observed, "o", color=INK, label="Observed")
        axes.set_xticks(at, labels)
        axes.use_sticky_edges = False
        axes.set_ylim(0, 1.08 * max(*upper, *observed))
    totals.set_yscale("function", functions=(lambda it: np.sqrt(np.maximum(it, 0)), np.square))
    totals.set_yticks(
        [
            it
            for it in np.outer(10 ** np.arange(8), [1, 3]).flat
            if 0.006 < it / totals.get_ylim()[1] < 1
        ]
    )
    totals.set_xticks(
        range(len(frame)), frame["total"], rotation=45, ha="right", rotation_mode="anchor"
    )
    totals.set(xlabel="Total of the host's slides", ylabel="Hosts")
    legend(figure, totals)
    return figure
