"""Figures that any run has."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from parabayes.inference.checks.predictive import replicated
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.report.figures.style import BLUE, COLOURS, GREY, canvas, legend, panels, styled

_BINS = 20


@styled
def ranks(run: Run) -> Figure:
    """Each chain's histogram of the ranks of the headline figures. Chains that agree are level."""
    found = [it for it in analysis_of(run).quantities(draws_of(run)) if it.headline][:6]
    titles = [
        ", ".join(map(str, filter(None, [it.name, it.group, *it.keys.values()]))) for it in found
    ]
    figure, grid = panels(
        titles, across=2 if max(map(len, titles)) > 28 else 3, sharex=True, sharey=True
    )
    chains, draws = run.settings.chains, run.settings.draws
    edges = np.linspace(0, 1, _BINS + 1)
    limits = stats.binom.ppf(tails(INTERVAL), draws, 1 / _BINS)
    for axes, it in zip(grid, found, strict=True):
        axes.axhspan(*limits, color=GREY, alpha=0.2, lw=0, label="95% for independent draws")
        shares = ((stats.rankdata(it.draws) - 0.5) / (chains * draws)).reshape(chains, draws)
        for chain, colour in zip(shares, COLOURS * chains, strict=False):
            axes.stairs(np.histogram(chain, edges)[0], edges, baseline=None, color=colour, lw=1)
    grid[0].set_ylim(0, max(grid[0].get_ylim()[1], 2 * draws / _BINS))
    figure.supxlabel(f"Rank among all draws, as a share. One line for each of {chains} chains")
    figure.supylabel("Draws")
    legend(figure, grid[0])
    return figure


@styled
def pit(run: Run) -> Figure:
    """The randomised probability integral transforms of the data, as their empirical distribution
    less the uniform. The band holds 95% of uniform samples whole (Kolmogorov)."""
    values = np.sort(replicated(run, run.seed, INTERVAL).pit)
    at, limit = np.linspace(0, 1, 401), stats.kstwo.ppf(INTERVAL, len(values))
    figure = canvas(2.8)
    axes = figure.subplots()
    axes.axhspan(-limit, limit, color=GREY, alpha=0.2, lw=0, label="95% band for a calibrated fit")
    axes.axhline(0, color=GREY, lw=0.5)
    axes.plot(
        at, np.searchsorted(values, at, "right") / len(values) - at, color=BLUE, label="The data"
    )
    axes.set(xlim=(0, 1), xlabel="Randomised PIT", ylabel="Empirical less uniform")
    legend(figure, axes)
    return figure
