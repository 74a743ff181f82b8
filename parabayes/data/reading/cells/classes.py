"""Counts, and classes of counts as they are printed."""

import math
import re
from typing import NamedTuple

import numpy as np

from parabayes._types import Bools, Floats
from parabayes.data.reading.cells import dates
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.grid import Texts
from parabayes.data.reading.cells.numbers import is_number
from parabayes.data.reading.roles import fold

EXCEL_DATE = (
    "Excel turns a class such as 11-20 into a date. Format the column as text and type the class "
    "again, or write it as '11 to 20'."
)

_N = r"([0-9]{1,3}(?:[ ,.'’][0-9]{3}){1,4}|[0-9]{1,15})"
_EXACT = re.compile(rf"{_N}(?:[.,]0+)?")
_RANGE = re.compile(rf"(?:de |from )?{_N} ?(?:[-‐‑‒–—―−]+|to|a|\.\.\.?) ?{_N}")
_INTERVAL = re.compile(r"([\[\](]) ?([0-9]{1,15}) ?[,;] ?([0-9]{1,15}|inf) ?([\[\])])")
_PLUS = re.compile(rf"{_N} ?(?:\+|et \+|(?:and|or|et|ou|&) (?:over|more|above|plus))")
_AT_LEAST = re.compile(rf"(?:≥|⩾|>=|=>) ?{_N}")
_ABOVE = re.compile(rf"(?:>|over|above|more than|plus de) ?{_N}")
_AT_MOST = re.compile(rf"(?:≤|⩽|<=) ?{_N}")
_BELOW = re.compile(rf"(?:<|under|below|less than|moins de) ?{_N}")


class Classes(NamedTuple):
    """Both ends are included."""

    low: Floats
    high: Floats

    plus: Bools
    """Written `N+`, which starts at N + 1 after a class that ends at N."""


def classes(column: Column, *, whole: bool) -> Classes:
    """The class of each of the column's texts. A number is a class of width one."""
    low = column.values(whole=whole)
    high, plus = low.copy(), np.zeros(len(low), dtype=bool)
    for position in map(int, np.flatnonzero(np.isnan(low))):
        text = column.texts.iloc[position]
        # What is left of a number here is one that --decimal rules out.
        if (ends := class_ends(text)) is None or _EXACT.fullmatch(text):
            _refuse(column, position)
        else:
            low[position], high[position] = ends
            plus[position] = bool(_PLUS.fullmatch(fold(text)))
    column.refuse(low > high, "is a class that ends before it starts.")
    return Classes(low, high, plus)


def is_range(texts: Texts) -> Bools:
    """Whether each text is a class other than a plain number, or was one before Excel saw it."""
    known = [class_ends(text) is not None or dates.is_date(text) for text in texts]
    return np.asarray(~is_number(texts) & known, dtype=bool)


def _refuse(column: Column, position: int) -> None:
    bad = np.arange(len(column.texts)) == position
    if dates.is_date(column.texts.iloc[position]):
        column.refuse(bad, f"is a date. {EXCEL_DATE}")
    column.refuse(bad, column.not_a("count or a class such as 11-20"))


def class_ends(text: str) -> tuple[float, float] | None:
    """The ends of a printed class, or None if the text is not one."""
    text = fold(text).removeprefix("'")
    if match := _EXACT.fullmatch(text):
        return _whole(match[1]), _whole(match[1])
    if match := _RANGE.fullmatch(text):
        return _whole(match[1]), _whole(match[2])
    if match := _PLUS.fullmatch(text) or _AT_LEAST.fullmatch(text):
        return _whole(match[1]), math.inf
    if match := _ABOVE.fullmatch(text):
        return _whole(match[1]) + 1, math.inf
    if match := _AT_MOST.fullmatch(text):
        return 0, _whole(match[1])
    if match := _BELOW.fullmatch(text):
        return 0, _whole(match[1]) - 1
    if match := _INTERVAL.fullmatch(text):
        return float(match[2]) + (match[1] != "["), float(match[3]) - (match[4] != "]")
    return None


def _whole(digits: str) -> float:
    return float(re.sub("[^0-9]", "", digits))
