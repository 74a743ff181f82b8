"""The few figures that a paper prints about a survey."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from parabayes._types import Floats, Ints
from parabayes.data.grouped import Grouped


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
        return pd.DataFrame({"group": self.groups, **self.traits, **self._figures()})

    def _figures(self) -> dict[str, Floats | Ints]:
        names = ("positive", "ones", "mean", "sd", "examined", "volume")
        return {name: getattr(self, name) for name in names if len(getattr(self, name))}

    def _select(self, groups: Iterable[str]) -> Self:
        """The table with only these groups, in the table's own order."""
        kept = self._kept(groups)
        figures: dict[str, Any] = {name: values[kept] for name, values in self._figures().items()}
        return replace(self, **figures, **self._kept_fields(kept))

    def _parts(self) -> dict[str, pd.DataFrame]:
        return {"summaries": pd.DataFrame(self._figures()), **self._group_parts()}

    @classmethod
    def _from_parts(cls, parts: Mapping[str, pd.DataFrame]) -> Self:
        figures = {str(name): column.to_numpy() for name, column in parts["summaries"].items()}
        return cls(**cls._group_fields(parts), **figures)  # type: ignore[arg-type]
