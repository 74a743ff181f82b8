"""Hosts' patterns of counts, as the kernel takes them: the likelihood, defined once."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from scipy.special import gammaln

from parabayes._types import Floats, Tensor
from parabayes.models.backend import namespace
from parabayes.models.kernels import host_levels

type Sample = tuple[tuple[float, int], ...]
"""Each slide's volume, in the unit that means are for, and its count."""

type Pattern = tuple[Sample, ...]
"""One host's samples."""

LEVELS = ("mean", "host", "k_sample", "k_slide", "true_negative")
"""The parameters, in the kernel's order. `host` is the shape of the hosts' law: k or σ."""

_ABSENT = {"k_sample": np.inf, "k_slide": np.inf, "true_negative": -np.inf}


@dataclass(frozen=True, eq=False)
class Patterns:
    """Each cell is one host. The parameters are logs, and the logit of `true_negative`, by name.

    Each has a value a cell along its last axis, or one for all. A level that is left out of
    `levels` has no variation of its own.
    """

    cells: Sequence[Pattern]
    levels: tuple[str, ...]
    lognormal: bool = False

    def log_probability(self, parameters: dict[str, Tensor]) -> Tensor:
        """In PyTensor, or in NumPy with or without draws."""
        if (xp := namespace(*parameters.values())) is np:
            return self._evaluated(parameters, 1)[..., 0, :]
        from parabayes.models.kernels.op import Kernel

        rows = [xp.broadcast_to(it, (len(self.cells),)) for it in self._rows(parameters)]
        return Kernel(host_levels.log_hosts)(xp.stack(rows), *self._data)[0]

    def slopes(self, parameters: dict[str, Floats]) -> Floats:
        """Levels × cells: the derivatives of `log_probability`."""
        found = self._evaluated(parameters, 1 + len(LEVELS))
        return found[..., [1 + self._order.index(it) for it in self.levels], :]

    @cached_property
    def _order(self) -> tuple[str, ...]:
        """Poisson slides add up to a sample that is negative binomial around the host's level. The
        kernel takes such samples as it takes slides, and is spared an integral."""
        if "k_slide" in self.levels:
            return LEVELS
        return ("mean", "host", "k_slide", "k_sample", "true_negative")

    def _rows(self, parameters: dict[str, Tensor]) -> list[Tensor]:
        return [parameters[it] if it in self.levels else _ABSENT[it] for it in self._order]

    def _evaluated(self, parameters: dict[str, Floats], kept: int) -> Floats:
        *rows, _ = np.broadcast_arrays(*self._rows(parameters), np.empty(len(self.cells)))
        found = np.empty((*rows[0].shape[:-1], kept, len(self.cells)))
        out, none = np.empty((1 + len(rows), len(self.cells))), np.empty(0)
        for draw in np.ndindex(found.shape[:-2]):
            given = np.array([it[draw] for it in rows], float)
            host_levels.log_hosts(given, out, none, *self._data)
            found[draw] = out[:kept]
        return found

    @cached_property
    def _data(self) -> tuple[Any, ...]:
        hosts = [self._as_taken(it) for it in self.cells]
        samples = [[_kind(it) for it in host] for host in hosts]
        slides = [[count for sample in host for _, count in sample] for host in hosts]
        kinds = sorted(set(chain(*samples)), key=lambda it: (_level(it), it))
        volumes = sorted({volume for kind in kinds for volume, _, _ in kind})
        counts, position = sorted(set(chain(*slides))), {it: at for at, it in enumerate(volumes)}
        parts = [(position[volume], *rest) for kind in kinds for volume, *rest in kind]
        own = [[slide for sample in host for slide in sample] for host in self.cells]
        volume, count = np.array([*chain(*own)], float).T
        return (
            np.array([_starts(samples), _starts(slides)]),
            _positions(chain(*samples), kinds),
            _positions(chain(*slides), counts),
            np.array(counts, float),
            _starts(kinds),
            np.array(parts, np.int64),
            np.array(volumes, float),
            np.add.reduceat(count * np.log(volume) - gammaln(count + 1), _starts(own)[:-1]),
            np.array([self.lognormal], np.int64),
        )

    def _as_taken(self, host: Pattern) -> Pattern:
        if "k_slide" not in self.levels:
            return (tuple((sum(it for it, _ in one), sum(it for _, it in one)) for one in host),)
        return host if "k_sample" in self.levels else (tuple(chain(*host)),)


type _Kind = tuple[tuple[float, int, int], ...]


def _kind(sample: Sample) -> _Kind:
    """For each volume, the slides and their total."""
    slides, totals = Counter[float](), Counter[float]()
    for volume, count in sample:
        slides[volume] += 1
        totals[volume] += count
    return tuple((it, slides[it], totals[it]) for it in sorted(slides))


def _level(kind: _Kind) -> float:
    return sum(it[2] for it in kind) / sum(it[0] * it[1] for it in kind)


def _starts(runs: Iterable[Sequence[Any]]) -> Any:
    return np.cumsum([0, *map(len, runs)], dtype=np.int64)


def _positions(values: Iterable[Hashable], distinct: Sequence[Hashable]) -> Any:
    position = {it: at for at, it in enumerate(distinct)}
    return np.array([position[it] for it in values], np.int64)
