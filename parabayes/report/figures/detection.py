"""Figures of what a sample finds, and of what it misses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes.inference.counts import posterior
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.planning import CarrierLaw
from parabayes.inference.draws import thinned
from parabayes.inference.runs.run import Run, draws_of
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.report.figures.frequencies import chosen_groups
from parabayes.report.figures.style import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    band,
    canvas,
    legend,
    panels,
    plain_log,
    styled,
)

_DRAWS = 200


def _parameters(run: Run) -> tuple[Likelihood, Parameters]:
    likelihood = count_likelihood(run)
    if not likelihood.design.family.has_zeros:
        raise InputError("The log-series has no detection rate to draw.")
    return likelihood, likelihood.from_draws(thinned(draws_of(run), _DRAWS))


@styled
def nomogram(run: Run) -> Figure:
    """Pichon's Fig. 4 with 95% bands: what the carriers' mean implies for a survey's positives.

    Where groups differ in k, the bands take in all of them.
    """
    likelihood, parameters = _parameters(run)
    family, size = likelihood.design.family, parameters.log_mean.shape
    own = np.arange(size[0]), np.arange(size[0]) % size[1]
    mean = np.geomspace(0.1, 300, 30)
    shapes = tuple(it[own][:, None] for it in parameters.shapes)
    law = CarrierLaw(family, np.log(mean) + np.zeros((size[0], 1)), shapes)
    figure = canvas(3.5)
    shares, counts = figure.subplots(1, 2, sharex=True)
    band(shares, mean, 100 * law.detection(), BLUE, "Carriers detected")
    band(shares, mean, 100 * law.ones(), ORANGE, "Positives with a count of 1", ls="--")
    band(counts, mean, law.positive_mean(), BLUE, "Mean")
    band(counts, mean, law.median(), GREEN, "Median (Dmf 50)", ls="--")
    shares.set(ylim=(0, 100), ylabel="Share, %")
    counts.set_ylabel("Count of the positives")
    plain_log(counts, "y")
    for axes in (shares, counts):
        plain_log(axes, "x")
        axes.grid(color="#eeeeee")
        axes.legend(loc="upper left")
    figure.supxlabel("Mean count of all carriers, in one sample")
    return figure


@styled
def zeros_by_volume(run: Run, group: str | None = None) -> Figure:
    """Grenfell's Fig. 5 with 95% bands: the share of zeros against volume, and against efficiency.

    It is for one group, by default the one with the most positives. Without true negatives in the
    model, the zeros are a share of the carriers.
    """
    likelihood, parameters = _parameters(run)
    design = likelihood.design
    [at] = chosen_groups(design, None if group is None else [group], 1)
    log_mean, shapes, negative = parameters.at((slice(None), [at]))
    law = CarrierLaw(design.family, log_mean + np.log(design.efficiency), shapes)
    floor = 0.0 if negative is None else negative
    figure = canvas(3.4)
    left, right = figure.subplots(1, 2, sharey=True)
    ratio, efficiency = np.geomspace(0.25, 50, 30), np.geomspace(0.02, 1, 25)
    for name, colour, style in (("shared", BLUE, "-"), ("independent", ORANGE, "--")):
        zeros = 1 - (1 - floor) * law.detection_at(ratio, name)
        band(left, ratio, 100 * zeros, colour, f"{name.capitalize()} volume law", ls=style)
    zeros = 1 - (1 - floor) * law.detection_at(efficiency / design.efficiency, "shared")
    band(right, 100 * efficiency, 100 * zeros, BLUE)
    if negative is not None:
        for axes in (left, right):
            axes.axhline(100 * np.median(negative), color=GREEN, ls=":", label="True negatives")
    plain_log(left, "x")
    whom = "carriers" if negative is None else "hosts"
    left.set(
        xlabel="Volume, in unit volumes",
        ylabel=f"Zeros, % of {whom}",
        title=plot_label(design.groups[at]),
    )
    right.set(xlabel="Efficiency, %", xlim=(0, 100))
    legend(figure, left)
    return figure


@styled
def concentration(*runs: Run, groups: Sequence[str] | None = None) -> Figure:
    """h(m), the density of concentration among carriers, with a 95% band, under each run's family.

    It is drawn as m h(m) on a log axis, so that areas are shares of the carriers. By default, the
    six groups with the most positives.
    """
    if not runs:
        raise InputError("Give one or more runs.")
    first = count_likelihood(runs[0]).design
    names = [first.groups[at] for at in chosen_groups(first, groups, 6)]
    figure, grid = panels(names, sharex=True, sharey=True)
    m = np.geomspace(
        0.003, 4 * (first.recorded.low.max() + 5) * first.unit_volume / first.volume.min(), 120
    )
    for run, colour, style in zip(
        runs, COLOURS * len(runs), ("-", "--", "-.", ":") * len(runs), strict=False
    ):
        likelihood, parameters = _parameters(run)
        family = likelihood.design.family
        if family.concentration is None:
            raise InputError(f"The {family.title} has no density of concentration.")
        shown = parameters.at((slice(None), chosen_groups(likelihood.design, names, 0)))
        density = posterior.concentration(likelihood, shown, m)
        for at, axes in enumerate(grid):
            band(
                axes,
                m,
                m * density[:, at],
                colour,
                family.title[0].upper() + family.title[1:],
                ls=style,
            )
    for axes in grid:
        plain_log(axes, "x")
        axes.set_ylim(bottom=0)
    figure.supxlabel("Concentration m, in parasites per unit volume")
    figure.supylabel("m h(m): carriers per unit of log m")
    legend(figure, grid[0])
    return figure
