"""Where a forecast starts from: a run's last survey, or figures that the user states."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from parabayes._errors import InputError
from parabayes._types import Floats
from parabayes.inference.draws import normal_points
from parabayes.inference.eradication.curves import Curve, curves
from parabayes.inference.runs.run import Run, analysis_of, as_run, draws_of
from parabayes.models.eradication.specification import Eradication
from parabayes.models.eradication.stated import RANGE_WIDTH, Stated
from parabayes.models.eradication.transmission import within

_DRAWS = 4096
_DURATIONS_AHEAD = 10


@dataclass(frozen=True)
class Outlook:
    curves: list[Curve]
    """Each starts now. A certain one has a single draw."""

    unit: str | None
    horizon: float
    """Counted from now."""

    effort: Floats
    run: Run | None = None

    @property
    def now(self) -> float:
        return self.curves[0].origin


def outlook(
    run: Any, prevalence: Any, duration: Any, effort: Any, horizon: Any, *, finite: bool = False
) -> Outlook:
    """The arguments are `forecast`'s. The last case of a `finite` population comes late, so the
    default horizon is further off."""
    if run is not None:
        if prevalence is not None or duration is not None:
            raise InputError(
                "Give a run, or --prevalence and --duration, not both. A run has its own."
            )
        found = _of_run(run, 1 if effort is None else effort)
    else:
        given = {"--prevalence": prevalence, "--duration": duration, "--effort": effort}
        if missing := [flag for flag, value in given.items() if value is None]:
            raise InputError(
                "Give a run of the eradication model, or --prevalence, --duration and --effort. "
                f"Missing: {', '.join(missing)}."
            )
        found = _of_figures(prevalence, duration, effort)
    if horizon is None:
        return replace(found, horizon=5 * found.horizon) if finite else found
    stated = Stated.time("--horizon", horizon, "10 or '10 years'")
    low, high = stated.in_units(found.unit, "Give it as a plain number.")
    if low != high:
        raise InputError(f"--horizon takes one length of time, not the range {horizon!r}.")
    return replace(found, horizon=low)


def fitted(run: Any) -> tuple[Run, list[Curve]]:
    """A run of the eradication model, or the one saved at a path, and its curves."""
    run = as_run(run)
    if not isinstance(run.specification, Eradication):
        raise InputError(
            f"This needs a run of the eradication model, not of the {run.specification.name} model."
        )
    return run, curves(analysis_of(run).model, draws_of(run))


def _of_run(run: Any, effort: Any) -> Outlook:
    run, past = fitted(run)
    now, tau = float(run.table.time.max()), past[0].tau
    further = _positive(_effort(effort), normal_points(len(tau), 1)[:, 0])
    ahead = [Curve(it.group, now, it.at(now)[:, 0], it.number / further, tau) for it in past]
    return Outlook(ahead, analysis_of(run).model.unit, _horizon(tau), further, run)


def _of_figures(prevalence: Any, duration: Any, effort: Any) -> Outlook:
    level = Stated.parse("--prevalence", prevalence, "0.8, 80% or 0.7-0.85")
    within("--prevalence", [level.low, level.high], 0, 1)
    if level.low == 0 or level.high == 1:
        raise InputError(
            "--prevalence must lie strictly between 0 and 1: at 0 there is nothing to eradicate, "
            "and at 1 no finite effort changes anything."
        )
    length, factor = Stated.time("--duration", duration, "200d or '6-9 months'"), _effort(effort)
    certain = all(it.low == it.high for it in (level, length, factor))
    z = normal_points(1 if certain else _DRAWS, 3).T
    start = np.full(len(z[0]), level.low)
    if level.low < level.high:
        start = expit(_between(logit(level.low), logit(level.high), z[0]))
    tau, efforts = 1 / _positive(length, z[1]), _positive(factor, z[2])
    number = 1 / ((1 - start) * efforts)
    # 1/((1 − 0.8)·5) is not quite 1 in floating point.
    number[np.abs(number - 1) < 1e-12] = 1
    curve = Curve(None, 0.0, start, number, tau)
    return Outlook([curve], length.unit or None, _horizon(tau), efforts)


def _effort(effort: Any) -> Stated:
    stated = Stated.parse("--effort", effort, "5 or 3-8")
    if stated.low <= 0 or "%" in str(effort):
        raise InputError(
            f"--effort is a factor above 0, not {effort}: cutting transmission by 80% is 5."
        )
    return stated


def _between(low: float, high: float, z: Floats) -> Floats:
    return (low + high) / 2 + z * (high - low) / RANGE_WIDTH


def _positive(stated: Stated, z: Floats) -> Floats:
    """Log-normal, with 95% in the stated range."""
    return stated.low * np.exp(_between(0, np.log(stated.high / stated.low), z))


def _horizon(tau: Floats) -> float:
    return float(f"{_DURATIONS_AHEAD / np.median(tau):.1g}")
