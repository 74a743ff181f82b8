"""A recorded graph, ready to run."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from parabayes._types import Floats, Tensor
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.sampling.tape.interpreter import Do, Unsigned, backward, forward
from parabayes.inference.sampling.tape.recorder import Instruction

_COMPARISONS = (Do.LT, Do.LE, Do.EQ)
_BINARY = (Do.ADD, Do.SUB, Do.MUL, Do.TRUEDIV, Do.SWITCH, Do.CHAIN, Do.POW)


class Tape:
    """`outputs` as a function of `inputs`, whose shapes are given.

    A point is the inputs, flattened and set end to end. Random variables on the way are drawn
    with `rng`.
    """

    def __init__(
        self,
        inputs: Mapping[Tensor, tuple[int, ...]],
        outputs: Sequence[Tensor],
        rng: np.random.Generator | None = None,
    ) -> None:
        from parabayes.inference.sampling.tape.translate import Translator  # it imports PyTensor

        translator = Translator(rng)
        tape = translator.tape
        given = {variable: tape.reserve(shape) for variable, shape in inputs.items()}
        self.size = tape.size
        self._outputs = [tape.index(value) for value in translator.graph(outputs, given)]
        self._steps, self._random = tape.steps, rng is not None
        self._values = np.zeros(tape.size)
        for index, constant in tape.constants:
            self._values[index] = constant
        self._places = np.array(tape.places, np.uint64)

    def evaluate(self, points: Floats) -> list[Floats]:
        """Each output at each row of `points`."""
        wanted = np.concatenate([index.ravel() for index in self._outputs])
        found = np.empty((len(points), len(wanted)))

        def fill(rows: slice) -> None:
            values, _, calls = self._workspace()
            for point, row in zip(points[rows], found[rows], strict=True):
                values[: self.size] = point
                for call in calls:
                    call()
                values.take(wanted, out=row, mode="clip")

        # Random draws are made in order.
        blocks = [slice(None)] if self._random else slices(len(points), self.size)
        deque(in_threads(fill, blocks, "deriving"), maxlen=0)
        ends = np.cumsum([index.size for index in self._outputs])
        return [
            block.reshape(len(points), *index.shape)
            for block, index in zip(np.split(found, ends[:-1], axis=1), self._outputs, strict=True)
        ]

    def with_gradient(self) -> Callable[[Floats], tuple[float, Floats]]:
        """The first output, a scalar, with its gradient. The function has memory of its own, so
        make one for each thread."""
        values, partials, calls = self._workspace()
        point, result = values[: self.size], int(self._outputs[0])
        adjoints, gradient = np.zeros_like(values), np.empty(self.size)
        given = self._backward, self._places, values, partials, adjoints, result, gradient
        calls.append(partial(backward, *given))

        def run(at: Floats) -> tuple[float, Floats]:
            point[:] = at
            for call in calls:
                call()
            return values.item(result), gradient.copy()

        return run

    @cached_property
    def _backward(self) -> Unsigned:
        """The instructions that lead from an input to the first output."""
        result, rows = int(self._outputs[0]), []
        varies, needed = np.zeros((2, len(self._values)), bool)
        varies[: self.size] = needed[result] = True
        steps = [it for it in self._steps if isinstance(it, tuple) and it[0] not in _COMPARISONS]
        for step in steps:
            out, *operands = self._slots(step)
            varies[out] = any(varies[it].any() for it in operands)
        for step in reversed(steps):
            out, *operands = self._slots(step)
            if (needed[out] & varies[out]).any():
                rows.append([*step, *(varies[it].any() for it in operands), False][:8])
                for it in operands:
                    needed[it] = True
        return np.array(rows[::-1], np.uint64).reshape(-1, 8)

    def _slots(self, step: Instruction) -> list[slice | Unsigned]:
        """Those of an instruction's result, and of each operand that it has a derivative by."""
        do, size, out, a, b, _ = step
        sizes = (1, size) if do == Do.SUM else (size, 1) if do == Do.FILL else (size, size)
        first = self._places[a : a + size] if do == Do.GATHER else slice(a, a + sizes[1])
        return [slice(out, out + sizes[0]), first, *[slice(b, b + size)] * (do in _BINARY)]

    def _workspace(self) -> tuple[Floats, Floats, list[Callable[[], object]]]:
        values, partials = self._values.copy(), np.zeros(len(self._values))
        calls: list[Callable[[], object]] = []
        for outside, steps in groupby(self._steps, callable):
            if outside:
                calls += [step(values) for step in steps if callable(step)]
            else:
                calls.append(partial(forward, _program([*steps]), self._places, values, partials))
        return values, partials, calls


def _program(steps: Sequence[object]) -> Unsigned:
    return np.array(steps, np.uint64).reshape(-1, 6)
