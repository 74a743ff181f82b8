"""Counts on several slides of several samples of each host."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from parabayes._types import Floats, Ints
from parabayes.data.counts.grouped import Grouped, group_parts, groups_from_parts
from parabayes.data.covariates import Covariates, covariate_parts, covariates_from_parts
from parabayes.data.table import Parts, saved_by

_COLUMNS = ("host", "sample", "volume", "count")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Slides(Grouped):
    """A host's slides lie together, and so do a sample's."""

    kind = "slides"

    hosts: tuple[str, ...]
    """Each host's name, which is its own within its group."""

    group: Ints
    """For each host, a position in `groups`."""

    host: Ints
    """For each slide, like the rest: a position in `hosts`."""

    sample: Ints
    """Counts up from 0 through the whole table."""

    volume: Floats
    """1 throughout where the file has no such column."""

    count: Ints

    covariates: Covariates
    """Of each host."""

    def __repr__(self) -> str:
        return (
            f"<Slides {self.source!r}: {len(self.count):,} slides of {self.sample[-1] + 1:,} "
            f"samples of {len(self.hosts):,} hosts in {len(self.groups)} groups>"
        )

    def to_frame(self) -> pd.DataFrame:
        groups = pd.DataFrame({"group": self.groups, **self.traits})
        frame = groups.iloc[self.group[self.host]].reset_index(drop=True)
        for name, values in self.covariates.take(self.host).to_frame().items():
            frame[name] = values
        frame["host"] = np.array(self.hosts, object)[self.host]
        frame["sample"] = self.sample - self.sample[np.searchsorted(self.host, self.host)] + 1
        frame["slide"] = np.arange(len(frame)) - np.searchsorted(self.sample, self.sample) + 1
        if (self.volume != 1).any():
            frame["volume"] = self.volume
        frame["count"] = self.count
        return frame


def host_of_samples(table: Slides) -> Ints:
    return table.host[np.r_[True, np.diff(table.sample) > 0]]


def _parts(table: Slides) -> Parts:
    return {
        "slides": pd.DataFrame({name: getattr(table, name) for name in _COLUMNS}),
        "hosts": pd.DataFrame({"name": pd.array(table.hosts, dtype=str), "group": table.group}),
        **group_parts(table),
        **covariate_parts(table.covariates),
    }


def _from_parts(parts: Parts) -> Slides:
    return Slides(
        **groups_from_parts(parts),
        **{name: parts["slides"][name].to_numpy() for name in _COLUMNS},  # type: ignore[arg-type]
        hosts=tuple(parts["hosts"]["name"]),
        group=parts["hosts"]["group"].to_numpy(),
        covariates=covariates_from_parts(parts),
    )


saved_by(Slides, _parts, _from_parts)
