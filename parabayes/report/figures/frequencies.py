"""Figures of the counts themselves, against a model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy.special import ndtri

from parabayes._errors import InputError, listing
from parabayes._text import plot_label
from parabayes._types import Bools, Floats
from parabayes.inference.checks.predictive import replicated
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.draws import evenly, thinned
from parabayes.inference.results import INTERVAL
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.models.counts.design import Design
from parabayes.models.regression.model import RegressionModel
from parabayes.report.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MOST_PANELS,
    ORANGE,
    canvas,
    legend,
    panels,
    plain_log,
    styled,
)

_PERCENTS = np.array([1, 5, 20, 50, 80, 95, 99, 99.9])
_MOST_CURVES = 5000
"""Draws × cells that the fitted lines are averaged over."""


def chosen_groups(design: Design, groups: Sequence[str] | None, most: int) -> list[int]:
    """Those that are named, or else those with the most positives, in the table's order."""
    if groups is None:
        return sorted(np.argsort(-design.by_group(design.positives), kind="stable")[:most].tolist())
    groups = [groups] if isinstance(groups, str) else groups
    if unknown := [it for it in groups if it not in design.groups] or not groups:
        raise InputError(f"Choose groups from {listing(design.groups)}, not {unknown or 'none'}.")
    return [design.groups.index(it) for it in groups]


@styled
def rootogram(run: Run, groups: Sequence[str] | None = None) -> Figure:
    """Observed frequencies against the 95% band of replicate surveys, on a square-root scale.

    A bar's height is its hosts per doubling of the count, so unequal classes compare fairly, and
    the open class is drawn one doubling wide. By default, the 12 groups with the most positives.
    """
    model = analysis_of(run).model
    design = (
        model.cells.plain
        if isinstance(model, RegressionModel)
        else count_likelihood(run, classes=True).design
    )
    names = [design.groups[at] for at in chosen_groups(design, groups, MOST_PANELS)]
    frame = replicated(run, run.seed, INTERVAL).expected
    # Of a group's volumes, the one that most of its hosts gave.
    volumes = [frame[frame["group"] == it].groupby("volume")["observed"].sum() for it in names]
    titles = [
        name + (f", volume {it.idxmax():g}" if len(it) > 1 else "")
        for name, it in zip(names, volumes, strict=True)
    ]
    figure, grid = panels(titles, height=1.7, sharex=True)
    shift, right = 1.0 - design.least, 3.0
    for axes, name, volume in zip(grid, names, volumes, strict=True):
        rows = frame[(frame["group"] == name) & (frame["volume"] == volume.idxmax())]
        rows = rows.loc[: rows.index[(rows["observed"] > 0) | (rows["upper"] > 0)].max()]
        edges = np.r_[rows["low"], rows["high"].iloc[-1] + 1] + shift - 0.5
        edges[-1] = edges[-1] if np.isfinite(edges[-1]) else 2 * edges[-2]
        height = rows[["observed", "expected", "lower", "upper"]].div(
            np.diff(np.log2(edges)), axis=0
        )
        axes.stairs(
            height["upper"],
            edges,
            baseline=height["lower"],
            fill=True,
            color=BLUE,
            alpha=0.22,
            label="95% of replicates",
        )
        axes.stairs(height["expected"], edges, baseline=None, color=BLUE, lw=1, label="Expected")
        outside = (
            (rows["observed"] < rows["lower"]) | (rows["observed"] > rows["upper"])
        ).to_numpy()
        middle = np.sqrt(edges[1:] * edges[:-1])
        axes.plot(
            middle[~outside],
            height["observed"][~outside],
            "o",
            color=INK,
            ms=2.2,
            label="Observed",
            clip_on=False,
            in_layout=False,
        )
        axes.plot(
            middle[outside],
            height["observed"][outside],
            "D",
            color=ORANGE,
            ms=3,
            label="Outside the band",
            clip_on=False,
            in_layout=False,
        )
        axes.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
        top = 1.08 * height.to_numpy().max()
        axes.set(xscale="log", ylim=(0, top))
        axes.set_yticks(sorted({0, *(float(f"{top * it:.1g}") for it in (0.08, 0.3, 0.75))}))
        right = max(right, edges[-1])
    ticks = np.r_[
        [0] * int(shift),
        [1, 2, 5, 10, 20] if right < 30 else 10 ** np.arange(0, np.log10(right), 1 + (right > 3e4)),
    ]
    for axes in grid:
        axes.set_xticks(ticks + shift, [f"{it:,.0f}" for it in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlim(0.5, right)
    figure.supxlabel("Count" + _left_out(design, len(names)))
    figure.supylabel("Hosts per doubling of the count")
    legend(figure, grid[0])
    return figure


@styled
def log_probit(run: Run, groups: Sequence[str] | None = None) -> Figure:
    """The positives' cumulative frequencies, on axes where a log-normal law is a straight line.

    On the left are single groups (by default three, from the lightest to the heaviest) with their
    fitted laws, and on the right all groups together, which look more nearly log-normal than any
    one does (Pichon et al. 1980).
    """
    likelihood = count_likelihood(run, classes=True)
    design, parameters = likelihood.design, likelihood.from_draws(thinned(draws_of(run), 50))
    order = np.argsort(parameters.log_mean.mean(axis=0))
    order = order[design.by_group(design.positives)[order] > 0]
    some = (
        np.unique(order[[0, len(order) // 2, -1]])
        if groups is None
        else chosen_groups(design, groups, 0)
    )
    cells, seen = design.in_cells(parameters), design.recorded.select(design.recorded.low > 0)
    top = max(seen.low[seen.weight > 0].max(), 3)
    at = np.unique(np.geomspace(1, 1.5 * top, 40).round())

    def fitted(chosen: Bools) -> Floats:
        """The positives to expect up to each count."""
        size = int(chosen.sum())
        draws = evenly(np.arange(len(cells.log_mean)), max(_MOST_CURVES // size, 2))
        own = cells.at(draws).take(np.flatnonzero(chosen))
        log_mean, shapes, _ = own.at((..., None))
        logs = design.family.log_class(log_mean, shapes, 1, at)
        logs -= design.log_detection(own, size)[..., None]
        return np.asarray(design.positives[chosen] @ np.exp(logs).mean(axis=0))

    def draw(axes: Axes, chosen: Bools, colour: str, label: str) -> tuple[Floats, Floats]:
        classes, hosts = (
            seen.select(chosen[seen.cell] & (seen.weight > 0)),
            design.positives[chosen].sum(),
        )
        ends = np.unique(classes.high[np.isfinite(classes.high)])
        ends = (
            ends[np.unique(np.searchsorted(ends, at).clip(max=len(ends) - 1))]
            if len(ends)
            else ends
        )
        # Only where no class straddles the point is its cumulative frequency known.
        ends = ends[~((classes.low <= ends[:, None]) & (ends[:, None] < classes.high)).any(axis=1)]
        share = (classes.high <= ends[:, None]) @ classes.weight / hosts
        x, y = ends[share < 1] + 0.5, ndtri(share[share < 1])
        axes.plot(x, y, "o", color=colour, ms=3, label=label)
        axes.plot(
            at + 0.5,
            ndtri(np.clip(fitted(chosen) / hosts, 1e-9, 1 - 1e-9)),
            color=colour,
            lw=1,
        )
        return x, y

    figure = canvas(3.7)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    for group, colour in zip(some, COLOURS * len(some), strict=False):
        draw(left, design.group == group, colour, plot_label(design.groups[group]))
    x, y = draw(right, design.group >= 0, INK, "All groups together")
    if len(x) > 1:
        right.plot(
            x,
            np.polyval(np.polyfit(np.log(x), y, 1), np.log(x)),
            "--",
            color=GREY,
            lw=1,
            label="A log-normal",
        )
    left.set_yticks(ndtri(_PERCENTS / 100), [f"{it:g}" for it in _PERCENTS])
    left.set(ylim=ndtri([0.008, 0.9995]), ylabel="Cumulative % (probit scale)")
    for axes in (left, right):
        plain_log(axes, "x")
        axes.legend(loc="lower right")
    figure.supxlabel(f"Count. Lines are the fitted {design.family.title}")
    return figure


def _left_out(design: Design, shown: int) -> str:
    return f" ({shown} of {len(design.groups)} groups)" if shown < len(design.groups) else ""
