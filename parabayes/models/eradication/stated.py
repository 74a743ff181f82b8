"""Figures as a user states them: `0.8`, `0.7-0.9`, `200 days`, `3 to 9 months`."""

import math
import re
from dataclasses import dataclass
from typing import Self

from parabayes._errors import InputError

DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
"""The length of each unit of time."""

RANGE_WIDTH = 2 * 1.959963984540054
"""A stated range holds 95%, so it spans this many standard deviations of a normal law."""

_NUMBER = r"-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?"
_STATED = re.compile(rf"({_NUMBER})(?:\s*(?:-|–|to|\.\.)\s*({_NUMBER}))?\s*([a-z]*|%)")


@dataclass(frozen=True)
class Stated:
    """A value, for which `low` equals `high`, or a range. `unit` may be empty."""

    option: str
    low: float
    high: float
    unit: str = ""

    @classmethod
    def parse(cls, option: str, value: object, example: str, *, timed: bool = False) -> Self:
        """From a number, a pair of numbers or text. Only a time has a unit."""
        text = " to ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        if found := _STATED.fullmatch(text.strip().lower()):
            low, high, word = float(found[1]), float(found[2] or found[1]), found[3]
            if low > high:
                raise InputError(f"{option}: give the lower end of {text!r} first.")
            if word == "%" and not timed:
                return cls(option, low / 100, high / 100)
            unit = next((it for it in DAYS if timed and word and it.startswith(word)), "")
            if math.isfinite(high) and bool(unit) == bool(word):
                return cls(option, low, high, unit)
        raise InputError(f"{option} takes a value such as {example}, not {text!r}.")

    @classmethod
    def time(cls, option: str, value: object, example: str) -> Self:
        """A length of time, above zero."""
        stated = cls.parse(option, value, example, timed=True)
        if stated.low <= 0:
            raise InputError(f"{option} must be above 0, not {stated.low:g}.")
        return stated

    def in_units(self, unit: str | None, remedy: str) -> tuple[float, float]:
        """The two ends in this unit. A figure that names no unit is in it already."""
        if not self.unit:
            return self.low, self.high
        if not unit:
            raise InputError(
                f"{self.option} is in {self.unit}, but the unit of time is not known. {remedy}"
            )
        factor = DAYS[self.unit] / DAYS[unit]
        return self.low * factor, self.high * factor
