"""What a verdict rests on: an interval, or a difference with its standard error."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from parabayes._numbers import figure, span
from parabayes._types import Floats
from parabayes.inference.results import INTERVAL, pick, tails
from parabayes.inference.runs.run import Run
from parabayes.report.blocks import summarised

REACH = float(ndtri(tails(INTERVAL)[1]))
"""Of a normal interval, in standard errors."""


class Interval(NamedTuple):
    """An estimate with its 95% interval. In a format, the specification is the digits to show."""

    value: float
    lower: float
    upper: float

    @classmethod
    def of(cls, source: Run | pd.DataFrame, quantity: str, *labels: Any, **keys: Any) -> Self:
        """The row that `pick` finds, in a results table or in a run's summary."""
        results = summarised(source) if isinstance(source, Run) else source
        return cls(*pick(results, quantity, *labels, **keys)[["estimate", "lower", "upper"]])

    @classmethod
    def of_draws(cls, draws: Floats) -> Self:
        return cls(*np.quantile(draws, [0.5, *tails(INTERVAL)]))

    @classmethod
    def spanning(cls, intervals: Iterable["Interval"]) -> Self:
        values, lowers, uppers = zip(*intervals, strict=True)
        return cls(float(np.median(values)), min(lowers), max(uppers))

    def through(self, monotone: Callable[[float], float]) -> "Interval":
        return Interval(monotone(self.value), *sorted([monotone(self.lower), monotone(self.upper)]))

    def holds(self, value: float) -> bool:
        return bool(self.lower <= value <= self.upper)

    def __format__(self, digits: str) -> str:
        shown = int(digits or 2)
        return f"{figure(self.value, digits=shown)} ({span(self.lower, self.upper, digits=shown)})"


class Difference(NamedTuple):
    """In a format, the specification is that of both figures."""

    value: float
    sd: float

    @classmethod
    def of_hosts(cls, differences: Floats, hosts: Floats) -> Self:
        """The sum over hosts, so many of whom have each difference."""
        total = float(hosts @ differences)
        return cls(total, math.sqrt(hosts @ (differences - total / hosts.sum()) ** 2))

    @classmethod
    def between(cls, one: "Difference", other: "Difference") -> Self:
        """Of two independent estimates, each given as its difference from 0."""
        return cls(one.value - other.value, math.hypot(one.sd, other.sd))

    @property
    def interval(self) -> Interval:
        return Interval(self.value, self.value - REACH * self.sd, self.value + REACH * self.sd)

    def __format__(self, form: str) -> str:
        form = form or ",.1f"
        return f"{self.value:{form}} (SE {self.sd:{form}})".replace("-", "−")


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {figure(p, digits=2)}"
