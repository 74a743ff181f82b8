"""How groups share k, or another family's shapes."""

from dataclasses import dataclass

import numpy as np

from parabayes._errors import InputError, listing
from parabayes._types import Ints
from parabayes.data.counts.grouped import trait
from parabayes.data.counts.table import Counts
from parabayes.models.pooling import LEAST_TO_POOL


@dataclass(frozen=True)
class Sharing:
    mode: str
    """One of the modes, or `by`."""
    level: Ints
    """For each group, which of the parameter's values it takes, or is drawn around."""
    levels: tuple[str, ...] = ()
    """Their names, under `by`."""
    scatters: bool = False
    """Whether each group's value is drawn around what the mode gives it."""

    @property
    def freedom(self) -> int:
        """The groups that are left to learn the scatter from, once their line is fitted."""
        return len(self.level) - (2 if self.mode == "trend" else int(self.level.max()) + 1)

    @classmethod
    def of(cls, k: str | float, table: Counts, *, scatter: bool = False) -> "Sharing":
        size = len(table.groups)
        mode, _, column = (k if isinstance(k, str) else "common").partition(":")
        if mode in ("hierarchical", "trend") and size < LEAST_TO_POOL:
            raise InputError(
                f"{table.source}: --k {mode} needs at least {LEAST_TO_POOL} groups with data to "
                f"fit, and there are {size}. Use --k common or separate."
            )
        if mode != "by":
            level = np.arange(size) if mode == "separate" else np.zeros(size, int)
            return cls(mode, level, (), mode == "hierarchical" or (scatter and mode == "trend"))
        values = trait(table, column)
        if blank := [name for name, it in zip(table.groups, values, strict=True) if not it]:
            raise InputError(f"{table.source}: column {column!r} is empty for {listing(blank)}.")
        levels = {name: at for at, name in enumerate(dict.fromkeys(values))}
        if len(levels) < 2:
            raise InputError(
                f"{table.source}: --k {k} needs two levels, and every group has {values[0]!r}."
            )
        return cls(mode, np.array([levels[it] for it in values]), tuple(levels), scatter)
