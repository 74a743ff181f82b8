"""A recorded graph, ready to run."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from parabayes._types import Floats, Ints, Tensor
from parabayes.inference.sampling.tape.interpreter import backward, forward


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
        self._steps = tape.steps
        self._values = np.zeros(tape.size)
        for index, constant in tape.constants:
            self._values[index] = constant
        self._arguments: Ints = np.zeros((tape.size, 3), np.uint32)
        for first, rows in tape.arguments:
            self._arguments[first : first + len(rows)] = rows

    def evaluate(self, points: Floats) -> list[Floats]:
        """Each output at each row of `points`."""
        values, _, calls = self._workspace()
        wanted = np.concatenate([index.ravel() for index in self._outputs])
        found = np.empty((len(points), len(wanted)))
        for point, row in zip(points, found, strict=True):
            values[: self.size] = point
            for call in calls:
                call()
            values.take(wanted, out=row)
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
        program = _program([step for step in self._steps if isinstance(step, tuple)])
        gradient = partial(backward, program, self._arguments, partials, result, self.size)

        def run(at: Floats) -> tuple[float, Floats]:
            point[:] = at
            for call in calls:
                call()
            return values.item(result), gradient()

        return run

    def _workspace(self) -> tuple[Floats, Floats, list[Callable[[], object]]]:
        values, partials = self._values.copy(), np.zeros((len(self._values), 2))
        calls: list[Callable[[], object]] = []
        for outside, steps in groupby(self._steps, callable):
            if outside:
                calls += [step(values) for step in steps if callable(step)]
            else:
                calls.append(
                    partial(forward, _program([*steps]), self._arguments, values, partials)
                )
        return values, partials, calls


def _program(steps: Sequence[object]) -> Ints:
    return np.array(steps, np.int64).reshape(-1, 3)
