"""Hosts gathered into cells that are alike in group, covariates and counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from parabayes._types import Floats, Ints, Tensor
from parabayes.data.covariates import Covariates
from parabayes.data.repeated.table import Slides, host_of_samples
from parabayes.models.linear.predictor import distinct_rows
from parabayes.models.repeated.patterns import Pattern, Patterns

_LARGEST_LEVEL = 1e15


class Design(NamedTuple):
    """So many samples of each host, and so many slides of each sample."""

    samples: int
    slides: int

    def __str__(self) -> str:
        return " × ".join(f"{n} {it[:-1] if n == 1 else it}" for it, n in self._asdict().items())

    def within(self) -> list["Design"]:
        """This and every smaller one."""
        return [Design(m + 1, n + 1) for m in range(self.samples) for n in range(self.slides)]


@dataclass(frozen=True, eq=False)
class Cells:
    """`linear` holds the parameters that `levels` names along its first axis, on their links."""

    table: Slides
    levels: tuple[str, ...]
    lognormal: bool
    unit_volume: float

    @cached_property
    def volume(self) -> Floats:
        """Of each slide, in units."""
        return self.table.volume / self.unit_volume

    @cached_property
    def _of_hosts(self) -> list[Pattern]:
        table = self.table
        slides = [*zip(self.volume.tolist(), table.count.tolist(), strict=True)]
        samples = [tuple(sorted(it)) for it in _runs(slides, table.sample)]
        return [tuple(sorted(it)) for it in _runs(samples, self.owner)]

    @cached_property
    def _alike(self) -> tuple[Ints, Ints]:
        columns = self.table.covariates.columns.values()
        return distinct_rows([self.table.group, *(it.values for it in columns)])

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        rank = {it: at for at, it in enumerate(sorted(set(self._of_hosts)))}
        return distinct_rows([self._alike[1], np.array([rank[it] for it in self._of_hosts])])

    @property
    def first(self) -> Ints:
        """A host of each cell. Cells are in the order of their groups."""
        return self._cells[0]

    @property
    def of_host(self) -> Ints:
        return self._cells[1]

    @cached_property
    def hosts(self) -> Floats:
        """In each cell."""
        return np.bincount(self.of_host).astype(float)

    @cached_property
    def strata(self) -> tuple[Ints, Floats]:
        """A cell for each combination of group and covariates, and the hosts who have it."""
        return self.of_host[self._alike[0]], np.bincount(self._alike[1]).astype(float)

    @cached_property
    def covariates(self) -> Covariates:
        table = self.table
        return table.covariates.with_group(table.group, table.groups).take(self.first)

    @cached_property
    def patterns(self) -> Patterns:
        return self.like([self._of_hosts[it] for it in self.first])

    @cached_property
    def usual(self) -> Design:
        """The commonest number of samples, and of slides among the hosts who gave so many."""
        samples = _commonest([len(it) for it in self._of_hosts])
        slides = [len(it) for host in self._of_hosts if len(host) == samples for it in host]
        return Design(samples, _commonest(slides))

    @cached_property
    def usual_volume(self) -> float:
        return float(_commonest(self.volume.tolist()))

    def like(self, hosts: Sequence[Pattern]) -> Patterns:
        return Patterns(hosts, self.levels, self.lognormal)

    def named(self, linear: Tensor) -> dict[str, Tensor]:
        return dict(zip(self.levels, linear, strict=True))

    def log_likelihood(self, linear: Floats) -> Floats:
        return np.asarray(self.hosts * self.patterns.log_probability(self.named(linear)))

    def gradient(self, linear: Floats) -> Floats:
        return self.hosts * self.patterns.slopes(self.named(linear))

    def detection(self, linear: Floats, designs: Sequence[Design], volume: float) -> Floats:
        """The chance that each design finds a carrier, along a new last axis."""
        empty = [(((volume, 0),) * it.slides,) * it.samples for it in designs]
        own = {name: it.repeat(len(designs), -1) for name, it in self.named(linear).items()}
        carriers = self.like(empty * linear.shape[-1])
        missed = carriers.log_probability(own | {"true_negative": np.array(-np.inf)})
        return np.asarray(-np.expm1(missed.clip(max=0)).reshape(*linear.shape[1:], -1))

    def carriers(self, linear: Floats) -> Floats:
        """Their share of the hosts."""
        return np.asarray(expit(-self.named(linear).get("true_negative", linear[0] - np.inf)))

    def draw(self, linear: Floats, rng: np.random.Generator) -> Ints:
        """A count for each slide of the table, from predictors × cells."""
        own = self.named(linear[:, self.of_host])
        shape, level = np.exp(own["host"]), np.exp(own["mean"])
        if self.lognormal:
            level *= rng.lognormal(-(shape**2) / 2, shape)
        else:
            level *= rng.standard_gamma(shape) / shape
        if "true_negative" in own:
            level *= rng.random(len(level)) >= expit(own["true_negative"])
        for name, owner in (("k_sample", self.owner), ("k_slide", self.table.sample)):
            level = level[owner]
            if name in own:
                k, varied = np.exp(own[name][0]), np.flatnonzero(level)
                level[varied] *= rng.standard_gamma(k, len(varied)) / k
        return np.asarray(rng.poisson(np.minimum(level * self.volume, _LARGEST_LEVEL)))

    @cached_property
    def owner(self) -> Ints:
        """Each sample's host."""
        return host_of_samples(self.table)


def _runs[T](values: list[T], owner: Ints) -> list[list[T]]:
    ends = np.bincount(owner).cumsum().tolist()
    return [values[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _commonest[T: (int, float)](values: list[T]) -> T:
    """The greater, if two are as common."""
    times = Counter(values)
    return max(times, key=lambda it: (times[it], it))
