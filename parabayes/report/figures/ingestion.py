"""Uptake against the donor's density."""

import numpy as np
from matplotlib.figure import Figure

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.ingestion.analysis import IngestionAnalysis
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.report.figures.style import COLOURS, GREY, band, canvas, plain_log, styled

_MOST_NAMED = 15


@styled
def uptake(run: Run) -> Figure:
    """Each experiment's mean uptake against its donor's density, and each species' line with its
    95% band."""
    study = analysis_of(run)
    if not isinstance(study, IngestionAnalysis) or (line := study.model.regression) is None:
        raise InputError(
            "This figure needs a run of the ingestion model on a table with densities."
        )
    draws, figure = draws_of(run), canvas(4.2, 6.2)
    axes = figure.subplots()
    means = np.exp(fits(study.likelihood).own.best.log_mean)[line.known]
    names, seen = np.array(study.likelihood.design.groups)[line.known], means > 1e-4
    at = np.geomspace(line.density.min() / 1.5, line.density.max() * 1.5, 40)
    for j, (species, colour) in enumerate(zip(line.names, COLOURS * len(line.names), strict=False)):
        fitted = line.line(draws["effective_volume"][:, [j]], draws["slope"][:, None], at)
        band(axes, at, np.exp(fitted), colour)
        own = (line.species == j) & seen
        axes.plot(
            line.density[own],
            means[own],
            "osD^v"[j % 5],
            color=colour,
            ms=5,
            label=plot_label(species),
        )
    volume = np.exp(np.log(draws["effective_volume"]).mean())
    axes.plot(at, volume * at / line.volume, ":", color=GREY, label="Proportional uptake")
    if len(names) <= _MOST_NAMED:
        for name, x, y in zip(names[seen], line.density[seen], means[seen], strict=True):
            axes.annotate(plot_label(name), (x, y), (5, -9), textcoords="offset points", fontsize=8)
    for which in "xy":
        plain_log(axes, which)
    axes.set(
        xlabel=f"Donor's density, in a volume of {line.volume:g}",
        ylabel="Mean uptake of a mosquito",
    )
    axes.legend(loc="upper left")
    return figure
