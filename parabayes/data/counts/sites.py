"""A survey as most are published: one line a site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from parabayes._types import Floats, Ints
from parabayes.data.counts.grouped import Grouped, group_parts, groups_from_parts
from parabayes.data.table import Parts, saved_by

_FIGURES = ("examined", "positive", "total", "rounding", "volume")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sites(Grouped):
    """For each site: the hosts examined, those positive, and the total of all their counts."""

    kind = "sites"

    examined: Ints
    positive: Ints

    total: Floats
    """Not whole where it comes from a mean that is rounded, or is not of whole counts."""

    rounding: Floats
    """How far the total may lie from that, to judge by the digits that were printed."""

    volume: Floats
    """1 throughout where the file has no such column."""

    def __repr__(self) -> str:
        hosts = self.examined.sum()
        return f"<Sites {self.source!r}: {hosts:,} hosts in {len(self.groups)} sites>"

    def to_frame(self) -> pd.DataFrame:
        names = ["examined", "positive", "total", *["volume"] * bool((self.volume != 1).any())]
        # A file's second figure for the same thing is kept as a trait, but would contradict these.
        traits = {name: it for name, it in self.traits.items() if name.casefold() not in _FIGURES}
        return pd.DataFrame(
            {"group": self.groups, **traits, **{name: getattr(self, name) for name in names}}
        )


def whole_totals(table: Sites, shift: Floats | float = 0.0) -> Floats:
    """The nearest totals that whole counts can give."""
    return np.where(table.positive, np.maximum(np.round(table.total + shift), table.positive), 0.0)


def _parts(table: Sites) -> Parts:
    return {
        "sites": pd.DataFrame({it: getattr(table, it) for it in _FIGURES}),
        **group_parts(table),
    }


def _from_parts(parts: Parts) -> Sites:
    figures = {name: parts["sites"][name].to_numpy() for name in _FIGURES}
    return Sites(**groups_from_parts(parts), **figures)  # type: ignore[arg-type]


saved_by(Sites, _parts, _from_parts)
