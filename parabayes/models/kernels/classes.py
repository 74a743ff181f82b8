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

    def select(self, which: Bools | Ints) -> "Classes":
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

    def completed(self, least: int) -> "Classes":
        """With classes of no weight added, so that each cell's cover all counts from `least` up.

        The classes must be in order and apart. 0 and 1 stand alone unless a class holds them.
        """
        cells = np.arange(self.cells)
        closed = np.isfinite(self.high)
        cell, low = [self.cell, self.cell[closed]], [self.low, self.high[closed] + 1]
        for edge in range(least, 3):
            free = np.setdiff1d(cells, self.cell[(self.low < edge) & (edge <= self.high)])
            cell.append(free)
            low.append(np.full(len(free), edge))
        keys, at = np.unique(np.concatenate(cell) + 1j * np.concatenate(low), return_inverse=True)
        weight = np.zeros(len(keys))
        weight[at[: len(self.low)]] = self.weight
        last = np.r_[np.diff(keys.real) != 0, True]
        high = np.where(last, np.inf, np.roll(keys.imag, -1) - 1)
        return Classes(self.cells, keys.real.astype(int), keys.imag.copy(), high, weight)
