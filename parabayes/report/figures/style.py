"""The one style of every figure. Nothing here touches pyplot or the user's own settings."""

import math
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from parabayes._text import plot_label
from parabayes._types import Floats
from parabayes.inference.results import INTERVAL, tails

# Okabe & Ito's colours, which stay distinct with any common colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
)  # fmt: skip
INK, GREY = "#222222", "#8a8a8a"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

METHODS: dict[str, dict[str, Any]] = {
    "bayes": {"color": BLUE, "marker": "o", "label": "Posterior"},
    "ml": {"color": GREEN, "marker": "s", "label": "Maximum likelihood"},
    "marginal-ml": {"color": PURPLE, "marker": "P", "label": "Marginal ML"},
    "method-c": {"color": ORANGE, "marker": "D", "label": "Method C"},
    "binomial": {"color": ORANGE, "marker": "D", "label": "Binomial, at observed means"},
    "brass": {"color": PURPLE, "marker": "v", "label": "Brass"},
    "moments": {"color": SKY, "marker": "^", "label": "Moments"},
    "zero-class": {"color": PURPLE, "marker": "v", "label": "Zero class"},
    "observed": {"color": INK, "marker": "o", "label": "Observed"},
    "published": {"color": RED, "marker": "*", "label": "Published"},
}

WIDTH = 7.2
"""Inches."""

MOST_PANELS = 12

_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "figure.labelsize": 9.5,
    "figure.titlesize": 10.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


def styled[**P](draw: Callable[P, Figure]) -> Callable[P, Figure]:
    @wraps(draw)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return in_style


def canvas(height: float = 3.8, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def panels(
    titles: Sequence[str], *, across: int = 3, height: float = 2.1, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """One panel for each title, which may be a user's text."""
    across = min(across, len(titles))
    down = math.ceil(len(titles) / across)
    figure = canvas(max(3.6, 0.7 + height * down))
    grid = figure.subplots(down, across, squeeze=False, **sharing).ravel()
    for axes, title in zip(grid, titles, strict=False):
        axes.set_title(plot_label(title))
    for at in range(len(titles), len(grid)):
        grid[at].remove()
        grid[at - across].xaxis.set_tick_params(labelbottom=True)
    return figure, list(grid[: len(titles)])


def band(
    axes: Axes, x: Floats, draws: Floats, colour: str = BLUE, label: str = "", **line: Any
) -> None:
    """The median of draws × `x` as a line, within its central 95%."""
    lower, upper, middle = np.quantile(draws, [*tails(INTERVAL), 0.5], axis=0)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, middle, color=colour, label=label, **line)


def plain_log(axes: Axes, which: str) -> None:
    """A logarithmic axis with labels such as 0.1 and 30. Call it once the data are drawn."""
    axis = getattr(axes, f"{which}axis")
    getattr(axes, f"set_{which}scale")("log")
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2 else (1, 3)
    axis.set_major_locator(LogLocator(subs=steps if decades < 3 else (1,), numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_formatter(NullFormatter())


def legend(figure: Figure, axes: Axes) -> None:
    """The labels of one panel, above the whole figure, where they cover no data."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4))
