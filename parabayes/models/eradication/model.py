"""Moshkovsky's curve, fitted to prevalence surveys over time."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor
from parabayes.data.eradication.series import (
    Series,
    first_rows,
    is_calendar,
    read_series,
    read_time,
)
from parabayes.models.eradication.guide import FEW, Guide, later_cases
from parabayes.models.eradication.specification import DURATION_EXAMPLE, Eradication
from parabayes.models.eradication.stated import DAYS, RANGE_WIDTH, Stated
from parabayes.models.eradication.surveys import survey_shapes
from parabayes.models.eradication.transmission import path
from parabayes.models.model import Model, Tuning
from parabayes.models.pooling import pooled
from parabayes.models.priors import Default, Prior
from parabayes.models.specification import Specification

_USUAL_DAYS = 200
"""A round figure for untreated malaria, and the centre of the default prior on the duration."""

_MANY_SITES = 20
"""With so many the spreads are well known, and the sampler can take longer steps."""


class EradicationModel(Model[Eradication, Series]):
    kind = Series
    nearly_normal = False  # an integrator that assumes it explores the tails too slowly

    @classmethod
    def read(cls, specification: Specification, data: Any, **options: Any) -> Series:
        return read_series(data, **options)

    def check(self) -> None:
        table, start = self.table, self.specification.control_start
        if table.dated and self.unit != "years":
            raise InputError(f"{table.source} holds dates, so --time-unit does not apply.")
        if isinstance(start, str) and not (is_calendar(table) and self.unit == "years"):
            raise InputError(
                f"--control-start is a date, but the times in {table.source} are not dates or "
                "calendar years. Give it as a number on their scale."
            )
        first, last = table.time.min(), table.time.max()
        if not self.elapsed.any():
            raise InputError(
                f"{table.source}: every site has one time point. A trend needs two or more."
                if start is None
                else f"No survey follows --control-start {start}: the last in "
                f"{table.source} is at {last:g}."
            )
        if first - self.origins.min() > 10 * (last - first):
            raise InputError(
                f"--control-start {start} lies far before the surveys in "
                f"{table.source}, which run from {first:g} to {last:g}. Give it on their scale, "
                "or leave it out."
            )

    @property
    def unit(self) -> str | None:
        stated = self.specification.time_unit or self.table.unit
        return stated or ("years" if is_calendar(self.table) else None)

    @cached_property
    def origins(self) -> Floats:
        """When each site's curve starts."""
        if self.specification.control_start is None:
            return self.table.time[first_rows(self.table)]
        start = self.specification.control_start
        time = read_time("--control-start", start).values[0] if isinstance(start, str) else start
        return np.full(len(self.table.sites), time)

    @cached_property
    def elapsed(self) -> Floats:
        """Each survey's time along its site's curve: zero before control."""
        return np.maximum(self.table.time - self.origins[self.table.site], 0)

    @property
    def defaults(self) -> dict[str, Default]:
        unit = self.unit or "the table's unit of time"
        defaults = {
            "duration": Default(
                self._duration_prior, "positive", f"1/τ, an infection's length in {unit}"
            ),
            "reproduction_number": Default(
                "LogNormal(mu=0, sigma=1.5)", "positive", "α/τ: even odds that it is below 1"
            ),
            "start_prevalence": Default("Beta(alpha=1, beta=1)", "unit", "m₀, as the curve starts"),
            "scatter": Default(
                "HalfNormal(sigma=0.2)", "positive", "a survey's extra sd, over √(p(1 − p))"
            ),
        }
        if len(self.table.sites) == 1:
            return defaults
        return defaults | {
            "reproduction_spread": Default(
                "HalfNormal(sigma=0.5)", "positive", "the sd of log(α/τ) between sites"
            ),
            "start_spread": Default(
                "HalfNormal(sigma=1)", "positive", "the sd of logit m₀ between sites"
            ),
        }

    @property
    def _duration_prior(self) -> str:
        unit = self.unit
        if self.specification.duration is not None:
            stated = Stated.time("--duration", self.specification.duration, DURATION_EXAMPLE)
            low, high = stated.in_units(unit, "Say what the times count with --time-unit.")
            median, sigma = math.sqrt(low * high), math.log(high / low if high > low else 4)
            sigma /= RANGE_WIDTH
        else:
            # With no unit to go by, the length of the series is the only scale there is.
            median = _USUAL_DAYS / DAYS[unit] if unit else self.elapsed.max() / 4
            sigma = 1.0
        return f"LogNormal(mu={math.log(median):.4f}, sigma={sigma:.4g})"

    @property
    def tuning(self) -> Tuning:
        if later_cases(self.table, self.elapsed) < FEW:
            # The likelihood of α/τ is then a plain that ends at a cliff.
            return Tuning(target_accept=0.99)
        return Tuning(target_accept=0.9 if len(self.table.sites) >= _MANY_SITES else 0.95)

    @cached_property
    def guide(self) -> Guide:
        return Guide.of(self.table, self.elapsed, self.specification.sensitivity, self.priors)

    @property
    def start(self) -> Mapping[str, Any]:
        return {"start_prevalence": 1 / (1 + math.exp(-np.median(self.guide.logit_start)))}

    def graph(self) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        table, priors, elapsed = self.table, self.priors, self.elapsed
        with pm.Model(coords={"site": table.sites, "survey": range(len(elapsed))}) as model:
            tau = pm.Deterministic("tau", 1 / priors["duration"].variable("duration"))
            scatter = priors["scatter"].variable("scatter")
            start, number = _sites(priors, self.guide, tau, scatter)
            pm.Deterministic("alpha", model["reproduction_number"] * tau)
            pm.Deterministic("site_start_prevalence", start, dims="site")
            pm.Deterministic("site_reproduction_number", number, dims="site")
            curve = path(elapsed, start[table.site], (number * tau)[table.site], tau, pt)
            a, b = survey_shapes(self.specification.sensitivity * curve, scatter)
            pm.BetaBinomial(
                "positive", n=table.examined, alpha=a, beta=b, observed=table.positive,
                dims="survey",
            )  # fmt: skip
        return model

    @property
    def description(self) -> str:
        parts = ["Moshkovsky's curve of prevalence"]
        if len(self.table.sites) > 1:
            parts.append(f"{len(self.table.sites)} sites")
        if (start := self.specification.control_start) is not None:
            parts.append(f"control from {start if isinstance(start, str) else f'{start:.10g}'}")
        if self.specification.sensitivity < 1:
            parts.append(f"test sensitivity {self.specification.sensitivity:g}")
        return ", ".join(parts)


def _sites(
    priors: Mapping[str, Prior], guide: Guide, tau: Tensor, scatter: Tensor
) -> tuple[Tensor, Tensor]:
    """m₀ and α/τ of each site.

    What is sampled is the distance of the typical α/τ, of each site's and of each m₀ from where the
    surveys put it, given the variables before it and with those after it integrated out. So τ and
    the spreads can roam without dragging the sites along.
    """
    import pymc as pm
    import pytensor.tensor as pt

    typical = priors["start_prevalence"].variable("start_prevalence")
    level = pt.log(typical) - pt.log1p(-typical)
    several = "start_spread" in priors
    start_spread, spread = (
        priors[name].variable(name) if several else 0.0
        for name in ("start_spread", "reproduction_spread")
    )
    readings = guide.readings(tau, scatter, pt)
    numbers = readings.number(level, start_spread)
    name, prior = "reproduction_number", priors["reproduction_number"]
    if prior.law == "LogNormal":
        spread_of_number = spread * np.median(guide.alpha) / guide.tau
        mu, sigma = prior.values
        guess, precision = numbers.pool(spread_of_number).of_log(mu, sigma, pt)
        # That is of the sites' mean, which lies above their median.
        guess -= spread**2 / 2
        centre = pooled("trend_z", mu, sigma, guess=guess, precision=precision, dims=None)
        pm.Deterministic(name, pt.exp(centre))
    else:
        centre = pt.log(prior.variable(name))
    if not several:
        return typical[None], pt.exp(centre)[None]
    likeness = numbers.of_log(centre, spread, pt)
    number = pt.exp(pooled("site_trend_z", centre, spread, dims="site", **likeness._asdict()))
    start = pooled("start_z", level, start_spread, dims="site", **readings.start(number)._asdict())
    return pt.sigmoid(start), number


MODEL = EradicationModel
