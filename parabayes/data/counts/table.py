"""Parasite counts, held as classes with frequencies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from parabayes._types import Bools, Floats, Ints
from parabayes.data.counts.grouped import (
    Grouped,
    group_parts,
    groups_from_parts,
    kept_fields,
)
from parabayes.data.counts.summaries import (
    Summaries,
    select_summaries,
    summaries_from_parts,
    summary_parts,
)
from parabayes.data.table import Parts, saved_by

_COLUMNS = ("group", "volume", "low", "high", "frequency")
_PRINTED = "printed_"


def class_label(low: float, high: float) -> str:
    """`7`, `11-20` or `1001+`."""
    if low == high:
        return f"{low:.0f}"
    return f"{low:.0f}+" if math.isinf(high) else f"{low:.0f}-{high:.0f}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Counts(Grouped):
    """Hosts by group, volume and class of count.

    The arrays have one entry a class, sorted by group, volume and `low`. Within a group and a
    volume no two classes overlap. A class includes both ends, an exact count is a class of width
    one, and an open class has an infinite `high`. Printed classes with no hosts are kept.
    """

    kind = "counts"

    group: Ints
    """Positions in `groups`."""

    volume: Floats
    """1 throughout where the file has no such column."""

    low: Floats
    high: Floats
    frequency: Ints

    summaries: Summaries | None = None
    """Printed summaries, for some or all of the groups."""

    def __repr__(self) -> str:
        return f"<Counts {self.source!r}: {self.hosts:,} hosts in {len(self.groups)} groups>"

    @property
    def hosts(self) -> int:
        return int(self.frequency.sum())

    def to_frame(self) -> pd.DataFrame:
        columns = {"group": self.groups, **self.traits}
        frame = pd.DataFrame(columns).iloc[self.group].reset_index(drop=True)
        if (self.volume != 1).any():
            frame["volume"] = self.volume
        frame["count"] = [class_label(*ends) for ends in zip(self.low, self.high, strict=True)]
        frame["frequency"] = self.frequency
        return frame


def group_totals(table: Counts, values: Floats | Bools | float = 1.0) -> Floats:
    """For each group, the sum over its hosts of a value that each class has."""
    weights = table.frequency * np.where(table.frequency > 0, values, 0.0)
    return np.bincount(table.group, weights, len(table.groups)).astype(float)


def select_groups(table: Counts, groups: Iterable[str]) -> Counts:
    """The table with only these groups, in the table's own order."""
    kept, fields = kept_fields(table, groups)
    classes = {name: getattr(table, name)[kept[table.group]] for name in _COLUMNS}
    classes["group"] = (np.cumsum(kept) - 1)[classes["group"]]
    printed = set(fields["groups"]).intersection(table.summaries.groups if table.summaries else ())
    summaries = select_summaries(table.summaries, printed) if table.summaries and printed else None
    return replace(table, **classes, **fields, summaries=summaries)


def _parts(table: Counts) -> Parts:
    printed = summary_parts(table.summaries) if table.summaries else {}
    return {
        "classes": pd.DataFrame({name: getattr(table, name) for name in _COLUMNS}),
        **group_parts(table),
        **{_PRINTED + name: part for name, part in printed.items()},
    }


def _from_parts(parts: Parts) -> Counts:
    printed = {
        name.removeprefix(_PRINTED): part
        for name, part in parts.items()
        if name.startswith(_PRINTED)
    }
    return Counts(
        **groups_from_parts(parts),
        **{name: parts["classes"][name].to_numpy() for name in _COLUMNS},  # type: ignore[arg-type]
        summaries=summaries_from_parts(printed) if printed else None,
    )


saved_by(Counts, _parts, _from_parts)


def tally(
    *,
    group: ArrayLike,
    low: ArrayLike,
    high: ArrayLike | None = None,
    volume: ArrayLike = 1.0,
    frequency: ArrayLike = 1,
    **fields: Any,
) -> Counts:
    """Sort hosts or classes into a table, adding up those that are alike.

    The arrays broadcast, `high` defaults to `low`, and `fields` are the table's others, with
    `groups` among them. The caller sees to it that different classes do not overlap.
    """
    given = np.broadcast_arrays(group, volume, low, low if high is None else high, frequency)
    *keys, hosts = map(np.ravel, given)
    ordered = np.array(keys, dtype=float)
    steps, hosts = _steps(ordered), hosts.astype(np.int64)
    if (steps < 0).any():
        order = np.lexsort(ordered[::-1])
        ordered, hosts = ordered[:, order], hosts[order]
        steps = _steps(ordered)
    if not steps.all():
        starts = np.flatnonzero(np.r_[1, steps])
        ordered, hosts = ordered.take(starts, axis=1), np.add.reduceat(hosts, starts)
    groups, volumes, lows, highs = ordered
    return Counts(
        group=groups.astype(np.int64),
        volume=volumes,
        low=lows,
        high=highs,
        frequency=hosts,
        **fields,
    )


def _steps(keys: Floats) -> Ints:
    """Positive where a column of keys sorts after the one before it, and 0 where they are equal."""
    signs = (keys[:, 1:] > keys[:, :-1]).astype(np.int8) - (keys[:, 1:] < keys[:, :-1])
    return np.asarray(8 * signs[0] + 4 * signs[1] + 2 * signs[2] + signs[3], dtype=np.int64)
