"""Parasite counts with covariates, row by row."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from parabayes._types import Floats, Ints
from parabayes.data.counts.grouped import Grouped, group_parts, groups_from_parts
from parabayes.data.counts.table import Counts, class_label, tally
from parabayes.data.covariates import Covariates, covariate_parts, covariates_from_parts
from parabayes.data.table import Parts, saved_by

_CLASSES = ("group", "volume", "low", "high", "frequency")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Hosts(Grouped):
    """The arrays are those of `Counts`, with one entry for each row of the file, in its order."""

    kind = "hosts"

    group: Ints
    volume: Floats
    low: Floats
    high: Floats
    frequency: Ints
    covariates: Covariates

    def __repr__(self) -> str:
        return f"<Hosts {self.source!r}: {self.hosts:,} in {len(self.groups)} groups>"

    @property
    def hosts(self) -> int:
        return int(self.frequency.sum())

    def to_frame(self) -> pd.DataFrame:
        columns = {
            "group": np.array(self.groups, object)[self.group],
            "volume": self.volume,
            "count": [class_label(*ends) for ends in zip(self.low, self.high, strict=True)],
            "frequency": self.frequency,
        }
        idle = [it for it in ("volume", "frequency") if (getattr(self, it) == 1).all()]
        return pd.DataFrame({**self.covariates.to_frame(), **columns}).drop(columns=idle)


@lru_cache(maxsize=32)
def without_covariates(table: Hosts) -> Counts:
    kept = ("groups", "traits", "varying", "source")
    return tally(**{name: getattr(table, name) for name in (*_CLASSES, *kept)})


def with_counts(table: Hosts, rows: Ints, low: Floats, high: Floats) -> Hosts:
    """A table of one host in each of these rows, with other counts."""
    return replace(
        table,
        group=table.group[rows],
        volume=table.volume[rows],
        low=low,
        high=high,
        frequency=np.ones(len(rows), np.int64),
        covariates=table.covariates.take(rows),
        notes=(),
        warnings=(),
    )


def _parts(table: Hosts) -> Parts:
    rows = pd.DataFrame({name: getattr(table, name) for name in _CLASSES})
    return {"rows": rows, **group_parts(table), **covariate_parts(table.covariates)}


def _from_parts(parts: Parts) -> Hosts:
    return Hosts(
        **groups_from_parts(parts),
        **{name: parts["rows"][name].to_numpy() for name in _CLASSES},  # type: ignore[arg-type]
        covariates=covariates_from_parts(parts),
    )


saved_by(Hosts, _parts, _from_parts)
