"""Lays out a tape's slots and instructions, an array at a time."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.inference.sampling.tape.interpreter import Do


@dataclass(frozen=True)
class Slots:
    """An array whose elements are on the tape. Any other array is a constant."""

    index: Ints


type Value = Slots | Any

type Instruction = tuple[int, int, int, int, int, int]

type Call = Callable[[Floats], Callable[[], object]]
"""A step that the interpreter does not know: given the tape's values, a function that runs it."""


def shape(value: Value) -> tuple[int, ...]:
    return np.shape(value.index if isinstance(value, Slots) else value)


def view(values: Floats, block: Slots) -> Floats:
    """Consecutive slots as an array that shares the tape's memory."""
    first = block.index.flat[0]
    return values[first : first + block.index.size].reshape(block.index.shape)


def _key(array: Any) -> Hashable:
    return array.shape, array.tobytes()


class Recorder:
    def __init__(self) -> None:
        self.size = 0
        self.steps: list[Instruction | Call] = []
        self.places: list[int] = []
        self.constants: list[tuple[Ints, Any]] = []
        # PyMC repeats a subgraph in each term that uses it. The tape records it once.
        self._known: dict[Hashable, Slots] = {}

    def reserve(self, dimensions: tuple[int, ...]) -> Slots:
        first, self.size = self.size, self.size + int(np.prod(dimensions, dtype=int))
        return Slots(np.arange(first, self.size).reshape(dimensions))

    def index(self, value: Value) -> Ints:
        """The slots of a value. A constant is given some."""
        if isinstance(value, Slots):
            return value.index
        if (key := _key(np.asarray(value, float))) not in self._known:
            self._known[key] = self.reserve(np.shape(value))
            self.constants.append((self._known[key].index, value))
        return self._known[key].index

    def emit(self, do: Do, *operands: Value) -> Slots:
        """One instruction, element by element. The results are consecutive."""
        whole = np.broadcast_shapes(*map(shape, operands))
        indices = [
            np.broadcast_to(it.index, whole)
            if isinstance(it, Slots)
            else self.index(np.broadcast_to(it, whole))
            for it in operands
        ]
        if (key := (do, *map(_key, indices))) in self._known:
            return self._known[key]
        if do == Do.COPY:
            result = self._known[key] = self._copy(indices[0])
            return result
        firsts = [self._first(it) for it in indices]
        result = self._known[key] = self.reserve(whole)
        if do == Do.EXP:  # a positive variable is the exp of what is sampled
            self._known[Do.LOG, _key(result.index)] = Slots(indices[0])
        self._add(do, result.index, *firsts)
        return result

    def is_constant(self, index: Ints) -> bool:
        return any(
            it.size and it.min() <= index.min() <= index.max() <= it.max()
            for it, _ in self.constants
        )

    def total(self, value: Slots) -> Slots:
        if value.index.size == 1:
            return Slots(value.index.reshape(()))
        first, result = self._first(value.index), self.reserve(())
        self.steps.append((Do.SUM, value.index.size, int(result.index), first, first, first))
        return result

    def _first(self, index: Ints) -> int:
        """Of consecutive slots that hold these, which are copied if need be."""
        if (np.diff(index.ravel()) != 1).any():
            index = self.emit(Do.COPY, Slots(index)).index
        return int(index.flat[0]) if index.size else 0

    def _copy(self, index: Ints) -> Slots:
        """Row by row if the rows are few, since each may be consecutive, or all one slot."""
        result, rows = (
            self.reserve(index.shape),
            len(index) if index.ndim == 2 and len(index) < 5 else 1,
        )
        for given, out in zip(index.reshape(rows, -1), result.index.reshape(rows, -1), strict=True):
            if (steps := set(np.unique(np.diff(given)))) <= {1} or steps == {0}:
                self._add(Do.FILL if steps == {0} else Do.COPY, out, *given[:1])
            else:
                self._add(Do.GATHER, out, len(self.places))
                self.places += given.tolist()
        return result

    def _add(self, do: Do, out: Ints, *firsts: int) -> None:
        if out.size:
            a, b, c = (*firsts, firsts[0], firsts[0])[:3]
            self.steps.append((do, out.size, int(out.flat[0]), a, b, c))

    def fold(self, combine: Callable[[Value, Value], Slots], value: Slots, axes: Any) -> Value:
        """A reduction over these axes, by halves."""
        axes = tuple(range(value.index.ndim)) if axes is None else tuple(axes)
        index = np.moveaxis(value.index, axes, range(len(axes)))
        index = index.reshape(-1, *index.shape[len(axes) :])
        while (half := len(index) // 2) > 0:
            pairs = combine(Slots(index[:half]), Slots(index[half : 2 * half]))
            index = np.concatenate([pairs.index, index[2 * half :]])
        return Slots(np.asarray(index[0]))
