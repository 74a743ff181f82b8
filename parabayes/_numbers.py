"""Numbers as a reader wants them."""

import math
from typing import Any

_DECIMALS = {"log_likelihood": 3, "log_normal_log_likelihood": 3, "elpd": 1, "elpd_group": 1}
"""Quantities whose differences matter, however large they are."""


def figure(value: Any, quantity: str = "", digits: int = 4) -> str:
    """So many significant digits, with whole numbers left whole. Nothing for a missing value."""
    if value is None or math.isnan(value):
        return ""
    size = abs(value)
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if quantity in _DECIMALS:
        return f"{value:.{_DECIMALS[quantity]}f}"
    if size >= 1e13 or 0 < size < 1e-4:
        return f"{value:.{min(digits, 3) - 1}e}"
    if value == round(value):
        return f"{value + 0:,.0f}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def span(lower: Any, upper: Any, quantity: str = "", digits: int = 4) -> str:
    ends = [figure(end, quantity, digits) for end in (lower, upper)]
    return " to ".join(ends) if any(ends) else ""


def with_interval(row: Any, digits: int = 3) -> str:
    """A row of results, for a sentence: `0.212 (0.174 to 0.251)`."""
    estimate = figure(row["estimate"], row["quantity"], digits) or "no estimate"
    ends = span(row["lower"], row["upper"], row["quantity"], digits)
    return f"{estimate} ({ends})" if ends else estimate


def percent(share: float, digits: int = 3) -> str:
    return f"{float(f'{100 * share:.{digits}g}'):g}%"
