"""What a count family is, and all that follows from its kernels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._types import Floats, Ints, Tensor
from parabayes.models.backend import namespace
from parabayes.models.kernels.classes import Classes
from parabayes.models.priors import Default

_NONE = np.empty(0)
_TRIES = 50
_DOUBLINGS = 2.0 ** np.arange(53)


@dataclass(frozen=True)
class Shape:
    """A parameter that groups may share, as they do k."""

    name: str
    default: Default
    start: float
    bounds: tuple[float, float]
    """Where maximum likelihood stops. An estimate there is on a boundary."""
    limits: tuple[str, str]
    """What the family tends to at either end."""
    smooth_limits: bool = True
    """Whether the likelihood is smooth in value/(1 + value) right up to the bounds."""

    @property
    def positive(self) -> bool:
        """A positive shape is pooled on the log scale."""
        return self.default.support == "positive"


@dataclass(frozen=True, kw_only=True)
class Family:
    """A law of counts with a mean and up to two shapes, defined by two compiled kernels.

    A kernel is `kernel(parameters, out, each, *data)`. `parameters` has a column for each cell,
    and `out` gets one too: a value, then its derivatives by the three parameters.
    """

    title: str
    shapes: tuple[Shape, ...]

    log_classes: Callable[..., None]
    """From the log mean and the shapes, the weighted sum of the log-probabilities of a cell's
    classes. If `each` is not empty, it gets each class's instead."""
    pack: Callable[[Classes, bool], tuple[Any, ...]]
    """The `data` of `log_classes`, and whether `each` will be wanted."""
    locate: Callable[..., None]
    """From log(positive mean − 1) and the shapes, the log mean."""

    concentration: Callable[..., Floats] | None
    """The density of hosts' Poisson means, from those means, the mean and the kernel's shapes."""
    relative: Callable[..., Floats] | None = None
    """Draws of hosts' Poisson means over their mean, from a generator and the shapes. The gamma
    needs none."""
    conventional: Callable[..., Mapping[str, Floats]]
    """The parameters that the literature uses, from the mean and the kernel's shapes."""

    fixed: tuple[float, ...] = ()
    """The kernel's shapes, where the family has none of its own."""
    gamma: bool = False
    """Whether the first shape is a gamma's, so sums and size-biased laws stay in the family."""
    has_zeros: bool = True
    """False where only the law of the positives exists."""

    def parameters(self, first: Tensor, shapes: Sequence[Tensor]) -> Tensor:
        """The kernels' three rows. With draws before the cells, these come first."""
        xp = namespace(first, *shapes)
        rows = [first, *(shapes or self.fixed), 0.0, 0.0][:3]
        if xp is np:
            *draws, cells = np.broadcast_shapes(*map(np.shape, rows))
            stacked = np.empty((*draws, 3, cells))
            stacked[..., 0, :], stacked[..., 1, :], stacked[..., 2, :] = rows
            return stacked
        return xp.stack([xp.broadcast_to(row, first.shape) for row in rows])

    def log_mean(self, log_excess: Tensor, shapes: Sequence[Tensor]) -> Tensor:
        """The log mean at which the positives' mean is 1 + exp(`log_excess`)."""
        return apply_kernel(self.locate, self.parameters(log_excess, shapes), ())

    def log_class(self, log_mean: Any, shapes: Sequence[Any], low: Any, high: Any) -> Floats:
        """log P(low ≤ X ≤ high), element by element."""
        log_mean, low, high, *shapes = np.broadcast_arrays(log_mean, low, high, *shapes)
        classes = Classes.one_each(low.size, low.ravel(), high.ravel())
        parameters = self.parameters(log_mean.ravel(), [it.ravel() for it in shapes])
        return Terms(self, classes).each(parameters[None]).reshape(low.shape)

    def draw_hosts(
        self, log_mean: Floats, shapes: Sequence[Floats], least: int, rng: np.random.Generator
    ) -> Floats:
        """One count of at least `least` for each host. The arrays have one shape."""
        mean = np.exp(log_mean)
        if self.gamma and not least:
            return _poisson(rng.standard_gamma(shapes[0]) * (mean / shapes[0]), rng)
        if self.gamma:
            # The first parasite's place in the sample is drawn by inversion, and then the rest.
            k, scale = shapes[0], mean / shapes[0]
            found = -np.expm1(-k * np.log1p(scale))
            first = np.expm1(-np.log1p(-found * rng.random(k.shape)) / k)
            return 1 + _poisson(rng.standard_gamma(k + 1) * (scale - first) / (1 + first), rng)
        assert self.relative
        counts, left = np.zeros(mean.shape), np.ones(mean.shape, bool)
        for _ in range(_TRIES):
            relative = self.relative(rng, *(it[left] for it in shapes))
            counts[left] = _poisson(mean[left] * relative, rng)
            if not (left := counts < least).any():
                return counts
        rows = self.parameters(log_mean[left], [it[left] for it in shapes])
        counts[left] = self.draw(rows, np.ones(left.sum(), np.int64), least, rng).low
        return counts

    def draw(
        self, parameters: Floats, hosts: Ints, least: int, rng: np.random.Generator
    ) -> Classes:
        """Exact counts of at least `least` for so many hosts in each cell, with their frequencies.

        Hosts are dealt between the halves of ever narrower classes, so the cost follows the number
        of distinct counts, and rare positives cost no more than common ones.
        """
        edges = np.r_[0, _DOUBLINGS, np.inf][least:]
        cells, cell = len(hosts), np.arange(len(hosts))
        low, high = np.tile(edges[:-1], (cells, 1)), np.tile(edges[1:] - 1, (cells, 1))
        done = Classes(cells, *np.empty((4, 0), int))
        while len(cell):
            parts = Classes(
                cells, cell.repeat(low.shape[1]), low.ravel(), high.ravel(), low.ravel()
            )
            logs = Terms(self, parts).each(parameters[None]).reshape(low.shape)
            chances = np.exp(logs - logs.max(axis=1, keepdims=True))
            dealt = rng.multinomial(hosts, chances / chances.sum(axis=1, keepdims=True)).ravel()
            parts = replace(parts, weight=dealt.astype(float)).select(dealt > 0)
            # Past the last doubling, floats cannot tell counts apart, so that class stays open.
            final = (parts.low == parts.high) | np.isinf(parts.high)
            done, parts = done.join(parts.select(final)), parts.select(~final)
            middle = (parts.low + parts.high) // 2
            low, high = np.c_[parts.low, middle + 1], np.c_[middle, parts.high]
            cell, hosts = parts.cell, parts.weight.astype(np.int64)
        return done


@dataclass(frozen=True)
class Terms:
    """A family's log-probabilities of some classes, as a function of its `parameters`."""

    family: Family
    classes: Classes

    @cached_property
    def _for_total(self) -> tuple[Any, ...]:
        return self.family.pack(self.classes.select(self.classes.weight != 0), False)

    @cached_property
    def _for_each(self) -> tuple[Any, ...]:
        return self.family.pack(self.classes, True)

    def total(self, parameters: Tensor) -> Tensor:
        """The weighted sum for each cell: in PyTensor, or in NumPy with or without draws."""
        return apply_kernel(self.family.log_classes, parameters, self._for_total)

    def each(self, parameters: Floats) -> Floats:
        """Draws × classes, unweighted."""
        each = np.empty((len(parameters), len(self.classes.low)))
        out = np.empty((4, self.classes.cells))
        for draw, row in zip(np.ascontiguousarray(parameters), each, strict=True):
            self.family.log_classes(draw, out, row, *self._for_each)
        return each


def _poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    return np.asarray(rng.poisson(np.nan_to_num(mean).clip(0, 1e18)), float)


def apply_kernel(kernel: Callable[..., None], parameters: Tensor, data: tuple[Any, ...]) -> Tensor:
    if namespace(parameters) is not np:
        from parabayes.models.kernels.op import Kernel

        return Kernel(kernel)(parameters, *data)[0]
    draws = np.ascontiguousarray(parameters).reshape(-1, *parameters.shape[-2:])
    out, values = np.empty((4, draws.shape[2])), np.empty((len(draws), draws.shape[2]))
    for draw, row in zip(draws, values, strict=True):
        kernel(draw, out, _NONE, *data)
        row[:] = out[0]
    return values.reshape(*parameters.shape[:-2], -1)
