"""Hosts gathered into cells that are alike, and the likelihood of each cell's predictors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln

from parabayes._types import Floats, Ints, Tensor
from parabayes.data.counts.hosts import Hosts
from parabayes.data.counts.table import tally
from parabayes.data.covariates import Covariates
from parabayes.models.backend import namespace
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.kernels import hosts as kernel
from parabayes.models.kernels.classes import Classes
from parabayes.models.linear.predictor import distinct_rows

PARTS = {"complete": kernel.COMPLETE, "truncated": kernel.TRUNCATED, "inflated": kernel.INFLATED}


@dataclass(frozen=True, eq=False)
class Cells:
    """The predictors are the log mean, each shape on its link, and any logit of σ(0)."""

    table: Hosts
    plain: Design
    """Of the table without its covariates."""

    @cached_property
    def rows(self) -> Ints:
        """Those of the table that the model describes."""
        return np.flatnonzero((self.table.low >= self.plain.least) & (self.table.frequency > 0))

    @cached_property
    def tuned(self) -> bool:
        """Whether the kernel for single hosts serves. A cell then has one count."""
        return self.plain.family.gamma and bool(
            (self.table.low == self.table.high)[self.rows].all()
        )

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        table = self.table
        keys = [table.group, table.volume, *(it.values for it in table.covariates.columns.values())]
        first, cell = distinct_rows([it[self.rows] for it in keys + [table.low] * self.tuned])
        return self.rows[first], cell

    @property
    def first(self) -> Ints:
        """A row of each cell. Cells are in the order of their groups."""
        return self._cells[0]

    @property
    def of_row(self) -> Ints:
        """The cell of each of `rows`."""
        return self._cells[1]

    @cached_property
    def covariates(self) -> Covariates:
        table = self.table
        return table.covariates.with_group(table.group, table.groups).take(self.first)

    @cached_property
    def design(self) -> Design:
        """With a group for each cell."""
        names = ("volume", "low", "high", "frequency")
        classes = {name: getattr(self.table, name)[self.rows] for name in names}
        counts = tally(group=self.of_row, **classes, groups=("",) * len(self.first))
        return replace(self.plain, table=counts)

    @property
    def classes(self) -> Classes:
        return self.design.recorded

    @cached_property
    def hosts(self) -> Floats:
        return self.classes.total(1.0)

    @cached_property
    def each_host(self) -> Classes:
        """In the order of the classes."""
        return self.classes.select(
            np.arange(len(self.classes.low)).repeat(self.classes.weight.astype(int))
        )

    def parameters(self, linear: Tensor) -> Parameters:
        """Per unit volume, from a list of the predictors or an array with them first."""
        xp, family = namespace(*linear), self.plain.family
        values = [
            xp.exp(linear[at]) if it.positive else linear[at]
            for at, it in enumerate(family.shapes, 1)
        ]
        logistic = expit if xp is np else xp.sigmoid
        negative = logistic(linear[-1]) if self.plain.zeros == "inflated" else None
        # The log-series has no mean, and its predictor is the log of the limit of mean/k.
        shift = 0.0 if family.has_zeros else np.log(family.fixed[0])
        return Parameters(linear[0] + shift, tuple(values), negative)

    def as_taken(self, linear: Tensor, cells: Ints | slice = slice(None)) -> Parameters:
        """In these cells' own volumes."""
        return self.plain.in_cells(self.parameters(linear), self.design.volume[cells])

    def log_likelihood(self, linear: Floats) -> Floats:
        if self.tuned:
            return np.asarray(self.hosts * self._tuned(linear[None], slice(None))[0])
        return np.asarray(self.design.log_likelihood(self.as_taken(linear)))

    def class_logs(self, linear: Floats, cells: slice) -> Floats:
        """Draws × the classes of these cells, from draws × predictors × these cells."""
        if self.tuned:
            return self._tuned(linear, cells)
        classes = self.classes.select(slice(*self.classes.starts()[[cells.start, cells.stop]]))
        taken = self.as_taken(linear.swapaxes(0, 1), cells)
        return self.plain.class_logs(taken, replace(classes, cell=classes.cell - cells.start))

    def draw(self, linear: Floats, cells: Ints, rng: np.random.Generator) -> Floats:
        """Draws × hosts: exact counts, from draws × predictors × hosts in these cells."""
        log_mean, shapes, negative = self.as_taken(linear.swapaxes(0, 1), cells)
        counts = self.plain.family.draw_hosts(log_mean, shapes, self.plain.least, rng)
        return counts if negative is None else counts * (rng.random(counts.shape) >= negative)

    @cached_property
    def offsets(self) -> Floats:
        """What volume, efficiency and a fixed k add to each cell's log mean and log k."""
        zero = np.zeros((2 + (self.plain.zeros == "inflated"), len(self.first)))
        log_mean, shapes, _ = self.as_taken(zero)
        return np.array([log_mean, np.log(shapes[0])])

    @cached_property
    def kernel_rows(self) -> list[int]:
        """Which of the tuned kernel's predictors each of ours is."""
        return [0, *[1] * len(self.plain.family.shapes), *[2] * (self.plain.zeros == "inflated")]

    @cached_property
    def log_factorials(self) -> Floats:
        return np.asarray(gammaln(self.classes.low + 1))

    def _tuned(self, linear: Floats, cells: slice) -> Floats:
        given = np.zeros((len(linear), 3, linear.shape[2]))
        given[:, self.kernel_rows] = linear
        given[:, :2] += self.offsets[:, cells]
        values = np.empty(given[:, 0].shape)
        kernel.log_each(PARTS[self.plain.zeros], given, self.classes.low[cells].copy(), values)
        values -= self.log_factorials[cells]
        return values
