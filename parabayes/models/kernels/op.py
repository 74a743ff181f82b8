"""A compiled kernel as a PyTensor operation, which returns its value and gradient together."""

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from parabayes._types import Tensor
from parabayes.models.kernels.compiled import SOURCE_DIGEST


class Kernel(Op):  # type: ignore[misc]
    """`function(parameters, out, each, *data)`, as `Family` describes it.

    The outputs are one value a column of `parameters`, and its derivatives by that column.
    """

    __props__ = ("function",)

    def __init__(self, function: Callable[..., None]) -> None:
        self.function = function

    def __str__(self) -> str:
        return f"Kernel{{{self.function.__module__}.{self.function.__name__}}}"

    def make_node(self, parameters: Tensor, *data: Any) -> Any:
        inputs = [pt.cast(parameters, "float64"), *map(pt.as_tensor_variable, data)]
        rows, columns = inputs[0].type.shape
        return Apply(self, inputs, [pt.vector(shape=(columns,)), pt.matrix(shape=(rows, columns))])

    def perform(self, node: Any, inputs: Sequence[Any], outputs: Sequence[list[Any]]) -> None:
        parameters, *data = (np.array(array, order="C") for array in inputs)
        out = np.empty((len(parameters) + 1, parameters.shape[1]))
        self.function(parameters, out, np.empty(0), *data)
        outputs[0][0], outputs[1][0] = out[0], out[1:]

    def infer_shape(self, node: Any, shapes: Sequence[Any]) -> list[Any]:
        return [shapes[0][1:], shapes[0]]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True]] + [[False, False]] * (len(node.inputs) - 1)

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        data = [DisconnectedType()() for _ in inputs[1:]]
        if not isinstance(cotangents[1].type, DisconnectedType):
            return [grad_not_implemented(self, 0, inputs[0], "No second derivatives."), *data]
        return [cotangents[0] * outputs[1], *data]


@register_funcify_and_cache_key(Kernel)  # type: ignore[untyped-decorator]
def _for_numba(op: Kernel, node: Any, **_: Any) -> tuple[Any, str]:
    function = op.function

    def kernel(parameters: Any, *data: Any) -> tuple[Any, Any]:
        out = np.empty((len(parameters) + 1, parameters.shape[1]))
        function(np.ascontiguousarray(parameters), out, np.empty(0), *data)
        return out[0], out[1:]

    # PyTensor's default key would not change with the kernel's source.
    return numba_njit(kernel), sha256(f"{op}{SOURCE_DIGEST}".encode()).hexdigest()
