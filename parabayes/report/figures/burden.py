"""The number infected, by method and by district."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes.inference.prevalence.burden import LEVELS
from parabayes.report.figures.style import GREY, INK, METHODS, panels, styled

_MOST_BARS = 30

_LOOKS = METHODS | {
    "observed": {"color": GREY, "label": "School prevalence at all ages"},
    "published": METHODS["published"] | {"label": "Published coefficients"},
}


def all_ages_by_species(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of a burden that are for all ages. A species with no name has an empty one."""
    if "level" not in results or not (results["quantity"] == "infected").any():
        raise InputError("This figure needs the table that burden returns.")
    rows = results[results["age_group"].isna()]
    return {str(name): it for name, it in rows.groupby(rows["species"].fillna(""), sort=False)}


def people_axis() -> EngFormatter:
    return EngFormatter(sep="")


@styled
def burden_bars(results: pd.DataFrame) -> Figure:
    """Each species' national total by each method, from data aggregated at each level."""
    species = all_ages_by_species(results)
    figure, grid = panels(list(species), across=3 if len(species) != 4 else 2, height=2.2)
    for axes, rows in zip(grid, species.values(), strict=True):
        rows = rows[(rows["quantity"] == "infected") & rows["group"].isna()]
        _bars(axes, rows, "level", [it for it in LEVELS if it in set(rows["level"])])
    figure.supylabel("School data aggregated by")
    return _finish(figure, grid, results)


@styled
def district_bars(results: pd.DataFrame) -> Figure:
    """The number infected in each district, or in the 30 with the most, beside the school-only."""
    species = {
        name: rows[(rows["quantity"] == "infected") & (rows["level"] == "district")].dropna(
            subset="group"
        )
        for name, rows in all_ages_by_species(results).items()
    }
    most = max(rows["group"].nunique() for rows in species.values())
    height = 0.6 + 0.17 * min(most, _MOST_BARS)
    cut = f" (the {_MOST_BARS} with the most)" * (most > _MOST_BARS)
    figure, grid = panels([name + cut for name in species], across=2, height=height)
    for axes, rows in zip(grid, species.values(), strict=True):
        leading = rows["method"].iloc[0]
        first = rows[rows["method"] == leading].nlargest(_MOST_BARS, "estimate")
        _bars(axes, rows[rows["method"].isin([leading, "observed"])], "group", [*first["group"]])
        axes.tick_params(axis="y", labelsize=8)
    return _finish(figure, grid, results)


def _bars(axes: Axes, rows: pd.DataFrame, key: str, labels: list[str]) -> None:
    methods = rows["method"].unique()
    thickness = 0.8 / len(methods)
    for at, method in enumerate(methods):
        own = rows[rows["method"] == method].set_index(key).loc[labels]
        y = np.arange(len(labels)) + thickness * (at + 0.5) - 0.4
        look: Any = _LOOKS[method]
        axes.barh(y, own["estimate"], thickness, color=look["color"], label=look["label"])
        axes.hlines(y, own["lower"], own["upper"], color=INK, linewidth=0.9)
    names = [plot_label(it if len(it) <= 24 else it[:23] + "…") for it in labels]
    axes.set_yticks(range(len(labels)), names)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.xaxis.set_major_formatter(people_axis())


def _finish(figure: Figure, grid: list[Axes], results: pd.DataFrame) -> Figure:
    entries: dict[str, Any] = {}
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        axes.set_xlabel("People infected")
    interval = f"Lines are {100 * results.attrs.get('interval', 0.95):g}% intervals"
    figure.legend(handles=[*entries.values()], loc="outside lower center", ncols=3, title=interval)
    figure.suptitle(plot_label(results.attrs.get("title", "")), wrap=True)
    return figure
