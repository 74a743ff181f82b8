"""What each design of samples and slides finds: by the model, and in the survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import comb

from parabayes._types import Draws, Floats
from parabayes.inference.draws import thinned
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.models.backend import segment_sums
from parabayes.models.kernels.host_levels import NARROWEST
from parabayes.models.repeated.cells import Cells, Design
from parabayes.models.repeated.model import RepeatedModel

_MOST_VALUES, _LEAST_DRAWS = 4_000_000, 200
_CALL = 400
"""A call of the kernel costs as much as so many of its cells."""
_WITHIN = ("k_sample", "k_slide")


@dataclass(frozen=True, eq=False)
class Hosts:
    """Hosts like the survey's, in groups and covariates. Figures are draws × designs."""

    cells: Cells
    linear: Floats
    """Predictors × draws × strata."""
    designs: Sequence[Design]

    @classmethod
    def at(cls, model: RepeatedModel, draws: Draws, designs: Sequence[Design]) -> "Hosts":
        """At fewer of the draws, if the strata are many."""
        strata = model.cells.strata[0]
        some = thinned(draws, max(_MOST_VALUES // (len(strata) * len(designs)), _LEAST_DRAWS))
        return cls(model.cells, model.system.at(some, strata).swapaxes(0, 1), designs)

    @cached_property
    def carriers(self) -> Floats:
        """Draws × strata, as shares of all the hosts."""
        hosts = self.cells.strata[1]
        return self.cells.carriers(self.linear) * hosts / hosts.sum()

    @cached_property
    def _positives(self) -> Floats:
        return self.carriers[..., None] * self._detection(self.linear)

    def prevalence(self) -> Floats:
        return np.asarray(self._positives.sum(axis=1))

    def sensitivity(self) -> Floats:
        return np.asarray(self.prevalence() / self.carriers.sum(axis=1, keepdims=True))

    def sensitivity_at(self, intensities: Sequence[float] | Floats) -> Floats:
        """Draws × intensities × designs: for a host whose own mean count on a slide is this."""
        cells, linear = self.cells, self.linear[:, :, None, :1].repeat(len(intensities), axis=2)
        linear[0] = np.log(np.divide(intensities, cells.usual_volume))[:, None]
        linear[1] = np.log(NARROWEST) / (-2 if cells.lognormal else 1)
        return self._detection(linear)[:, :, 0]

    def variation(self) -> Floats:
        """The coefficient of variation of one host's mean count, among all hosts."""
        own = {name: np.exp(it) for name, it in self.cells.named(self.linear).items()}
        level = own["mean"] * self.cells.usual_volume
        excess = np.exp(own["host"] ** 2) if self.cells.lognormal else 1 + 1 / own["host"]
        mean, square = (
            (self.carriers * it).sum(axis=1, keepdims=True) for it in (level, level**2 * excess)
        )
        by_sample, by_slide = (1 / own[it][:, :1] if it in own else 0 for it in _WITHIN)
        samples, slides = np.transpose(self.designs)
        of_slides = square * (1 + by_sample) * by_slide + mean
        variance = square - mean**2 + (square * by_sample + of_slides / slides) / samples
        return np.asarray(np.sqrt(variance) / mean)

    def by_group(self, design: Design) -> dict[str, Floats]:
        """Draws × groups: the carriers' mean, the share of true negatives, and the prevalence."""
        strata, hosts = self.cells.strata
        group = self.cells.table.group[self.cells.first[strata]]
        every, carriers = (segment_sums(it, group) for it in (hosts / hosts.sum(), self.carriers))
        found = {"mean": segment_sums(self.carriers * np.exp(self.linear[0]), group) / carriers}
        if "true_negative" in self.cells.levels:
            found["true_negative"] = 1 - carriers / every
        positives = self._positives[..., self.designs.index(design)]
        return found | {"prevalence": segment_sums(positives, group) / every}

    def _detection(self, linear: Floats) -> Floats:
        def block(draws: slice) -> Floats:
            return self.cells.detection(linear[:, draws], self.designs, self.cells.usual_volume)

        blocks = slices(linear.shape[1], _CALL + linear[0, 0].size * len(self.designs))
        return np.concatenate([*in_threads(block, blocks, "designs")])


def reported(usual: Design) -> list[Design]:
    """The survey's usual design, and the smaller ones of one or two."""
    sizes = [sorted({1, min(it, 2), it}) for it in usual]
    return [Design(samples, slides) for samples in sizes[0] for slides in sizes[1]]


def seen(cells: Cells, designs: Sequence[Design]) -> tuple[Floats, int]:
    """The share positive among the hosts who gave just the usual design, over every way of taking
    each smaller one from it; and the number of those hosts."""
    table, usual, owner = cells.table, cells.usual, cells.owner
    slides, empty = np.bincount(table.sample), np.bincount(table.sample, table.count == 0)
    whole = (np.bincount(owner) == usual.samples) & ~np.bincount(
        owner, slides != usual.slides
    ).astype(bool)
    empty, found = empty[whole[owner]].reshape(-1, usual.samples), []
    for design in designs if whole.any() else ():
        # The sum over subsets of samples of the chance that all miss, by their size.
        sums = np.eye(design.samples + 1, 1).repeat(len(empty), axis=1)
        for misses in (comb(empty, design.slides) / comb(usual.slides, design.slides)).T:
            sums[1:] += sums[:-1] * misses
        found.append(1 - sums[-1].mean() / comb(usual.samples, design.samples))
    return np.array(found), int(whole.sum())
