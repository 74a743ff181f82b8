"""Translates PyTensor's operations into a tape's instructions."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.random.op import RandomVariable

from parabayes._types import Floats, Tensor
from parabayes.inference.sampling.tape.interpreter import Do
from parabayes.inference.sampling.tape.recorder import Recorder, Slots, Value, shape, view
from parabayes.models.kernels.op import Kernel

_REWRITES: dict[str, Callable[..., Value]] = {
    "NEG": lambda do, a: do("SUB", 0.0, a),
    "SQR": lambda do, a: do("MUL", a, a),
    "RECIPROCAL": lambda do, a: do("TRUEDIV", 1.0, a),
    "GT": lambda do, a, b: do("LT", b, a),
    "GE": lambda do, a, b: do("LE", b, a),
    "NEQ": lambda do, a, b: do("INVERT", do("EQ", a, b)),
    "INVERT": lambda do, a: do("SUB", 1.0, a),
    "AND": lambda do, *operands: do("MUL", *operands),
    "OR": lambda do, a, b: do("SWITCH", a, 1.0, b),
    "ISNAN": lambda do, a: do("NEQ", a, a),
    "ISINF": lambda do, a: do("EQ", do("ABS", a), np.inf),
    "SIGN": lambda do, a: do("SUB", do("LT", 0.0, a), do("LT", a, 0.0)),
    "ABS": lambda do, a: do("MAXIMUM", a, do("NEG", a)),
    "MAXIMUM": lambda do, a, b: do("SWITCH", do("LT", a, b), b, a),
    "MINIMUM": lambda do, a, b: do("SWITCH", do("LT", b, a), b, a),
    "CLIP": lambda do, a, low, high: do("MINIMUM", do("MAXIMUM", a, low), high),
    "IDENTITY": lambda do, a: a,
    "CAST": lambda do, a: a,
}
"""Scalar operations that are spelled in terms of others."""

_NEUTRAL = {"ADD": 0, "SUB": 0, "MUL": 1, "TRUEDIV": 1}

_MOVERS = {
    "AdvancedSubtensor": 1, "AdvancedSubtensor1": 1, "Alloc": 1, "DimShuffle": 1, "Reshape": 1,
    "ScalarFromTensor": 1, "SpecifyShape": 1, "Subtensor": 1, "TensorFromScalar": 1, "ViewOp": 1,
    "Join": None,
}  # fmt: skip
"""Operations that only move elements about, and how many of their first inputs they move."""


class Translator:
    def __init__(self, rng: np.random.Generator | None) -> None:
        self.tape = Recorder()
        self._rng = rng
        self._called: dict[Any, list[Value]] = {}

    def graph(self, outputs: Sequence[Tensor], given: Mapping[Tensor, Value]) -> list[Value]:
        known = dict(given)

        def value(variable: Tensor) -> Value:
            if variable in known:
                return known[variable]
            return variable.data if isinstance(variable, Constant) else variable.get_value()

        for node in toposort(outputs, blockers=list(given)):
            results = self._node(node, [value(variable) for variable in node.inputs])
            for variable, result in zip(node.outputs, results, strict=True):
                known.setdefault(variable, result)
        return [value(variable) for variable in outputs]

    def _node(self, node: Any, inputs: list[Value]) -> list[Value]:
        op, name = node.op, type(node.op).__name__
        if isinstance(op, OpFromGraph):
            return self.graph(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
        if isinstance(op, RandomVariable):
            return [None, self._random(op, inputs[1], inputs[2:])]
        if isinstance(op, CheckAndRaise):
            # As in a compiled model, a parameter out of its range makes the density zero.
            return [reduce(lambda x, ok: self._scalar("SWITCH", ok, x, -np.inf), inputs)]
        if not any(isinstance(it, Slots) for it in inputs):
            return _perform(node, inputs)
        if isinstance(op, Elemwise):
            return [self._scalar(type(op.scalar_op).__name__.upper(), *inputs)]
        if isinstance(op, CAReduce):
            combine = partial(self._scalar, type(op.scalar_op).__name__.upper())
            kind, ndim = type(op.scalar_op).__name__, inputs[0].index.ndim
            if kind in ("Add", "AND") and (op.axis is None or len(op.axis) == ndim):
                total = self.tape.total(inputs[0])
                return [total if kind == "Add" else self._scalar("EQ", total, inputs[0].index.size)]
            return [self.tape.fold(combine, inputs[0], op.axis)]
        if isinstance(op, Kernel):
            return self._kernel(op.function, inputs[0], inputs[1:])
        if name in ("Shape", "Shape_i"):
            return _perform(node, [inputs[0].index])
        if name == "MakeVector":
            return [Slots(np.array([self.tape.index(it) for it in inputs]))]
        if name in _MOVERS:
            moved = [self.tape.index(it) for it in inputs[: _MOVERS[name]]]
            [index] = _perform(node, [*moved, *inputs[len(moved) :]])
            return [Slots(np.asarray(index, dtype=np.int64))]
        if name == "Dot":
            left, right = map(self.tape.index, inputs)
            products = self._scalar("MUL", Slots(left[:, :, None]), Slots(right))
            return [self.tape.fold(partial(self._scalar, "ADD"), products, [1])]
        raise NotImplementedError(f"The tape has no instruction for {op}.")

    def _scalar(self, name: str, *operands: Value) -> Value:
        name = name.removeprefix("SCALAR")
        if name in _REWRITES:
            return _REWRITES[name](self._scalar, *operands)
        if name in ("ADD", "MUL") and len(operands) != 2:
            return reduce(partial(self._scalar, name), operands)
        whole = np.broadcast_shapes(*map(shape, operands))

        def spread(value: Value) -> Value:
            if isinstance(value, Slots):
                return Slots(np.broadcast_to(value.index, whole))
            return np.broadcast_to(value, whole)

        call: tuple[Any, ...] = (name, *operands)
        match call:
            case "SECOND", _, kept:
                return spread(kept)
            case "SWITCH", Slots() as test, yes, no:
                return self.tape.emit(Do.SWITCH, yes, no, test)
            case "SWITCH", test, yes, no if np.all(test) or not np.any(test):
                return spread(yes if np.all(test) else no)
            case "SWITCH", test, yes, no:
                return Slots(np.where(test, self.tape.index(yes), self.tape.index(no)))
            case "POW", base, power if _always(power, 2):
                return spread(self.tape.emit(Do.MUL, base, base))
            case "ADD" | "SUB" | "MUL" | "TRUEDIV", kept, other if _always(other, _NEUTRAL[name]):
                return spread(kept)
            case "ADD" | "MUL", other, kept if _always(other, _NEUTRAL[name]):
                return spread(kept)
        if name not in Do.__members__:
            raise NotImplementedError(f"The tape has no instruction for {name.lower()}.")
        return self.tape.emit(Do[name], *operands)

    def _kernel(self, function: Any, parameters: Slots, data: list[Any]) -> list[Value]:
        given = self.tape.emit(Do.COPY, parameters)
        data = [np.array(array, order="C") for array in data]
        if (key := (function, given.index.flat[0], *(it.tobytes() for it in data))) in self._called:
            return self._called[key]
        out = self.tape.reserve((shape(parameters)[0] + 1, shape(parameters)[1]))
        self.tape.steps.append(
            lambda values: partial(
                function, view(values, given), view(values, out), np.empty(0), *data
            )
        )
        result = Slots(out.index[0])
        for parameter, slope in zip(parameters.index, out.index[1:], strict=True):
            if not self.tape.is_constant(parameter):
                result = self.tape.emit(Do.CHAIN, Slots(parameter), result, Slots(slope))
        return self._called.setdefault(key, [result, Slots(out.index[1:])])

    def _random(self, op: Any, size: Any, parameters: list[Value]) -> Slots:
        if self._rng is None:
            raise ValueError(f"The graph draws from {op}, so its tape needs a generator.")
        size = None if size is None else tuple(size)
        if size is None:
            out = self.tape.reserve(np.broadcast_shapes(*map(shape, parameters[-op.ndim_supp :])))
            size = None if op.ndim_supp else shape(out)
        else:
            out = self.tape.reserve(size + (shape(parameters[-1])[-1:] if op.ndim_supp else ()))

        def draw(values: Floats) -> None:
            given = [values[it.index] if isinstance(it, Slots) else it for it in parameters]
            # A vague prior reaches 0 and infinity. With a size, so does NumPy, where Python raises.
            with np.errstate(all="ignore"):
                values[out.index] = op.rng_fn(self._rng, *map(np.asarray, given), size)

        self.tape.steps.append(lambda values: partial(draw, values))
        return out


def _always(value: Value, number: float) -> bool:
    return not isinstance(value, Slots) and bool(np.all(value == number))


def _perform(node: Any, inputs: list[Any]) -> list[Any]:
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, inputs, outputs)
    return [cell[0] for cell in outputs]
