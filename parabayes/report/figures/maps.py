"""Maps of a burden."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from parabayes._errors import warn
from parabayes._files import Location
from parabayes._text import plot_label
from parabayes.data.prevalence.boundaries import Boundaries, Outline, read_boundaries
from parabayes.data.prevalence.by_age import about
from parabayes.report.figures.burden import all_ages_by_species, people_axis
from parabayes.report.figures.style import GREY, WIDTH, canvas, styled

_BLANK = "#dddddd"


@styled
def burden_maps(results: pd.DataFrame, geojson: Location | Mapping[str, Any]) -> Figure:
    """For each species, by district: school prevalence, community prevalence and number infected.

    `geojson` is a path or a dictionary. A warning names any district that does not match, and one
    with no estimate is grey.
    """
    species = {
        name: rows[rows["level"] == "district"].dropna(subset="group")
        for name, rows in all_ages_by_species(results).items()
    }
    boundaries = read_boundaries(geojson, pd.concat(species.values())["group"])
    warn(boundaries.warnings)
    points = np.concatenate(
        [ring for it in (*boundaries.matched.values(), *boundaries.others) for ring in it]
    )
    # A degree of longitude shortens toward the poles. Larger numbers are already projected.
    degrees = (abs(points) <= (360, 90)).all()
    aspect = 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.1) if degrees else 1.0
    width, height = np.maximum(np.ptp(points, axis=0), 1e-9)
    tall = float(np.clip(WIDTH / 4.2 * aspect * height / width, 1.2, 3.2))
    figure = canvas(0.6 + (tall + 0.55) * len(species))
    grid = figure.subplots(len(species), 3, squeeze=False)
    for row, (name, rows) in zip(grid, species.items(), strict=True):
        leading = rows["method"].iloc[0]
        by = rows.set_index(["quantity", "method", "group"])["estimate"].sort_index()
        school, start = 100 * by["prevalence", "observed"], about(name).replace(": ", "\n")
        community = 100 * by["prevalence", leading]
        top = max(school.max(), community.max())
        layers = [("School prevalence (%)", school, top, "YlGnBu")]
        if leading == "observed":
            layers.append(("Infected, at school prevalence", by["infected", leading], 0, "YlOrBr"))
            row[2].remove()
        else:
            layers.append(("Community prevalence (%)", community, top, "YlGnBu"))
            layers.append(("People infected", by["infected", leading], 0, "YlOrBr"))
        for axes, (title, values, most, colours) in zip(row, layers, strict=False):
            axes.set_title("\n".join(map(plot_label, (start + title).split("\n"))))
            _shade(axes, boundaries, values, most or values.max(), colours)
            axes.set_aspect(aspect)
    figure.suptitle(plot_label(results.attrs.get("title", "")), wrap=True)
    return figure


def _shade(axes: Axes, boundaries: Boundaries, values: Any, most: float, colours: str) -> None:
    line: dict[str, Any] = {"edgecolor": GREY, "linewidth": 0.3 if len(values) < 500 else 0}
    known = {name: it for name, it in boundaries.matched.items() if name in values.index}
    blank = [it for name, it in boundaries.matched.items() if name not in known]
    axes.add_collection(
        PathCollection(_paths([*blank, *boundaries.others]), facecolor=_BLANK, **line)
    )
    shaded = PathCollection(_paths(known.values()), cmap=colours, **line)
    shaded.set_array(values[list(known)].to_numpy())
    shaded.set_clim(0, most or 1)
    axes.add_collection(shaded)
    axes.autoscale_view()
    axes.set_axis_off()
    bar = axes.figure.colorbar(shaded, ax=axes, shrink=0.7, aspect=16)
    if most > 1000:
        bar.formatter = people_axis()


def _paths(outlines: Iterable[Outline]) -> list[Path]:
    return [
        Path.make_compound_path(*(Path(np.vstack([it, it[:1]]), closed=True) for it in rings))
        for rings in outlines
    ]
