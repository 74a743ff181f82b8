"""The few figures that a paper prints about a survey."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from parabayes._types import Floats, Ints
from parabayes.data.counts.grouped import (
    Grouped,
    group_parts,
    groups_from_parts,
    kept_fields,
)
from parabayes.data.table import Parts, saved_by


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Summaries(Grouped):
    """For each group: the positives, those with a count of one, and the positives' mean.

    `sd` (of the positives) and `examined` are NaN where they were not printed.
    """

    kind = "summaries"

    positive: Ints
    ones: Ints
    mean: Floats
    sd: Floats
    examined: Floats
    volume: Floats = field(default_factory=lambda: np.empty(0))
    """One for each group, or empty where the file has no such column."""

    def __repr__(self) -> str:
        return f"<Summaries {self.source!r}: {len(self.groups)} groups>"

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"group": self.groups, **self.traits, **_figures(self)})


def _figures(table: Summaries) -> dict[str, Floats | Ints]:
    names = ("positive", "ones", "mean", "sd", "examined", "volume")
    return {name: getattr(table, name) for name in names if len(getattr(table, name))}


def select_summaries(table: Summaries, groups: Iterable[str]) -> Summaries:
    """The table with only these groups, in the table's own order."""
    kept, fields = kept_fields(table, groups)
    figures: dict[str, Any] = {name: values[kept] for name, values in _figures(table).items()}
    return replace(table, **figures, **fields)


def summary_parts(table: Summaries) -> Parts:
    return {"summaries": pd.DataFrame(_figures(table)), **group_parts(table)}


def summaries_from_parts(parts: Parts) -> Summaries:
    figures = {str(name): column.to_numpy() for name, column in parts["summaries"].items()}
    return Summaries(**groups_from_parts(parts), **figures)  # type: ignore[arg-type]


saved_by(Summaries, summary_parts, summaries_from_parts)
