"""Lays out a tape's slots and instructions, an array at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.inference.tape.interpreter import Do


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


class Recorder:
    def __init__(self) -> None:
        self.size = 0
        self.steps: list[tuple[int, int, int] | Call] = []
        self.arguments: list[tuple[int, Ints]] = []
        self.constants: list[tuple[Ints, Any]] = []

    def reserve(self, dimensions: tuple[int, ...]) -> Slots:
        first, self.size = self.size, self.size + int(np.prod(dimensions, dtype=int))
        return Slots(np.arange(first, self.size).reshape(dimensions))

    def index(self, value: Value) -> Ints:
        """The slots of a value. A constant is given some."""
        if isinstance(value, Slots):
            return value.index
        index = self.reserve(np.shape(value)).index
        self.constants.append((index, value))
        return index

    def emit(self, do: Do, *operands: Value) -> Slots:
        """One instruction, element by element, whose results are consecutive."""
        indices = np.broadcast_arrays(*map(self.index, operands))
        first = self.size
        result = self.reserve(indices[0].shape)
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
