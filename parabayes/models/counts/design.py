"""A table of counts under a family and a treatment of zeros: the likelihood, defined once.

Every method here serves NumPy, with or without a leading axis of draws. Those that a PyMC model
needs serve PyTensor too.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from parabayes._types import Bools, Floats, Ints, Tensor
from parabayes.data.counts.table import Counts
from parabayes.models.backend import namespace, segment_sums, take
from parabayes.models.families.family import Family, Terms
from parabayes.models.kernels.classes import Classes

type Zeros = Literal["truncated", "inflated", "complete"]


class Parameters(NamedTuple):
    """One value of each for each group. The mean is per unit volume, at full efficiency."""

    log_mean: Tensor
    shapes: tuple[Tensor, ...] = ()
    true_negative: Tensor = None

    def at(self, index: object) -> "Parameters":
        """Each array indexed alike."""
        negative = None if self.true_negative is None else self.true_negative[index]
        return Parameters(self.log_mean[index], tuple(it[index] for it in self.shapes), negative)

    def take(self, index: Ints) -> "Parameters":
        """These groups or cells."""
        xp = namespace(self.log_mean)
        return self.at((..., index if xp is np else xp.constant(index)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """A cell is a group's hosts who gave one volume."""

    table: Counts
    family: Family
    zeros: Zeros
    unit_volume: float
    independent: bool = False
    """Whether volume multiplies k as well as the mean."""
    efficiency: float = 1.0

    @property
    def groups(self) -> tuple[str, ...]:
        return self.table.groups

    @property
    def least(self) -> int:
        """The lowest count that the model describes."""
        return int(self.zeros == "truncated")

    @cached_property
    def _recorded(self) -> tuple[Classes, Ints, Floats]:
        table = self.table
        used = np.flatnonzero(table.low >= self.least)
        group, volume = table.group[used], table.volume[used]
        new = np.r_[True, (np.diff(group) != 0) | (np.diff(volume) != 0)]
        ends = table.low[used], table.high[used], table.frequency[used].astype(float)
        return Classes(int(new.sum()), new.cumsum() - 1, *ends), group[new], volume[new]

    @property
    def recorded(self) -> Classes:
        """The table's classes that the model describes, weighted by their hosts."""
        return self._recorded[0]

    @property
    def group(self) -> Ints:
        """Each cell's group."""
        return self._recorded[1]

    @property
    def volume(self) -> Floats:
        """Each cell's volume."""
        return self._recorded[2]

    @cached_property
    def classes(self) -> Classes:
        """The recorded classes, and empty ones that cover all other counts."""
        cell, edge = np.meshgrid(np.arange(len(self.group)), np.arange(self.least, 3.0))
        return self.recorded.completed(cell.ravel(), edge.ravel())

    @cached_property
    def hosts(self) -> Floats:
        """In each cell."""
        return self.classes.total(1.0)

    @cached_property
    def positives(self) -> Floats:
        """In each cell, those known to have a count above zero."""
        return self.classes.total(self.classes.low > 0)

    @cached_property
    def exact(self) -> Bools:
        """For each group, whether every count that the model uses is known exactly."""
        return np.asarray(
            self.by_group(self.classes.total(self.classes.low < self.classes.high)) == 0
        )

    @cached_property
    def mixed(self) -> Bools:
        """For each group, whether some hosts are in a class that holds both 0 and more."""
        spans = (self.classes.low == 0) & (self.classes.high > 0)
        return np.asarray(self.by_group(self.classes.total(spans)) > 0)

    @cached_property
    def informative(self) -> Bools:
        """For each group, whether its counts can say anything of the family's shape."""
        least = 1 if self.zeros == "complete" else 2
        return np.asarray(self.by_group(self.classes.total(self.classes.high >= least)) > 0)

    def log_lowest(self, cells: Parameters) -> Tensor:
        """In a zero-inflated cell, the log of the chance that a carrier is in the class of 0."""
        return self._lowest.total(self._rows(cells))

    def by_group(self, values: Tensor) -> Tensor:
        """Sums over each group's cells, along the last axis."""
        return segment_sums(values, self.group)

    def in_cells(self, parameters: Parameters, volume: Floats | None = None) -> Parameters:
        """The parameters of the counts as they were taken, with fixed shapes filled in.

        With `volume`, they are for one cell a group, with that volume.
        """
        same = namespace(parameters.log_mean) is np and len(self.group) == len(self.groups)
        cells = parameters if same or volume is not None else parameters.take(self.group)
        ratio = (self.volume if volume is None else volume) / self.unit_volume
        shapes = cells.shapes or tuple(it + 0 * cells.log_mean for it in self.family.fixed)
        if self.independent:
            shapes = (shapes[0] * ratio,)
        return Parameters(
            cells.log_mean + np.log(ratio * self.efficiency), shapes, cells.true_negative
        )

    def log_detection(self, cells: Parameters, size: int | None = None) -> Tensor:
        """In each cell, the log of the chance that a carrier's count is above zero."""
        return _positive(self.family, size or len(self.group)).total(self._rows(cells))

    def detection(self, parameters: Parameters) -> Tensor:
        """In each group, the share of carriers that its samples find."""
        found = namespace(parameters.log_mean).exp(self.log_detection(self.in_cells(parameters)))
        hosts = self.hosts + 1e-9
        if self.zeros == "truncated":  # the hosts are those who were found
            return self.by_group(hosts) / self.by_group(hosts / found)
        return self.by_group(hosts * found) / self.by_group(hosts)

    def positive_mean(self, parameters: Parameters) -> Tensor:
        """For each group, in the unit volume."""
        log_detection = self.log_detection(parameters, len(self.groups))
        return namespace(log_detection).exp(parameters.log_mean - log_detection)

    def log_likelihood(self, cells: Parameters) -> Tensor:
        """Of each cell's hosts."""
        rows = self._rows(cells)
        total = self._main.total(rows)
        if self.zeros != "inflated":
            return total
        xp, negative = namespace(rows), cells.true_negative
        lowest = xp.log(negative + (1 - negative) * xp.exp(self.log_lowest(cells)))
        return total + self.positives * xp.log1p(-negative) + (self.hosts - self.positives) * lowest

    def class_logs(self, cells: Parameters, classes: Classes) -> Floats:
        """Draws × classes: the log of the chance that a host of the cell is in the class."""
        used, cell = np.unique(classes.cell, return_inverse=True)
        cells, classes = cells.take(used), replace(classes, cells=len(used), cell=cell)
        logs = Terms(self.family, classes).each(self._rows(cells))
        return np.asarray(self.treat_zeros(logs, cells, classes))

    def treat_zeros(self, logs: Tensor, cells: Parameters, classes: Classes) -> Tensor:
        """The family's own log-probabilities of classes, as this model's."""
        if self.zeros == "truncated":
            return logs - take(self.log_detection(cells, classes.cells), classes.cell)
        if self.zeros == "complete":
            return logs
        xp, negative = namespace(logs), take(cells.true_negative, classes.cell)
        carriers = logs + xp.log1p(-negative)
        return xp.where(classes.low == 0, xp.log(negative + xp.exp(carriers) + 1e-300), carriers)

    def _rows(self, cells: Parameters) -> Tensor:
        return self.family.parameters(cells.log_mean, cells.shapes)

    @cached_property
    def _lowest(self) -> Terms:
        lowest = self.classes.select(self.classes.low == 0)
        return Terms(self.family, replace(lowest, weight=np.ones(lowest.cells)))

    @cached_property
    def _main(self) -> Terms:
        classes = self.classes
        if self.zeros == "inflated":
            classes = classes.select(classes.low > 0)
        elif self.zeros == "truncated":  # every host divides by the chance of being positive
            classes = classes.join(
                replace(_positive(self.family, classes.cells).classes, weight=-self.hosts)
            )
        return Terms(self.family, classes)


@lru_cache(maxsize=32)
def _positive(family: Family, cells: int) -> Terms:
    return Terms(family, Classes.one_each(cells, 1, np.inf))


def host_figures(design: Design, parameters: Parameters, above: float | None) -> dict[str, Floats]:
    """What `predict` gives for a sample of the unit volume, element by element."""
    family, mean = design.family, np.exp(parameters.log_mean)
    log_mean, shapes, negative = design.in_cells(parameters, np.array(design.unit_volume))
    found = dict(zip((it.name for it in family.shapes), parameters.shapes, strict=True))
    detection = np.exp(family.log_class(log_mean, shapes, 1, np.inf))
    if family.has_zeros:
        found = {"mean": mean, **found, "detection": detection}
    share = 1 if negative is None else 1 - negative
    if design.zeros == "truncated":  # the hosts that the model knows of are the positives
        share = 1 / detection
        found["positive_mean"] = np.exp(log_mean) * share
    else:
        found["prevalence"] = share * detection
    if negative is not None:
        found |= {"true_negative": negative, "abundance": share * mean}
    if above is not None:
        beyond = family.log_class(log_mean, shapes, np.floor(above) + 1, np.inf)
        found["above"] = share * np.exp(beyond)
    return found
