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
        self.steps: list[tuple[int, int, int] | Call] = []
        self.arguments: list[tuple[int, Ints]] = []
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
        """One instruction, element by element. The results of a copy are consecutive."""
        indices = np.broadcast_arrays(*map(self.index, operands))
        if (key := (do, *map(_key, indices))) in self._known:
            return self._known[key]
        first = self.size
        result = self._known[key] = self.reserve(indices[0].shape)
        if do == Do.EXP:  # a positive variable is the exp of what is sampled
            self._known[Do.LOG, _key(result.index)] = Slots(indices[0])
        # An operand that is not used points at the slot itself, which harms nothing.
        columns = [*indices, result.index, result.index][:3]
        self.arguments.append((first, np.stack(columns, axis=-1).reshape(-1, 3)))
        self.steps.append((do, first, self.size))
        return result

    def fold(self, combine: Callable[[Value, Value], Slots], value: Slots, axes: Any) -> Value:
        """A reduction over these axes, by halves."""
        axes = tuple(range(value.index.ndim)) if axes is None else tuple(axes)
        index = np.moveaxis(value.index, axes, range(len(axes)))
        index = index.reshape(-1, *index.shape[len(axes) :])
        while (half := len(index) // 2) > 0:
            pairs = combine(Slots(index[:half]), Slots(index[half : 2 * half]))
            index = np.concatenate([pairs.index, index[2 * half :]])
        return Slots(np.asarray(index[0]))
