"""The model of prevalence over time."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Annotated

from parabayes._arguments import require_choice, require_positive
from parabayes._errors import InputError
from parabayes.models.eradication.stated import DAYS, Stated
from parabayes.models.specification import Flag, Specification, declare

DURATION_EXAMPLE = "200d, '6 months' or '100-300 days'"


@declare()
@dataclass(frozen=True, kw_only=True)
class Eradication(Specification):
    """Prevalence m follows dm/dt = α·m·(1 − m) − τ·m, and surveys scatter around it.

        positive ~ BetaBinomial(examined, mean = sensitivity·m, concentration = 1/scatter²)
        τ = 1/duration, for all sites
        log(α/τ) of a site ~ Normal(log reproduction_number, reproduction_spread)
        logit m₀ of a site ~ Normal(logit start_prevalence, start_spread)

    α and τ are those in force along the curve: under control, where there is control.
    """

    name = "eradication"

    control_start: Annotated[
        float | str | None,
        Flag(
            "When control began, as a number or a date. Until then each site is at equilibrium. "
            "If it is left out, a site's curve starts at its first survey.",
            "TIME",
        ),
    ] = None
    sensitivity: Annotated[
        float, Flag("The share of infections that the test finds. 1 by default.")
    ] = 1.0
    duration: Annotated[
        float | str | None,
        Flag(
            "The prior on how long an infection lasts: a 95% range such as '100-300 days', or a "
            "value, which is taken to be right within a factor of 2.",
            "RANGE",
        ),
    ] = None
    time_unit: Annotated[
        str | None, Flag("What numeric times count: days, weeks, months or years.")
    ] = None

    def __post_init__(self) -> None:
        from parabayes.data.eradication.series import read_time

        super().__post_init__()
        object.__setattr__(self, "sensitivity", require_positive("--sensitivity", self.sensitivity))
        if self.sensitivity > 1:
            raise InputError(f"--sensitivity is a share, at most 1, not {self.sensitivity:g}.")
        if self.time_unit is not None:
            require_choice("--time-unit", self.time_unit, DAYS)
        if self.duration is not None:
            if "duration" in self.priors:
                raise InputError("Give --duration or --prior duration=…, not both.")
            it = Stated.time("--duration", self.duration, DURATION_EXAMPLE)
            ends = " to ".join(dict.fromkeys(f"{end:.15g}" for end in (it.low, it.high)))
            object.__setattr__(self, "duration", f"{ends} {it.unit}".strip())
        if (given := self.control_start) is not None:
            if isinstance(given, Real) and math.isfinite(given):
                object.__setattr__(self, "control_start", float(given))
            else:
                [time], dated = read_time("--control-start", str(given))
                object.__setattr__(self, "control_start", str(given) if dated else float(time))
