"""Runs a tape forward for values, and backward for the gradient.

Every scalar has a slot. An instruction is a row (operation, first slot, last slot + 1). A slot's
row in `arguments` names the slots a, b and c that it is computed from, and the forward pass leaves
its derivatives by a and by b in `partials`.
"""

import math
from enum import IntEnum, auto

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.models.kernels.compiled import entry, inner
from parabayes.models.kernels.special import log_gamma_and_digamma


class Do(IntEnum):
    ADD = auto()
    SUB = auto()
    MUL = auto()
    TRUEDIV = auto()
    SWITCH = auto()
    """a where c holds, else b."""
    CHAIN = auto()
    """b, whose derivative by a has been worked out elsewhere and is c."""
    COPY = auto()
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    LT = auto()
    LE = auto()
    EQ = auto()
    POW = auto()
    LOG1P = auto()
    EXPM1 = auto()
    SIGMOID = auto()
    SOFTPLUS = auto()
    LOG1MEXP = auto()
    GAMMALN = auto()


@inner
def _sigmoid(a: float) -> float:
    return 1 / (1 + math.exp(-a))


@inner
def _rare(do: int, a: float, b: float) -> tuple[float, float, float]:
    if do == Do.POW:
        value = a**b
        return value, b * a ** (b - 1), value * math.log(a) if a > 0 else 0.0
    if do == Do.LOG1P:
        return math.log1p(a), 1 / (1 + a), 0.0
    if do == Do.EXPM1:
        return math.expm1(a), math.exp(a), 0.0
    if do == Do.SIGMOID:
        value = _sigmoid(a)
        return value, value * (1 - value if a < 10 else _sigmoid(-a)), 0.0
    if do == Do.SOFTPLUS:
        small = math.exp(-abs(a))
        return max(a, 0.0) + math.log1p(small), (1.0 if a > 0 else small) / (1 + small), 0.0
    if do == Do.LOG1MEXP:
        value = math.log(-math.expm1(a)) if a > -0.7 else math.log1p(-math.exp(a))
        return value, -1 / math.expm1(-a), 0.0
    value, slope = log_gamma_and_digamma(a)
    return value, slope, 0.0


@entry
def forward(program: Ints, arguments: Ints, values: Floats, partials: Floats) -> None:
    for step in range(len(program)):
        do = program[step, 0]
        # Unsigned indices spare the test for negative ones.
        for i in range(np.uint64(program[step, 1]), np.uint64(program[step, 2])):
            a, b = values[arguments[i, 0]], values[arguments[i, 1]]
            if do == Do.ADD:
                result = a + b, 1.0, 1.0
            elif do == Do.SUB:
                result = a - b, 1.0, -1.0
            elif do == Do.MUL:
                result = a * b, b, a
            elif do == Do.TRUEDIV:
                result = a / b, 1 / b, -a / b / b
            elif do == Do.SWITCH:
                result = (a, 1.0, 0.0) if values[arguments[i, 2]] else (b, 0.0, 1.0)
            elif do == Do.CHAIN:
                result = b, values[arguments[i, 2]], 1.0
            elif do == Do.COPY:
                result = a, 1.0, 0.0
            elif do == Do.EXP:
                result = math.exp(a), math.exp(a), 0.0
            elif do == Do.LOG:
                result = math.log(a), 1 / a, 0.0
            elif do == Do.SQRT:
                result = math.sqrt(a), 0.5 / math.sqrt(a), 0.0
            elif do == Do.LT:
                result = 1.0 * (a < b), 0.0, 0.0
            elif do == Do.LE:
                result = 1.0 * (a <= b), 0.0, 0.0
            elif do == Do.EQ:
                result = 1.0 * (a == b), 0.0, 0.0
            else:
                result = _rare(do, a, b)
            values[i], partials[i, 0], partials[i, 1] = result


@entry
def backward(program: Ints, arguments: Ints, partials: Floats, result: int, size: int) -> Floats:
    """The derivatives of slot `result` by the first `size` slots."""
    adjoints = np.zeros(len(arguments))
    adjoints[result] = 1
    for step in range(len(program) - 1, -1, -1):
        for slot in range(program[step, 2] - 1, program[step, 1] - 1, -1):
            i = np.uint64(slot)
            adjoint = adjoints[i]
            # A branch that was not taken may hold NaN, which must not leak through a zero.
            if adjoint != 0:
                adjoints[arguments[i, 0]] += adjoint * partials[i, 0]
                adjoints[arguments[i, 1]] += adjoint * partials[i, 1]
    return adjoints[:size].copy()
