"""Prevalence against the mean count, for summaries of sites."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes._types import Draws, Floats
from parabayes.inference.checks.predictive import replicated, verdicts
from parabayes.inference.draws import normal_points, thinned
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run, RunSource, analysis_of, as_run, draws_of
from parabayes.models.counts.design import Parameters
from parabayes.models.sites.likelihood import SiteLikelihood
from parabayes.models.sites.model import SiteModel
from parabayes.report.figures.style import (
    COLOURS,
    INK,
    RED,
    band,
    canvas,
    legend,
    plain_log,
    styled,
)

_MOST_NAMED = 8


@styled
def prevalence_curve(run: RunSource) -> Figure:
    """Each site's prevalence against its mean, with the curve 1 − (1 + M/k)^−k and its 95% band.

    Where k scatters between sites, dotted lines bound a new site's true prevalence. Sites that
    `check` flags are ringed. Those with no positives have no place on a log scale.
    """
    run = as_run(run)
    if not isinstance(model := analysis_of(run).model, SiteModel):
        raise InputError("This figure needs a run on summaries of sites.")
    likelihood, table, draws = model.likelihood, model.table, thinned(draws_of(run), 1000)
    sharing, some = likelihood.sharing, table.positive > 0
    mean, prevalence = table.total / likelihood.exposure, 100 * table.positive / table.examined
    grid = np.geomspace(mean[some].min() / 1.5, mean.max() * 1.5, 80)
    figure = canvas(4.4)
    axes = figure.subplots()
    for at, level in enumerate(sharing.levels or [""]):
        colour, own = COLOURS[at % len(COLOURS)], some & ((sharing.level == at) | (not level))
        if sharing.mode != "separate" or len(mean) == 1:
            _curve(axes, likelihood, draws, grid, at, colour)
        area = (4 + 26 * table.examined[own] / table.examined.max()) * min(1, 10 / len(mean) ** 0.5)
        label = plot_label(level) or "Sites, sized by hosts"
        dots = {"color": colour if level else INK, "alpha": 0.6, "linewidths": 0, "zorder": 3}
        axes.scatter(mean[own], prevalence[own], area, label=label, **dots)  # type: ignore[arg-type]
    _ring_flagged(axes, run, mean, prevalence)
    plain_log(axes, "x")
    axes.set(xlabel="Mean count of all hosts", ylabel="Prevalence (%)")
    axes.set_ylim(0, min(axes.get_ylim()[1], 102))
    said = [f"Not shown, with no positives: {(~some).sum():,} of the sites."] * (not some.all())
    if (table.volume != (unit := likelihood.design.unit_volume)).any():
        said.append(f"The means and the curve are for a volume of {unit:g}; prevalence is as seen.")
    axes.set_title(" ".join(said), wrap=True)
    legend(figure, axes)
    return figure


def _curve(
    axes: Axes, likelihood: SiteLikelihood, draws: Draws, grid: Floats, level: int, colour: str
) -> None:
    design, size = likelihood.design, len(draws["mean"])
    k = draws["k"].reshape(size, -1)[:, [level]] if "k" in draws else np.empty(0)
    if "k_slope" in draws:
        centre = likelihood.centre(np.log(draws["mean"]))[:, None]
        k = k * np.exp(draws["k_slope"][:, None] * (np.log(grid) - centre))

    def percent(k: Floats) -> Floats:
        given = Parameters(np.tile(np.log(grid), (size, 1)), (k,) * bool(k.size))
        cells = design.in_cells(given, np.full(len(grid), design.unit_volume))
        return np.asarray(100 * np.exp(design.log_detection(cells, len(grid))))

    band(axes, grid, percent(k), colour, "" if level else "The curve's posterior, 95%")
    if likelihood.sharing.scatters:
        scatter = np.exp(draws["k_spread"] * normal_points(size, 2)[:, 1])[:, None]
        ends = np.quantile(percent(k * scatter), tails(INTERVAL), axis=0)
        lines = axes.plot(grid, ends.T, color=colour, linestyle=":", linewidth=0.9)
        lines[0].set_label("" if level else "A new site, 95%")


def _ring_flagged(axes: Axes, run: Run, mean: Floats, prevalence: Floats) -> None:
    found = verdicts(replicated(run, run.seed, INTERVAL))
    names = [it.statistic.group for it in found if it.flagged and it.statistic.group is not None]
    if not (off := [run.table.groups.index(it) for it in names]):
        return
    axes.scatter(mean[off], prevalence[off], 90, "none", edgecolors=RED, label="Off the curve")
    for at, name in zip(off, names if len(off) <= _MOST_NAMED else (), strict=False):
        place = mean[at], prevalence[at]
        axes.annotate(plot_label(name), place, (7, -9), textcoords="offset points", color=RED)
