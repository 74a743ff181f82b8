"""The paper's Figs. 4 and 5 from its own printed parameters, beside ours for Vairao."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from parabayes._types import Floats
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.planning import CarrierLaw
from parabayes.inference.draws import thinned
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run, draws_of
from parabayes.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    band,
    legend,
    panels,
    plain_log,
    styled,
)
from parabayes.studies.true_negatives import worked

_DRAWS = 400
_EDGES = (0.25, 1, 10, 100)
"""The first two are those that the paper's text quotes."""


def _fitted(run: Run) -> list[tuple[CarrierLaw, Floats | None]]:
    """Each group's law and σ(0), as columns of draws."""
    likelihood = count_likelihood(run)
    parameters = likelihood.from_draws(thinned(draws_of(run), _DRAWS))
    each = (parameters.at((slice(None), [at])) for at in range(len(run.table.groups)))
    return [(CarrierLaw(likelihood.design.family, *it[:2]), it.true_negative) for it in each]


@styled
def concentrations(inflated: Run, complete: Run) -> Figure:
    """Fig. 4: how the microfilaria-positive are spread over classes of concentration."""
    ours = zip(_fitted(complete), _fitted(inflated), strict=True)
    pairs = [tuple(worked.pondicherry().values()), *((one[0], other[0]) for one, other in ours)]
    titles = ["Pondicherry, as published", *(f"{it}, ours" for it in inflated.table.groups)]
    figure, grid = panels(titles, sharey=True)
    labels = [f"< {_EDGES[0]}", *(f"{a}–{b}" for a, b in pairwise(_EDGES)), f"> {_EDGES[-1]}"]
    at = np.arange(len(labels))
    styles = [(-0.2, GREY, "Non-truncated fit"), (0.2, BLUE, "With true negatives")]
    for axes, pair in zip(grid, pairs, strict=True):
        for law, (shift, colour, label) in zip(pair, styles, strict=True):
            shares = 100 * np.diff(worked.below(law, np.r_[0, _EDGES, np.inf]))
            middle, lower, upper = np.quantile(shares, [0.5, *tails(INTERVAL)], axis=0)
            axes.bar(at + shift, middle, 0.4, color=colour, label=label)
            axes.vlines(at + shift, lower, upper, "black", lw=1)
        axes.set_xticks(at, labels, rotation=40, ha="right", rotation_mode="anchor")
    grid[0].set(ylabel="Microfilaria-positive hosts, %", ylim=(0, 100))
    figure.supxlabel("Concentration, in microfilariae per 20 mm³")
    legend(figure, grid[0])
    return figure


@styled
def zeros(inflated: Run) -> Figure:
    """Fig. 5: the share of zeros, with efficiency cut to a tenth and volume raised tenfold."""
    titles = ["The paper's example", *(f"{it}, ours" for it in inflated.table.groups)]
    figure, grid = panels(titles, sharey=True)
    less, more = np.geomspace(0.1, 1, 15), np.geomspace(1, 10, 20)
    curves = [
        (less, "shared", PURPLE, "-.", "Efficiency"),
        (more, "independent", ORANGE, "--", "Volume, Grenfell's law"),
        (more, "shared", BLUE, "-", "Volume, Pichon's law"),
    ]
    for axes, (law, negative) in zip(grid, [worked.example(), *_fitted(inflated)], strict=True):
        for ratio, volume_law, colour, style, label in curves:
            shares = 100 * worked.zeros(law, negative, ratio, volume_law)
            band(axes, ratio, shares, colour, label, ls=style)
        floor = 100 * np.median(np.asarray(negative))
        axes.axhline(floor, color=GREEN, ls=":", label="True negatives")
        plain_log(axes, "x")
    grid[0].set(ylabel="Zero counts, % of hosts", ylim=(0, 100))
    figure.supxlabel("Efficiency (below 1) or volume (above 1), against the unit sample's")
    legend(figure, grid[0])
    return figure
