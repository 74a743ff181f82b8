"""The one tidy table that every estimate goes into."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError, warn
from parabayes._types import Floats

COLUMNS = ("quantity", "group", "method", "estimate", "sd", "lower", "upper", "note")
NUMBERS = ("estimate", "sd", "lower", "upper")
INTERVAL = 0.95
_ROUNDING = 1e-9


def tails(interval: float) -> tuple[float, float]:
    """The probabilities below the two ends of an equal-tailed interval."""
    if not 0 < interval < 1:
        raise InputError(f"The interval must lie between 0 and 1, such as 0.95, not {interval}.")
    return (1 - interval) / 2, (1 + interval) / 2


@dataclass(frozen=True)
class Quantity:
    """Draws of one reported figure. Boolean draws stand for the probability of an event."""

    name: str
    draws: Any
    group: str | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)
    """Further columns that identify the row: `species`, `age_group`, `level`, `time`, `law`."""
    note: str = ""
    median: bool = False
    """Report the median, since the mean is infinite or not stable."""
    headline: bool = False
    """One of the few figures that prior sensitivity and calibration look at."""
    nuisance: bool = False
    """A headline that is no answer in itself, so it does not matter if its prior decides it."""
    outcomes: Any = None
    """Where `draws` are of an expected number of people: draws of the number itself, which give
    the sd and the interval."""


def unstable(draws: Floats) -> bool:
    """Whether positive draws are so skewed that their mean describes a few of them."""
    with np.errstate(all="ignore"):
        mean, square = draws.sum() / len(draws), np.square(draws).sum() / len(draws)
    return not np.isfinite(square) or bool(square > (1 + 1.5**2) * mean**2 and draws.min() >= 0)


@dataclass
class Results:
    """Rows of results in the order of their importance, with the words that go with them."""

    interval: float = INTERVAL
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Sentences that say what the rows mean."""
    warnings: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    """The few sentences that answer the question."""

    def __post_init__(self) -> None:
        tails(self.interval)

    def add(
        self,
        quantity: str,
        method: str,
        estimate: float = math.nan,
        sd: float = math.nan,
        lower: float = math.nan,
        upper: float = math.nan,
        *,
        group: str | None = None,
        note: str = "",
        **keys: Any,
    ) -> None:
        """One row. Leave out the estimate, and give the reason, where a method does not apply."""
        numbers = (float(estimate), float(sd), float(lower), float(upper))
        row = dict(zip(COLUMNS, (quantity, group, method, *numbers, note), strict=True))
        self.rows.append(row | {name: it for name, it in keys.items() if it is not None})

    def add_draws(self, quantities: Iterable[Quantity], method: str = "bayes") -> None:
        for it in quantities:
            draws, note = np.asarray(it.draws), it.note
            if draws.dtype == bool:
                self.add(it.name, method, draws.mean(), group=it.group, note=note, **it.keys)
                continue
            *ends, middle = _quantiles(draws, [*tails(self.interval), 0.5])
            # A mean that lies outside its own interval describes a few draws alone.
            median = it.median or not ends[0] - _ROUNDING <= draws.mean() <= ends[1] + _ROUNDING
            varying = draws if it.outcomes is None else it.outcomes
            if it.outcomes is not None:
                ends = np.sort(varying)[
                    [math.ceil(it * len(varying)) - 1 for it in tails(self.interval)]
                ].tolist()
            numbers = (middle, math.nan) if median else (draws.mean(), varying.std(ddof=1))
            note = "; ".join(filter(None, ["median" * median, note]))
            self.add(it.name, method, *numbers, *ends, group=it.group, note=note, **it.keys)

    def extend(self, other: "Results") -> None:
        self.rows += other.rows
        self.notes += other.notes
        self.warnings += other.warnings
        self.findings += other.findings

    def conclude(self, sentence: str) -> None:
        """A note that is also a finding."""
        self.notes.append(sentence)
        self.findings.append(sentence)

    def pool_lone_group(self) -> None:
        """For a table of one group, whose figures are the pooled figures too."""
        known = {_key(row) for row in self.rows}
        pooled = [row | {"group": None} for row in self.rows]
        self.rows += [row for row in pooled if _key(row) not in known]

    def align(self) -> None:
        """Set the methods' rows for one figure together, in the order of first appearance."""
        together: dict[Any, list[dict[str, Any]]] = {}
        for row in self.rows:
            together.setdefault(_key(row | {"method": None}), []).append(row)
        self.rows = [row for rows in together.values() for row in rows]

    def frame(self, **attrs: Any) -> pd.DataFrame:
        """The results table. Its `attrs` hold `notes`, `warnings` and `interval`, and
        any that are given: a `title`, and the `diagnostics` of the run that it rests on."""
        keys = dict.fromkeys(key for row in self.rows for key in row if key not in COLUMNS)
        frame = pd.DataFrame(self.rows, columns=[*COLUMNS, *keys])
        frame = frame.astype(dict.fromkeys(NUMBERS, float) | {"group": "str"})
        frame.attrs = {
            "interval": self.interval,
            "notes": list(dict.fromkeys(self.notes)),
            "warnings": list(dict.fromkeys(self.warnings)),
        }
        frame.attrs.update({"findings": self.findings} if self.findings else {}, **attrs)
        return frame

    def publish(self, **attrs: Any) -> pd.DataFrame:
        """`frame`, for a public function to return: it also issues the warnings."""
        warn(dict.fromkeys(self.warnings))
        return self.frame(**attrs)


def _quantiles(draws: Floats, shares: list[float]) -> list[float]:
    """NumPy's, at a quarter of the cost. Between infinite draws, the nearest is taken."""
    ordered, places = np.sort(draws), np.multiply(shares, len(draws) - 1)
    if np.isnan(ordered[-1]):
        return [math.nan] * len(shares)
    if not np.isfinite(ordered[[0, -1]]).all():
        return ordered[places.round().astype(int)].tolist()  # type: ignore[no-any-return]
    below, above = ordered[places.astype(int)], ordered[np.ceil(places).astype(int)]
    return (below + (above - below) * (places % 1)).tolist()  # type: ignore[no-any-return]


def _key(row: Mapping[str, Any]) -> frozenset[tuple[str, Any]]:
    return frozenset(
        (name, it) for name, it in row.items() if name not in (*NUMBERS, "note") and it is not None
    )


def pick(
    results: pd.DataFrame,
    quantity: str,
    method: str = "bayes",
    group: str | None = None,
    **keys: Any,
) -> "pd.Series[Any]":
    """The one row with this key. Of several that match, the one whose other keys are empty."""
    wanted = {"quantity": quantity, "method": method, "group": group, **keys}
    rows = results
    for column in ["quantity", "method", "group", *keys, *results.columns[len(COLUMNS) :]]:
        if wanted.get(column) is not None:
            rows = rows[rows[column] == wanted[column]]
        elif column == "group" or len(rows) > 1:
            rows = rows[rows[column].isna()]
    if len(rows) != 1:
        raise KeyError(f"{len(rows)} rows of results for {wanted}")
    return rows.iloc[0]
