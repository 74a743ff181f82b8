"""Moshkovsky's curve, fitted to prevalence surveys over time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor
from parabayes.data.series import Series, read_series, read_time
from parabayes.models.eradication_guide import Guide
from parabayes.models.pooling import pooled
from parabayes.models.priors import Default, Prior
from parabayes.models.specification import Specification, Tuning, require_choice, require_positive
from parabayes.models.stated import DAYS, RANGE_WIDTH, Stated
from parabayes.models.transmission import path

if TYPE_CHECKING:
    import pymc as pm

_DURATION_EXAMPLE = "200d, '6 months' or '100-300 days'"
_USUAL_DAYS = 200
"""A round figure for untreated malaria, and the centre of the default prior on the duration."""

_EDGE = 1e-12
_LEAST_VARIANCE = 1e-9


def survey_shapes(rate: Tensor, scatter: Tensor) -> tuple[Tensor, Tensor]:
    """The beta law of one survey's own rate, around the curve's.

    The two floors lie far below anything that a survey can show. They keep the shapes above zero,
    and small enough for differences of log-gammas to hold their precision.
    """
    rate = _EDGE + (1 - 2 * _EDGE) * rate
    concentration = 1 / (scatter**2 + _LEAST_VARIANCE)
    return rate * concentration, (1 - rate) * concentration


@dataclass(frozen=True, kw_only=True)
class Eradication(Specification[Series]):
    """Prevalence m follows dm/dt = α·m·(1 − m) − τ·m, and surveys scatter around it.

        positive ~ BetaBinomial(examined, mean = sensitivity·m, concentration = 1/scatter²)
        τ = 1/duration, for all sites
        log(α/τ) of a site ~ Normal(log reproduction_number, reproduction_spread)
        logit m₀ of a site ~ Normal(logit start_prevalence, start_spread)

    α and τ are those in force along the curve: under control, where there is control.
    """

    name = "eradication"

    control_start: float | str | None = None
    """A number or a date. Until then each site is at equilibrium, at m₀. If it is left out, a
    site's curve starts at its first survey."""

    sensitivity: float = 1.0
    """The share of infections that the test finds."""

    duration: float | str | None = None
    """The prior on the mean duration of an infection, in plain units: a 95% range such as
    `"100-300 days"`, or a value, which is taken to be right within a factor of 2."""

    time_unit: str | None = None
    """What the times count, if they are not dates or calendar years: `days`, `weeks`, `months`
    or `years`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sensitivity", require_positive("--sensitivity", self.sensitivity))
        if self.sensitivity > 1:
            raise InputError(f"--sensitivity is a share, at most 1, not {self.sensitivity:g}.")
        if self.time_unit is not None:
            require_choice("--time-unit", self.time_unit, DAYS)
        if self.duration is not None:
            if "duration" in self.priors:
                raise InputError("Give --duration or --prior duration=…, not both.")
            it = Stated.time("--duration", self.duration, _DURATION_EXAMPLE)
            ends = " to ".join(dict.fromkeys(f"{end:.15g}" for end in (it.low, it.high)))
            object.__setattr__(self, "duration", f"{ends} {it.unit}".strip())
        if (given := self.control_start) is not None:
            if isinstance(given, Real) and math.isfinite(given):
                object.__setattr__(self, "control_start", float(given))
            else:
                [time], dated = read_time("--control-start", str(given))
                object.__setattr__(self, "control_start", str(given) if dated else float(time))

    def _read(self, data: Any, **options: Any) -> Series:
        return read_series(data, **options)

    def _check(self, table: Series) -> None:
        if table.dated and self._unit(table) != "years":
            raise InputError(f"{table.source} holds dates, so --time-unit does not apply.")
        if isinstance(self.control_start, str) and not (
            table._calendar and self._unit(table) == "years"
        ):
            raise InputError(
                f"--control-start is a date, but the times in {table.source} are not dates or "
                "calendar years. Give it as a number on their scale."
            )
        first, last = table.time.min(), table.time.max()
        if not self._elapsed(table).any():
            raise InputError(
                f"{table.source}: every site has one time point. A trend needs two or more."
                if self.control_start is None
                else f"No survey follows --control-start {self.control_start}: the last in "
                f"{table.source} is at {last:g}."
            )
        if first - self._origins(table).min() > 10 * (last - first):
            raise InputError(
                f"--control-start {self.control_start} lies far before the surveys in "
                f"{table.source}, which run from {first:g} to {last:g}. Give it on their scale, "
                "or leave it out."
            )

    def _unit(self, table: Series) -> str | None:
        return self.time_unit or ("years" if table._calendar else None)

    def _origins(self, table: Series) -> Floats:
        """When each site's curve starts."""
        if self.control_start is None:
            return table.time[table._first]
        start = self.control_start
        time = read_time("--control-start", start).values[0] if isinstance(start, str) else start
        return np.full(len(table.sites), time)

    def _elapsed(self, table: Series) -> Floats:
        """Each survey's time along its site's curve: zero before control."""
        return np.maximum(table.time - self._origins(table)[table.site], 0)

    def _defaults(self, table: Series) -> dict[str, Default]:
        unit = self._unit(table) or "the table's unit of time"
        defaults = {
            "duration": Default(
                self._duration_prior(table), "positive", f"1/τ, an infection's length in {unit}"
            ),
            "reproduction_number": Default(
                "LogNormal(mu=0, sigma=1.5)", "positive", "α/τ: even odds that it is below 1"
            ),
            "start_prevalence": Default("Beta(alpha=1, beta=1)", "unit", "m₀, as the curve starts"),
            "scatter": Default(
                "HalfNormal(sigma=0.2)", "positive", "a survey's extra sd, over √(p(1 − p))"
            ),
        }
        if len(table.sites) == 1:
            return defaults
        return defaults | {
            "reproduction_spread": Default(
                "HalfNormal(sigma=0.5)", "positive", "the sd of log(α/τ) between sites"
            ),
            "start_spread": Default(
                "HalfNormal(sigma=1)", "positive", "the sd of logit m₀ between sites"
            ),
        }

    def _duration_prior(self, table: Series) -> str:
        unit = self._unit(table)
        if self.duration is not None:
            stated = Stated.time("--duration", self.duration, _DURATION_EXAMPLE)
            low, high = stated.in_units(unit, "Say what the times count with --time-unit.")
            median, sigma = math.sqrt(low * high), math.log(high / low if high > low else 4)
            sigma /= RANGE_WIDTH
        else:
            # With no unit to go by, the length of the series is the only scale there is.
            median = _USUAL_DAYS / DAYS[unit] if unit else self._elapsed(table).max() / 4
            sigma = 1.0
        return f"LogNormal(mu={math.log(median):.4f}, sigma={sigma:.4g})"

    def _tuning(self, table: Series) -> Tuning:
        return Tuning(target_accept=0.95)

    def _start(self, table: Series) -> Mapping[str, Any]:
        guide = Guide.of(table, self._elapsed(table), self.sensitivity)
        return {"start_prevalence": 1 / (1 + math.exp(-np.median(guide.logit_start)))}

    def _build(self, table: Series, priors: Mapping[str, Prior]) -> "pm.Model":
        import pymc as pm
        import pytensor.tensor as pt

        elapsed = self._elapsed(table)
        guide = Guide.of(table, elapsed, self.sensitivity)
        with pm.Model(coords={"site": table.sites, "survey": range(len(elapsed))}) as model:
            tau = pm.Deterministic("tau", 1 / priors["duration"].variable("duration"))
            scatter = priors["scatter"].variable("scatter")
            start = _site_starts(priors, guide, scatter)
            number = _site_numbers(priors, *guide.log_number(start, tau, scatter, pt))
            pm.Deterministic("alpha", model["reproduction_number"] * tau)
            pm.Deterministic("site_start_prevalence", start, dims="site")
            pm.Deterministic("site_reproduction_number", number, dims="site")
            curve = path(elapsed, start[table.site], (number * tau)[table.site], tau, pt)
            a, b = survey_shapes(self.sensitivity * curve, scatter)
            pm.BetaBinomial(
                "positive", n=table.examined, alpha=a, beta=b, observed=table.positive,
                dims="survey",
            )  # fmt: skip
        return model

    def _describe(self, table: Series) -> str:
        parts = ["Moshkovsky's curve of prevalence"]
        if len(table.sites) > 1:
            parts.append(f"{len(table.sites)} sites")
        if (start := self.control_start) is not None:
            parts.append(f"control from {start if isinstance(start, str) else f'{start:.10g}'}")
        if self.sensitivity < 1:
            parts.append(f"test sensitivity {self.sensitivity:g}")
        return ", ".join(parts)


def _site_starts(priors: Mapping[str, Prior], guide: Guide, scatter: Tensor) -> Tensor:
    import pymc as pm

    typical = priors["start_prevalence"].variable("start_prevalence")
    if "start_spread" not in priors:
        return typical[None]
    spread = priors["start_spread"].variable("start_spread")
    likeness = {"guess": guide.logit_start, "precision": guide.start_precision(scatter)}
    centre = pm.math.log(typical) - pm.math.log1p(-typical)
    return pm.math.sigmoid(pooled("start_z", centre, spread, dims="site", **likeness))


def _site_numbers(priors: Mapping[str, Prior], guess: Tensor, precision: Tensor) -> Tensor:
    """α/τ of each site. What is sampled is its distance from the value that, with the current τ,
    gives the observed trend, so that τ can roam over its prior without leaving the ridge."""
    import pymc as pm

    name, prior = "reproduction_number", priors["reproduction_number"]
    several = "reproduction_spread" in priors
    spread = priors["reproduction_spread"].variable("reproduction_spread") if several else 0.0
    if prior.law == "LogNormal":
        weight = precision / (1 + precision * spread**2)
        likeness = {"guess": (weight * guess).sum() / weight.sum(), "precision": weight.sum()}
        centre = pooled("trend_z", *prior.values, dims=None, **likeness)
        pm.Deterministic(name, pm.math.exp(centre))
    else:
        centre = pm.math.log(prior.variable(name))
    if not several:
        return pm.math.exp(centre)[None]
    return pm.math.exp(
        pooled("site_trend_z", centre, spread, guess=guess, precision=precision, dims="site")
    )
