"""A count model's likelihood, in the unknowns that maximum likelihood and the sampler share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from parabayes._types import Draws, Floats, Tensor
from parabayes.data.counts.table import group_totals
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.printed import PrintedMeans
from parabayes.models.counts.sharing import Sharing
from parabayes.models.pooling import LEAST_TO_POOL

type Location = Literal["excess", "mean"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Likelihood:
    design: Design
    sharing: Sharing

    location: Location
    """What places a group: its `mean`, or the `excess` of its positives' mean over 1.

    Without zeros the mean and k lie on a ridge, and a prior on each group's mean would push on k
    once a group. The positives' mean is what such data measure, and is orthogonal to k.
    """

    common_negative: bool = False
    means: PrintedMeans | None = None

    @property
    def pooled(self) -> bool:
        """Whether there are enough groups for a hierarchy."""
        return len(self.design.groups) >= LEAST_TO_POOL

    def parameters(
        self, log_location: Tensor, shapes: Sequence[Tensor], true_negative: Tensor = None
    ) -> Parameters:
        if self.location == "excess":
            log_location = self.design.family.log_mean(log_location, shapes)
        return Parameters(log_location, tuple(shapes), true_negative)

    def covariate(self, log_location: Tensor, xp: Tensor = np) -> Tensor:
        """What a trend is linear in: the log of the positives' mean, or of the mean."""
        return xp.log1p(xp.exp(log_location)) if self.location == "excess" else log_location

    def centre(self, covariate: Tensor) -> Tensor:
        """Of a trend. A group with no positives has a log mean without a floor, and is left out."""
        table = self.design.table
        return covariate[..., np.flatnonzero(group_totals(table, table.high > 0))].mean(axis=-1)

    def log_likelihood(self, parameters: Parameters) -> Floats:
        """Of each group, in NumPy."""
        cells = self.design.in_cells(parameters)
        values = self.design.log_likelihood(cells)
        if self.means:
            values = values + self.means.log_likelihood(cells)
        return np.asarray(self.design.by_group(values))

    def from_draws(self, draws: Draws) -> Parameters:
        """Draws × groups, from the variables of the PyMC model."""
        size = draws[self.location].shape

        def by_group(name: str) -> Floats:
            values = draws.get(f"{name}_group", draws.get(name, np.empty(0))).reshape(size[0], -1)
            if name != "true_negative" and self.sharing.levels and not self.sharing.scatters:
                values = values[:, self.sharing.level]
            return np.broadcast_to(values, size)

        shapes = tuple(by_group(it.name) for it in self.design.family.shapes)
        negative = by_group("true_negative") if self.design.zeros == "inflated" else None
        if "mean" in draws:
            return Parameters(np.log(draws["mean"]), shapes, negative)
        return self.parameters(np.log(draws[self.location]), shapes, negative)
