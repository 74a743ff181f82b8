"""Classes of counts, as a kernel takes them."""

from dataclasses import dataclass

import numpy as np

from parabayes._types import Bools, Floats, Ints


@dataclass(frozen=True)
class Classes:
    """Weighted classes, in the order of their cells. A cell is one set of parameters."""

    cells: int
    cell: Ints
    low: Floats
    high: Floats
    weight: Floats

    @classmethod
    def one_each(cls, cells: int, low: Floats | float, high: Floats | float) -> "Classes":
        ones = np.ones(cells)
        return cls(cells, np.arange(cells), low * ones, high * ones, ones)

    def select(self, which: Bools | Ints | slice) -> "Classes":
        return Classes(
            self.cells, self.cell[which], self.low[which], self.high[which], self.weight[which]
        )

    def join(self, other: "Classes") -> "Classes":
        names = ("cell", "low", "high", "weight")
        both = Classes(self.cells, *(np.r_[getattr(self, it), getattr(other, it)] for it in names))
        return both.select(np.argsort(both.cell, kind="stable"))

    def starts(self) -> Ints:
        """Where each cell's classes begin, and where the last one's end."""
        return np.searchsorted(self.cell, np.arange(self.cells + 1))

    def rows(self) -> Floats:
        return np.column_stack([self.low, self.high, self.weight]).astype(float)

    def total(self, values: Floats | Bools | float) -> Floats:
        """For each cell, the weighted sum of a value that each class has."""
        weighed = self.weight * np.where(self.weight != 0, values, 0.0)
        return np.bincount(self.cell, weighed, self.cells).astype(float)

    def holding(self, cell: Ints, count: Floats) -> Ints:
        """The last class that starts at or below each count. The classes must be in order."""
        return np.searchsorted(self.cell + 1j * self.low, cell + 1j * count, "right") - 1

    def completed(self, cell: Ints, edge: Floats) -> "Classes":
        """With classes of no weight in the gaps, and above the last, cut at these further edges.

        The classes must be in order and apart. An edge that would cut one of them is ignored.
        """
        before = self.holding(cell, edge)
        free = (before < 0) | (self.cell[before] != cell) | (edge > self.high[before])
        closed = np.isfinite(self.high)
        cells = np.r_[self.cell, self.cell[closed], cell[free]]
        lows = np.r_[self.low, self.high[closed] + 1, edge[free]]
        keys, at = np.unique(cells + 1j * lows, return_inverse=True)
        weight = np.zeros(len(keys))
        weight[at[: len(self.low)]] = self.weight
        last = np.r_[np.diff(keys.real) != 0, True]
        high = np.where(last, np.inf, np.roll(keys.imag, -1) - 1)
        return Classes(self.cells, keys.real.astype(int), keys.imag.copy(), high, weight)

    def merged(self, first: Bools) -> "Classes":
        """Runs of neighbours as one class. `first` marks where each run begins."""
        starts = np.flatnonzero(first)
        high, weight = np.maximum.reduceat(self.high, starts), np.add.reduceat(self.weight, starts)
        return Classes(self.cells, self.cell[starts], self.low[starts], high, weight)
