"""Figures of prevalence over time: as fitted, as forecast, and as chance would have it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from parabayes._errors import InputError, listing
from parabayes._text import plot_label
from parabayes.data.bundled.catalogue import is_simulated, published
from parabayes.data.eradication.series import is_calendar
from parabayes.inference.checks.predictive import replicated
from parabayes.inference.eradication.curves import Curve
from parabayes.inference.eradication.forecast import TARGET, extinction, target_level
from parabayes.inference.eradication.outlook import Outlook, fitted, outlook
from parabayes.inference.results import INTERVAL
from parabayes.inference.runs.run import analysis_of
from parabayes.models.eradication.transmission import effort_needed
from parabayes.report.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    METHODS,
    MOST_PANELS,
    ORANGE,
    band,
    canvas,
    legend,
    panels,
    plain_log,
    styled,
)

_POINTS = 121
_PATHS, _PATHS_DRAWN = 1000, 12


@styled
def fitted_series(run: Any, *, sites: Sequence[str] | None = None) -> Figure:
    """Each site's surveys, with the fitted curve and the range in which each survey should fall.

    Of more than 12 sites, 12 are shown, spread from the fastest decline to the slowest. Name
    others with `sites`.
    """
    run, (_, *every) = fitted(run)
    table, specification = run.table, run.specification
    shown = [_site(every, it) for it in sites] if sites else _spread(every)
    surveys = replicated(run, run.seed, INTERVAL).expected
    titles = [str(it.group) if len(every) > 1 else "" for it in shown]
    figure, grid = panels(titles, across=2 if len(shown) == 4 else 3, sharex=True, sharey=True)
    for axes, curve in zip(grid, shown, strict=True):
        own = surveys[surveys["group"] == curve.group]
        times = np.linspace(min(own["time"].min(), curve.origin), table.time.max(), _POINTS)
        band(axes, times, specification.sensitivity * curve.at(times), label="Curve, with 95%")
        lower, upper, seen = (own[it] / own["examined"] for it in ("lower", "upper", "observed"))
        axes.vlines(own["time"], lower, upper, GREY, linewidth=1, label="95% for a survey")
        axes.plot(own["time"], seen, linestyle="", clip_on=False, **METHODS["observed"])
        if specification.control_start is not None:
            axes.axvline(curve.origin, color=ORANGE, linewidth=1, label="Start of control")
    _rate_and_time(grid[0], ticks=4 if len(shown) > 1 else 8)
    which = f"{len(shown)} of {len(every)} sites" if len(shown) < len(every) else ""
    about = "; ".join(filter(None, ["simulated data" * is_simulated(table.source), which]))
    unit = "Year" if is_calendar(table) and analysis_of(run).model.unit == "years" else None
    figure.supxlabel(unit or _time_label(analysis_of(run).model.unit))
    figure.supylabel("Positive, of those examined")
    _head(figure, grid[0], about.capitalize())
    return figure


@styled
def eradication_paths(
    run: Any = None,
    *,
    prevalence: Any = None,
    duration: Any = None,
    efforts: Sequence[Any] | None = None,
    target: float | str = TARGET,
    horizon: float | str | None = None,
    site: str | None = None,
) -> Figure:
    """Prevalence ahead under each of several efforts, with 95% bands where it is uncertain.

    The arguments are those of `forecast`. From a run, the efforts are on top of today's, and the
    path is the median site's unless a `site` is named.
    """
    if efforts is None:
        efforts = (1, 1.5, 3) if run is not None else (2, 3, 5, 10)
    if not 0 < len(efforts) <= len(COLOURS):
        raise InputError(f"Give from 1 to {len(COLOURS)} efforts, not {len(efforts)}.")
    run = None if run is None else fitted(run)[0]
    figure = canvas()
    axes = figure.subplots()
    for effort, colour in zip(efforts, COLOURS, strict=False):
        ahead = outlook(run, prevalence, duration, effort, horizon)
        curve, times = _site(ahead.curves, site), np.linspace(0, ahead.horizon, _POINTS)
        factor = "–".join(map(str, effort)) if isinstance(effort, tuple) else str(effort)
        label = f"Effort {factor}" if run is None else f"Today's effort × {factor}"
        band(axes, times, curve.at(ahead.now + times), colour, label.removesuffix(" × 1"))
    axes.axhline(target_level(target), color=INK, linewidth=0.8, linestyle=":", label="Target")
    axes.set(xlabel=_ahead_label(ahead), ylabel="Prevalence", xlim=(0, ahead.horizon))
    _rate_and_time(axes)
    axes.set_title(_subject(ahead, curve))
    figure.legend(loc="outside right center")
    return figure


@styled
def stochastic_extinction(
    run: Any = None,
    *,
    population: int,
    prevalence: Any = None,
    duration: Any = None,
    effort: Any = None,
    horizon: float | str | None = None,
    site: str | None = None,
    seed: int = 0,
) -> Figure:
    """Simulated paths in a finite population, and the share of them that still have a case.

    These are Moshkovsky's Figs. 4 and 5. The arguments are those of `forecast`.
    """
    ahead = outlook(run, prevalence, duration, effort, horizon, finite=True)
    curve, rng = _site(ahead.curves, site), np.random.default_rng(seed)
    onward, brought = extinction(curve, ahead.horizon, population, _PATHS, rng, 4 * _POINTS)
    subject = "; ".join(filter(None, [f"{population:,} people", _subject(ahead, curve)]))
    figure = canvas()
    left, right = figure.subplots(1, 2, sharex=True, width_ratios=(3, 2))
    times, some = onward.times, slice(None, None, _PATHS // _PATHS_DRAWN + 1)
    left.plot(times, onward.prevalence[some].T, color=BLUE, linewidth=0.5, alpha=0.55)
    left.plot(times, np.median(curve.at(ahead.now + times), axis=0), color=INK, label="Curve")
    ends = onward.extinction_time[some]
    if len(ends := ends[np.isfinite(ends)]):
        left.plot(ends, 0 * ends, "v", color=BLUE, clip_on=False, label="Last case")
    left.set(ylabel="Prevalence", xlim=(0, ahead.horizon))
    left.legend()
    for paths, colour, label in (
        (onward, BLUE, "From the start"),
        (brought, ORANGE, "From one case"),
    ):
        lasting = (paths.extinction_time[:, None] > times).mean(axis=0)
        right.plot(times, lasting, color=colour, label=label)
    right.set(ylabel="Paths that still have a case", ylim=(0, 1.22), yticks=np.linspace(0, 1, 6))
    right.legend(loc="upper right")
    for axes in (left, right):
        _rate_and_time(axes, ticks=5)
    figure.supxlabel(_ahead_label(ahead))
    figure.suptitle(f"Simulated paths: {subject}")
    return figure


@styled
def effort_curve() -> Figure:
    """The effort that eradication needs at each endemic level, with Moshkovsky's table."""
    figure, table = canvas(3.4), published("eradication-efforts")
    axes = figure.subplots()
    table = table[table["level_percent"] <= 99]
    levels = 1 - np.geomspace(1, 0.008, 200)
    axes.plot(levels, effort_needed(levels), color=BLUE, label="v = 1/(1 − M)")
    axes.plot(table["level_percent"] / 100, table["effort"], linestyle="", **METHODS["published"])
    axes.set(xlabel="Endemic level, M", ylabel="Factor by which τ/α must rise, v")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    plain_log(axes, "y")
    axes.legend()
    return figure


def _site(curves: list[Curve], name: str | None) -> Curve:
    for curve in curves:
        if curve.group == name:
            return curve
    known = listing(it.group for it in curves if it.group)
    raise InputError(f"There is no site {name!r}. The sites: {known or 'none, without a run'}.")


def _spread(curves: list[Curve]) -> list[Curve]:
    if len(curves) <= MOST_PANELS:
        return curves
    ranked = sorted(curves, key=lambda it: float(np.median(it.number)))
    return [ranked[round(at)] for at in np.linspace(0, len(ranked) - 1, MOST_PANELS)]


def _rate_and_time(axes: Axes, ticks: int = 8) -> None:
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=(1, 2, 5, 10)))
    axes.ticklabel_format(axis="x", useOffset=False)


def _head(figure: Figure, axes: Axes, title: str) -> None:
    """A legend above the panels. It carries the title, since the two would share one place."""
    legend(figure, axes)
    figure.legends[0].set_title(title)


def _time_label(unit: str | None) -> str:
    return f"Time ({unit or 'in the unit of the data'})"


def _ahead_label(ahead: Outlook) -> str:
    unit = (ahead.unit or "time").capitalize()
    if ahead.run is not None:
        return f"{unit} since the last survey, at {ahead.now:.6g}"
    return f"{unit} since control began" + ("" if ahead.unit else ", in the duration's unit")


def _subject(ahead: Outlook, curve: Curve) -> str:
    site = curve.group or "Median site" * (len(ahead.curves) > 2)
    simulated = ahead.run is not None and is_simulated(ahead.run.table.source)
    return plot_label(" ".join(filter(None, [site, "(simulated data)" * simulated])))
