"""Whether an effort suffices, and when prevalence will reach a target."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from parabayes._arguments import choose_seed
from parabayes._errors import InputError
from parabayes.inference.eradication.curves import Curve
from parabayes.inference.eradication.outlook import Outlook, outlook
from parabayes.inference.results import INTERVAL, Quantity, Results
from parabayes.inference.runs.run import labels_of, title_of
from parabayes.models.eradication import transmission
from parabayes.models.eradication.chain import Paths, stochastic_paths
from parabayes.models.eradication.stated import Stated

TARGET = 0.01

_TIMES = 11
_FEWEST_DRAWS = 40
"""Below this, draws are too few to describe the plateau where the effort falls short."""

_PATHS, _ALL_PATHS, _FEWEST_PATHS = 4000, 40_000, 200


def forecast(
    run: Any = None,
    *,
    prevalence: float | str | tuple[float, float] | None = None,
    duration: float | str | tuple[float, float] | None = None,
    effort: float | str | tuple[float, float] | None = None,
    target: float | str = TARGET,
    horizon: float | str | None = None,
    population: int | None = None,
    seed: int | None = None,
    interval: float = INTERVAL,
) -> pd.DataFrame:
    """Prevalence over time under control, and the effort that eradication needs.

    From a `run` of the eradication model, or its path, the forecast starts at the last survey, and
    `effort` is a further factor on top of today's. Otherwise give the endemic `prevalence` before
    control, the `duration` of an infection under control, and the `effort`: the factor by which
    τ/α rises. Each may be a 95% range, as `(0.7, 0.85)` or `"100-300 days"`.

    The path runs to `horizon`, by default about ten durations ahead. With a `population` it is
    fifty, and the time to extinction and the fate of a reintroduced case are simulated from `seed`.
    """
    results = Results(interval)
    level = target_level(target)
    ahead = outlook(run, prevalence, duration, effort, horizon, finite=population is not None)
    if seed is not None and population is None:
        raise InputError("--seed serves the simulation of a --population, and none was given.")
    shown = ahead.curves[: 1 if len(ahead.curves) == 2 else None]
    figures = [_verdict(it, level, ahead) for it in shown]
    if len(shown) > 1:
        everywhere = np.all([it.number <= 1 for it in shown[1:]], axis=0)
        figures[0].insert(1, Quantity("p_sufficient_everywhere", everywhere))
    results.notes += _notes(ahead, level)
    if population is not None:
        seed = choose_seed(seed)
        rng = np.random.default_rng(seed)
        paths = min(_PATHS, max(_ALL_PATHS // len(shown), _FEWEST_PATHS))
        for curve, found in zip(shown, figures, strict=True):
            found += _chance(curve, ahead.horizon, population, paths, rng)
        results.notes.append(
            f"Extinction and reintroduction: {paths:,} simulated paths in a closed population of "
            f"{population:,}{' at each site' * (len(shown) > 1)}, seed {seed}. For these, "
            "a time of ∞ means beyond the horizon, and cases are counted up to it."
        )
    times = ahead.now + np.linspace(0, ahead.horizon, _TIMES)
    for curve, found in zip(shown, figures, strict=True):
        # Far ahead, a mean is set by the few draws that persist, and lies outside the interval.
        found += [
            Quantity("prevalence", at, curve.group, {"time": float(f"{time:.12g}")}, median=True)
            for time, at in zip(times, curve.at(times).T, strict=True)
        ]
    if len(ahead.curves) == 2:
        figures.append([replace(it, group=ahead.curves[1].group) for it in figures[0]])
    order = {it.name: at for at, it in enumerate(figures[0])}
    by_site = sorted((it for site in figures[1:] for it in site), key=lambda it: order[it.name])
    for quantity in figures[0] + by_site:
        _add(results, quantity, certain=len(ahead.effort) == 1)
    if ahead.run is None:
        return results.publish(title="Forecast from the stated prevalence, duration and effort")
    results.warnings += ahead.run.warnings
    return results.publish(
        **labels_of(ahead.run) | {"title": f"Forecast for {title_of(ahead.run)}"}
    )


def target_level(target: float | str) -> float:
    stated = Stated.parse("--target", target, "0.01 or 1%")
    transmission.within("--target", stated.high, 0, 1)
    if stated.low <= 0 or stated.low != stated.high:
        raise InputError(
            "--target is one prevalence above 0. The curve never reaches 0 itself: for the time "
            "to the last case, give --population."
        )
    return stated.low


def extinction(
    curve: Curve, horizon: float, population: int, paths: int, rng: np.random.Generator, points: int
) -> tuple[Paths, Paths]:
    """Paths from the curve's start, and from one case in a population that was free of them."""
    simulate = partial(
        stochastic_paths, alpha=curve.alpha, tau=curve.tau, population=population,
        horizon=horizon, paths=paths, points=points, seed=rng,
    )  # fmt: skip
    return simulate(curve.start), simulate(1 / population)


def _verdict(curve: Curve, target: float, ahead: Outlook) -> list[Quantity]:
    figure = partial(Quantity, group=curve.group)
    start, alpha, tau, enough = curve.start, curve.alpha, curve.tau, curve.number <= 1
    level = transmission.endemic_level(alpha, tau)
    plateau = np.maximum(level, 0)
    time = np.where(start <= target, 0, transmission.time_to(target, start, alpha, tau))
    found = [figure("p_sufficient", enough), figure("plateau", plateau)]
    if len(enough) > 1:
        short = plateau[~enough] if (~enough).sum() >= _FEWEST_DRAWS else np.empty(0)
        note = "" if len(short) else "too few draws fall short"
        found.append(figure("plateau_if_short", short, note=note))
    if ahead.run is None:
        found.append(figure("effort_needed", transmission.effort_needed(start), median=True))
    return [
        *found,
        figure("further_effort", np.maximum(curve.number, 1), median=True),
        figure("safety_margin", 0 - level, median=True),
        figure("half_time", transmission.half_time(alpha, tau, start), median=True),
        figure("time_to_target", time, median=True),
        figure("p_target_by_horizon", time <= ahead.horizon),
        figure("p_never", np.isinf(time)),
    ]


def _chance(
    curve: Curve, horizon: float, population: int, paths: int, rng: np.random.Generator
) -> list[Quantity]:
    figure = partial(Quantity, group=curve.group)
    onward, brought = extinction(curve, horizon, population, paths, rng, points=2)
    return [
        figure("extinction_time", onward.extinction_time, median=True),
        figure("p_outlast", np.isinf(onward.extinction_time)),
        figure("reintroduction_cases", brought.infections, median=True),
        figure("reintroduction_time", brought.extinction_time, median=True),
        figure("p_reintroduction_outlast", np.isinf(brought.extinction_time)),
    ]


def _add(results: Results, it: Quantity, *, certain: bool) -> None:
    method = "theory" if certain else "bayes"
    if len(it.draws) > 1:
        results.add_draws([it], method)
    else:
        results.add(it.name, method, *it.draws, group=it.group, note=it.note, **it.keys)


def _notes(ahead: Outlook, target: float) -> list[str]:
    unit = ahead.unit or ("the table's unit" if ahead.run else "the duration's unit")
    origin = f"the last survey, at {ahead.now:.7g}" if ahead.run else "the start of control"
    notes = [
        f"Lengths of time are in {unit}, from {origin}. The target is a prevalence of {target:g}, "
        f"and the horizon {ahead.horizon:g} ahead. A time of ∞ means never.",
        "plateau counts as 0 where the effort suffices. further_effort is the factor by which τ/α "
        "must still rise, and safety_margin is τ/α − 1.",
    ]
    if ahead.run is None:
        return notes
    further = float(np.median(ahead.effort))
    notes.append(
        "α and τ are taken to stay as fitted."
        if (ahead.effort == 1).all()
        else f"From the last survey on, α is divided by the effort, {further:.4g}, and τ stays."
    )
    if len(ahead.curves) > 2:
        notes.append("Pooled figures are those of the median site.")
    return [*notes, "Prevalence is that of infection. A test that misses some will show less."]
