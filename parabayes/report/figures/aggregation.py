"""Figures of k."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.report.blocks import summarised
from parabayes.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    METHODS,
    RED,
    canvas,
    legend,
    plain_log,
    styled,
)

_MOST_NAMED = 40
_EXTREMES = 3
_SHOWN = ("bayes", "ml", "marginal-ml", "method-c", "binomial")


def _shape_name(run: Run) -> str:
    family = count_likelihood(run).design.family
    if not family.shapes:
        raise InputError(f"This run of the {family.title} has no k to draw.")
    return family.shapes[0].name


@styled
def k_forest(run: Run, *, reference: float | None = None) -> Figure:
    """k by group and pooled: the posterior, ML and method C, with 95% intervals.

    For another family it is the first shape. `reference` draws a line, as at a published value.
    """
    name, summary = _shape_name(run), summarised(run)
    rows = summary[summary["quantity"].isin([name, f"{name}_new"]) & summary["method"].isin(_SHOWN)]
    levels = rows["level"] if "level" in rows else pd.Series(np.nan, rows.index, "str")
    pooled = levels.fillna("Pooled").mask(rows["quantity"] != name, "A new group")
    rows = rows.assign(label=rows["group"].fillna(pooled), pooled=rows["group"].isna())
    lines = rows[["pooled", "label"]].drop_duplicates().sort_values("pooled", kind="stable")
    groups = lines[~lines["pooled"]] if (~lines["pooled"]).sum() > 1 else lines[:0]
    leading = "bayes" if (rows["method"][~rows["pooled"]] == "bayes").any() else "ml"
    if crowded := len(groups) > _MOST_NAMED:
        own = rows[~rows["pooled"] & (rows["method"] == leading)]
        order = own.set_index("label")["estimate"].dropna()
        groups = groups[groups["label"].isin(order.index)]
        groups = groups.sort_values("label", key=lambda it: it.map(order))
    pitch = _MOST_NAMED / max(len(groups), 1) / 2.5 if crowded else 1.0
    place = {(False, label): at * pitch for at, label in enumerate(groups["label"])}
    for at, label in enumerate(lines[lines["pooled"]]["label"]):
        place[True, label] = len(groups) * pitch + 0.5 + at

    figure = canvas(max(2.2, 1.1 + (0.27 if crowded else 0.33) * max(place.values())))
    axes = figure.subplots()
    finite = rows["estimate"][np.isfinite(rows["estimate"])]
    bounded = rows["upper"][np.isfinite(rows["upper"])]
    right = min(bounded.max() * 1.05, 4 * finite.quantile(0.9) + 0.05)
    right = max(
        right, 1.1 * (reference or 0), 1.05 * rows[rows["pooled"]]["estimate"].iloc[:1].max() or 0
    )
    methods = [it for it in _SHOWN if rows[rows["method"] == it]["estimate"].notna().any()]
    rows = rows.assign(
        y=[place.get(it, np.nan) for it in zip(rows["pooled"], rows["label"], strict=True)]
    )
    drawn = rows.dropna(subset=["y", "estimate"])
    for (method, together), these in drawn.groupby(["method", "pooled"]):
        style, thin = METHODS[str(method)], crowded and not together
        if thin and method != leading:
            continue
        y = these["y"] + 0.2 * (not thin) * (methods.index(str(method)) - (len(methods) - 1) / 2)
        width = min(0.5, 150 / len(groups)) if thin else 1.3
        axes.hlines(
            y,
            these["lower"],
            these["upper"].clip(upper=right),
            style["color"],
            lw=width,
            alpha=0.5 if thin else 1,
        )
        beyond = these["estimate"] > right
        for marker, chosen in ((style["marker"], ~beyond), (">", beyond)):
            x = these["estimate"][chosen].clip(upper=right)
            axes.plot(
                x, y[chosen], marker, color=style["color"], ms=1.5 if thin else 4, clip_on=False
            )
    handles = [Line2D([], [], **METHODS[it]) for it in methods]
    if reference is not None:
        handles.append(
            axes.axvline(
                reference, color=RED, ls=":", lw=1, label=f"{name} = {reference:g}", zorder=0
            )
        )
    named = {key: y for key, y in place.items() if key[0] or not crowded}
    axes.set_yticks(list(named.values()), [plot_label(label) for _, label in named])
    axes.tick_params(axis="y", length=0)
    if len(groups):
        axes.axhline(len(groups) * pitch - 0.25, color=GREY, lw=0.5)
    axes.set(
        xlim=(0, right), ylim=(max(place.values()) + 0.6, -0.6), xlabel=f"{name}, with 95% interval"
    )
    if crowded:
        axes.set_ylabel(f"{len(groups):,} groups, in order of their estimates")
        names = groups["label"].tolist()
        low, high = (plot_label(", ".join(it[:_EXTREMES])) for it in (names, names[::-1]))
        axes.set_title(f"Lowest: {low}. Highest: {high}.", wrap=True)
    figure.legend(handles=handles, loc="outside upper center", ncols=4)
    return figure


@styled
def k_density(run: Run, *, reference: float | None = None) -> Figure:
    """The prior, the posterior and the profile likelihood of the pooled k, on a log axis.

    Each is scaled to a peak of 1. Where the likelihood is flat, the posterior follows the prior.
    The likelihood has the groups' means integrated out, where there is a `marginal-ml` estimate.
    """
    from scipy.interpolate import CubicSpline
    from scipy.stats import gaussian_kde

    name, likelihood = _shape_name(run), count_likelihood(run)
    draws = np.log(draws_of(run)[name].reshape(len(draws_of(run)[name]), -1))
    if draws.shape[1] > 1:
        raise InputError(f"This run has no one pooled {name}. Draw its forest plot.")
    low, high = np.quantile(draws, [0.001, 0.999])
    margin = max(0.6, (high - low) / 4)
    at = np.linspace(low - margin, high + margin, 120)
    prior = analysis_of(run).model.priors[name].scipy()
    peak = np.log(prior.ppf(np.linspace(0.01, 0.99, 99)))
    posterior = gaussian_kde(draws[:, 0])(at)
    made, knots = fits(likelihood), np.linspace(at[0], at[-1], 13)
    fit = (
        made.pooled
        if isinstance(made.marginal, str) or likelihood.sharing.scatters
        else made.marginal
    )
    figure = canvas(3.2)
    axes = figure.subplots()
    height = prior.pdf(np.exp(at)) * np.exp(at) / (prior.pdf(np.exp(peak)) * np.exp(peak)).max()
    axes.plot(np.exp(at), height, color=GREY, label="Prior")
    axes.fill_between(
        np.exp(at), posterior / posterior.max(), color=BLUE, alpha=0.25, lw=0, label="Posterior"
    )
    label = "Profile likelihood" + (
        f" of a common {name}" if likelihood.sharing.mode == "hierarchical" else ""
    )
    axes.plot(
        np.exp(at),
        np.exp(CubicSpline(knots, fit.profile(name, np.exp(knots)))(at)),
        color=GREEN,
        label=label,
    )
    if reference is not None:
        axes.axvline(reference, color=RED, ls=":", lw=1, label=f"{name} = {reference:g}")
    plain_log(axes, "x")
    axes.set(xlabel=name, ylabel="Height, relative to the peak", ylim=(0, 1.05))
    legend(figure, axes)
    return figure
