"""What a study of simulated surveys found."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes.inference.calibration.outcome import Calibration, Target, targets_of
from parabayes.inference.calibration.uniformity import LEVELS, below, uniform
from parabayes.inference.results import INTERVAL, tails
from parabayes.report.figures.style import BLUE, GREY, INK, METHODS, RED, canvas, panels, styled

_MOST_FIGURES = 24


@styled
def rank_ecdfs(study: Calibration) -> Figure:
    """Each figure's ECDF of ranks less the uniform's, in a band that holds 95% of uniform ECDFs.

    A hump means that the posterior lies too high, and a trough too low. A hump and then a trough
    mean that it is too narrow.
    """
    if study.truth is not None:
        raise InputError("Ranks are uniform only if the truth is drawn from the priors.")
    targets, title = _shown(study)
    titles = [textwrap.shorten(str(it), 70, placeholder="…") for it in targets]
    figure, grid = panels(titles, height=1.6, sharex=True, sharey=True)
    levels = np.r_[0, LEVELS, 1]
    for axes, target, name in zip(grid, targets, titles, strict=True):
        ranks = target.rows["rank"].to_numpy(int)
        law, ecdf = uniform(len(ranks)), below(ranks) / len(ranks)
        lower, upper = law.band(INTERVAL)
        outside = ((ecdf < lower - 1e-9) | (ecdf > upper + 1e-9)).any()
        lower, upper, ecdf = (np.r_[0, it, 1] - levels for it in (lower, upper, ecdf))
        axes.fill_between(levels, lower, upper, color=GREY, alpha=0.25, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(levels, ecdf, color=RED if outside else BLUE)
        axes.set_title(textwrap.fill(plot_label(name), 30), fontsize=8.5)
        axes.set_title(f"p = {law.p_value(ranks):#.2g}", loc="right", fontsize=8, y=0.86)
    figure.suptitle(title)
    figure.supxlabel("Rank of the truth among the posterior's draws, as a share")
    figure.supylabel("ECDF less the uniform's (95% band)")
    return figure


@styled
def estimators(study: Calibration) -> Figure:
    """Each method's errors at a fixed truth, beside the coverage of its intervals."""
    if study.truth is None:
        raise InputError("Estimators are compared at a fixed truth. Give calibrate a truth.")
    targets, title = _shown(study)
    methods = [[*dict.fromkeys(it.rows["method"])] for it in targets]
    heights = [0.55 + 0.24 * len(it) for it in methods]
    figure = canvas(1.3 + sum(heights))
    grid = figure.subplots(
        len(targets), 2, squeeze=False, sharey="row", width_ratios=(2, 1),
        height_ratios=[len(it) for it in methods],
    )  # fmt: skip
    summary = study.summary()
    coverage = summary[summary["measure"] == "coverage"]
    least = min(coverage["lower"].min(), study.interval - 0.1) - 0.02
    for (left, right), target, names in zip(grid, targets, methods, strict=True):
        own = coverage[coverage["quantity"] == target.quantity]
        for key, value in target.labels.items():
            own = own[own[key] == value]
        for at, method in enumerate(names):
            _errors(left, at, method, target)
            for row in own[own["method"] == method].to_dict("records"):
                _point(right, at, method, row["estimate"], (row["lower"], row["upper"]))
        left.set_yticks(range(len(names)), [_style(it)["label"] for it in names])
        left.locator_params("x", nbins=5)
        left.set_ylim(len(names) - 0.5, -0.5)
        left.set_title(plot_label(f"{target}: truth {target.rows['truth'].mean():.3g}"))
        left.axvline(0, color=GREY, linewidth=0.8, zorder=0)
        right.axvline(study.interval, color=GREY, linewidth=0.8, zorder=0)
        right.set_xlim(max(least, -0.02), 1.01)
    grid[-1, 0].set_xlabel("Estimate less truth: median, central 50% and 95%")
    grid[-1, 1].set_xlabel(f"Coverage of {100 * study.interval:g}% intervals")
    figure.suptitle(title)
    return figure


def _shown(study: Calibration) -> tuple[list[Target], str]:
    if not (targets := [*targets_of(study)]):
        raise InputError("None of the study's surveys was fitted, so there is nothing to draw.")
    more = f" (the first {_MOST_FIGURES} figures)" if len(targets) > _MOST_FIGURES else ""
    return targets[:_MOST_FIGURES], textwrap.fill(plot_label(study.title + more), 85)


def _errors(axes: Axes, at: int, method: str, target: Target) -> None:
    rows = target.rows[target.rows["method"] == method]
    errors = (rows["estimate"] - rows["truth"]).to_numpy()
    if not len(errors := errors[np.isfinite(errors)]):
        axes.annotate(" no estimate", (0, at), va="center", color=GREY)
        return
    _point(axes, at, method, np.median(errors), np.quantile(errors, tails(INTERVAL)))
    _point(axes, at, method, np.median(errors), np.quantile(errors, tails(0.5)), width=3)


def _point(axes: Axes, at: int, method: str, value: float, ends: Any, width: float = 1) -> None:
    style = _style(method)
    axes.plot(ends, [at, at], color=style["color"], linewidth=width, solid_capstyle="butt")
    axes.plot(value, at, color=style["color"], marker=style["marker"], markersize=6, mec="white")


def _style(method: str) -> dict[str, Any]:
    return METHODS.get(method, {"color": INK, "marker": "o", "label": method.capitalize()})
