"""Figures of a run with formulas."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from parabayes._errors import InputError
from parabayes._text import plot_label
from parabayes._types import Draws, Floats, Ints
from parabayes.data.covariates import Covariate
from parabayes.inference.draws import thinned
from parabayes.inference.linear.bands import Bands, bands
from parabayes.inference.linear.coefficients import INTERCEPT
from parabayes.inference.regression import replicates
from parabayes.inference.results import INTERVAL, tails
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.models.linear.model import LinearModel
from parabayes.models.linear.system import System
from parabayes.models.regression.model import RegressionModel
from parabayes.report.blocks import summarised
from parabayes.report.figures.style import (
    BLUE,
    GREY,
    INK,
    METHODS,
    MOST_PANELS,
    band,
    canvas,
    legend,
    panels,
    plain_log,
    styled,
)

_POINTS, _HOSTS, _DRAWS = 30, 100, 200
_MOST_NAMED = 12


def _model[M](run: Run, kind: type[M]) -> M:
    model = analysis_of(run).model
    if not (isinstance(model, LinearModel) and bands(model.system) and isinstance(model, kind)):
        raise InputError("This figure needs a run of counts with a covariate in a formula.")
    return model


@styled
def coefficient_forest(run: Run) -> Figure:
    """Each coefficient's posterior beside its ML estimate, with 95% intervals.

    A number's coefficient is multiplied by its column's sd, so that all share an axis.
    """
    system, summary = _model(run, LinearModel).system, summarised(run)  # type: ignore[type-abstract]
    rows = summary[(summary["quantity"] == "coefficient") & (summary["term"] != INTERCEPT)]
    several, labels, scales = rows["of"].nunique() > 1, {}, {}
    for it in system.predictors:
        sds = np.linalg.norm(it.triangle, axis=0)
        for term, plain, sd in zip(it.terms.names, it.terms.unitless, sds, strict=True):
            scales[it.name, term] = 1 if plain else sd
            label = term if plain else f"{term}, per {sd:.3g}"
            labels[it.name, term] = plot_label(f"{it.name}: " * several + label)
    figure = canvas(1.3 + 0.3 * len(labels))
    axes = figure.subplots()
    for shift, method in ((-0.13, "bayes"), (0.13, "ml")):
        own = rows[rows["method"] == method].set_index(["of", "term"]).loc[list(labels)]
        x, lower, upper = own[["estimate", "lower", "upper"]].to_numpy().T * [*scales.values()]
        y, style = np.arange(len(own)) + shift, METHODS[method]
        axes.hlines(y, lower, upper, style["color"])
        axes.plot(x, y, ls="", **style)
        for side, marker in ((0, "<"), (1, ">")):
            endless = y[x == (2 * side - 1) * np.inf]
            edge: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
            axes.plot(side + 0 * endless, endless, marker, color=style["color"], **edge)
    axes.axvline(0, color=GREY, lw=0.7, zorder=0)
    axes.set_yticks(range(len(labels)), list(labels.values()))
    axes.tick_params(axis="y", length=0)
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel="Change in the log, or in the logit")
    legend(figure, axes)
    return figure


@styled
def effect_curves(run: Run) -> Figure:
    """Each covariate's effect with its 95% band, averaged over the survey's own hosts.

    A point is the hosts' mean count in a band of the covariate, adjusted for the other terms: the
    curve there, times what was counted over what the fit expects.
    """
    model, draws = _model(run, RegressionModel), thinned(draws_of(run), _DRAWS)
    system, cells = model.system, model.cells
    cut, hosts = bands(system), cells.hosts
    shown = [
        (row, name)
        for row, it in enumerate(system.predictors)
        for name in cut
        if any(name == it.covariates.header(c) for atom in it.formula.atoms for c in atom.columns)
    ][:MOST_PANELS]
    fitted = np.mean(
        [_count(model, it, taken=True) for it in system.at(thinned(draws, 20))], axis=0
    )
    order = np.argsort(fitted, kind="stable")
    some = order[
        np.searchsorted(hosts[order].cumsum(), (np.arange(_HOSTS) + 0.5) / _HOSTS * hosts.sum())
    ]
    low, high = cells.classes.low, cells.classes.high
    counted = cells.classes.total(np.where(np.isinf(high), low, (low + high) / 2))
    count = "Positives' mean count" if cells.plain.zeros == "truncated" else "Mean count"
    figure, grid = panels([""] * len(shown), across=2 if len(shown) in (2, 4) else 3, height=2.4)
    for axes, (row, name) in zip(grid, shown, strict=True):
        predictor, own, seen = system.predictors[row], cut[name], cells.covariates[name].values
        x = own.middles if own.levels else np.linspace(seen.min(), seen.max(), _POINTS)
        linear = _varied(system, draws, some, name, Covariate(x, own.levels))
        curve = (_count(model, linear) if row == 0 else predictor.unlink(linear[row])).mean(axis=-1)
        _draw(axes, name, own, x, curve)
        if row == 0:
            ratio = np.bincount(own.codes, counted) / np.bincount(own.codes, hosts * fitted)
            y = ratio * np.interp(own.middles, x, np.median(curve, axis=0))
            axes.plot(
                own.middles + 0.12 * bool(own.levels), y, "o", color=INK, label="Observed, adjusted"
            )
        axes.set_title(
            count if row == 0 else predictor.name.replace("true_negative", "True negatives")
        )
        if np.ptp(np.log(np.median(curve, axis=0))) > np.log(30):
            plain_log(axes, "y")
        elif predictor.default.support != "real":
            axes.set_ylim(0, None)
    legend(figure, grid[0])
    return figure


@styled
def residual_bands(run: Run) -> Figure:
    """The mean of the hosts' quantile residuals in each band of each covariate.

    A formula that misses a bend leaves a pattern that goes beyond the grey band.
    """
    model = _model(run, RegressionModel)
    cell, pit = replicates.residuals(model, draws_of(run), np.random.default_rng(run.seed))
    scores, cut = (
        replicates.normal_scores(pit).mean(axis=0),
        [*bands(model.system).items()][:MOST_PANELS],
    )
    figure, grid = panels([""] * len(cut), across=2 if len(cut) in (2, 4) else 3, sharey=True)
    for axes, (name, own) in zip(grid, cut, strict=False):
        sizes = np.maximum(np.bincount(own.codes[cell], minlength=len(own.middles)), 1)
        reach = ndtri(tails(INTERVAL)[1]) / np.sqrt(sizes)
        axes.vlines(
            own.middles, -reach, reach, GREY, lw=6, alpha=0.3, label="95% if the model holds"
        )
        means = np.bincount(own.codes[cell], scores, len(sizes)) / sizes
        axes.plot(own.middles, means, "o" if own.levels else "o-", color=BLUE, label="The hosts")
        axes.axhline(0, color=GREY, lw=0.5)
        _name(axes, name, own)
    figure.supylabel("Mean quantile residual")
    legend(figure, grid[0])
    return figure


def _count(model: RegressionModel, linear: Floats, *, taken: bool = False) -> Floats:
    """A host's expected count: in its own volume if `taken`, or else in the unit volume."""
    design, parameters = model.cells.plain, model.cells.parameters(linear)
    volume = model.cells.design.volume if taken else np.array(design.unit_volume)
    log_mean, shapes, negative = design.in_cells(parameters, volume)
    if design.zeros == "truncated":
        log_mean = log_mean - design.family.log_class(log_mean, shapes, 1, np.inf)
    return np.asarray(np.exp(log_mean) * (1 if negative is None else 1 - negative))


def _varied(system: System, draws: Draws, cells: Ints, name: str, values: Covariate) -> Floats:
    """Predictors × draws × values × cells, with one covariate set to each of the values."""
    rows, found = np.tile(cells, len(values.values)), []
    for it in system.predictors:
        own = it.covariates.take(rows)
        column = values._replace(values=values.values.repeat(len(cells)))
        if values.levels and not own[name].levels:
            column = Covariate(column.texts().astype(float))
        change = it.terms.at(replace(own, columns={**own.columns, name: column}), len(rows))
        found.append(it.at(draws, rows) + it.slopes(draws) @ (change - it.terms.matrix[rows]).T)
    return np.reshape(found, (len(found), -1, len(values.values), len(cells)))


def _draw(axes: Axes, name: str, own: Bands, x: Floats, curve: Floats) -> None:
    if own.levels:
        lower, upper, middle = np.quantile(curve, [*tails(INTERVAL), 0.5], axis=0)
        axes.vlines(x, lower, upper, BLUE, lw=5, alpha=0.25)
        axes.plot(x, middle, "_", color=BLUE, ms=12, label="Posterior")
    else:
        band(axes, x, curve, label="Posterior")
    _name(axes, name, own)


def _name(axes: Axes, name: str, own: Bands) -> None:
    axes.set_xlabel(plot_label(name))
    if own.levels:
        step = -(-len(own.levels) // _MOST_NAMED)
        labels = [plot_label(it[:20]) for it in own.levels[::step]]
        tilted: dict[str, Any] = (
            {"rotation": 35, "ha": "right"} if len("".join(labels)) > 18 else {}
        )
        axes.set_xticks(own.middles[::step], labels, **tilted)
        axes.set_xlim(-0.6, len(own.levels) - 0.4)
