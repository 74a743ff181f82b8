"""Runs a tape forward for values, and backward for the gradient.

Every scalar has a slot. An instruction is a row (operation, size, result, a, b, c), in which the
last four are the first of `size` consecutive slots, so that each is a plain loop that runs in
SIMD. A function of one argument leaves its derivative in `partials`.
"""

import math
from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parabayes._types import Floats
from parabayes.models.kernels.compiled import entry, inner, vectorised
from parabayes.models.kernels.simd import exp, expm1, log, log1p
from parabayes.models.kernels.special import log_gamma_and_digamma

type Unsigned = NDArray[np.uint64]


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
    FILL = auto()
    """The one slot a, in every place."""
    GATHER = auto()
    """The slots that `places` lists from a on."""
    SUM = auto()
    """Of all of a, into one slot."""
    LT = auto()
    LE = auto()
    EQ = auto()
    POW = auto()
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    LOG1P = auto()
    EXPM1 = auto()
    SIGMOID = auto()
    SOFTPLUS = auto()
    LOG1MEXP = auto()
    GAMMALN = auto()


@vectorised
def _sum(values: Floats, first: int, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += values[first + i]
    return total


@inner
def _function(do: Any, given: Floats, values: Floats, partials: Floats) -> None:
    size = len(given)
    if do == Do.EXP:
        for i in range(size):
            values[i] = partials[i] = exp(given[i])
    elif do == Do.LOG:
        for i in range(size):
            values[i], partials[i] = log(given[i]), 1 / given[i]
    elif do == Do.SQRT:
        for i in range(size):
            root = math.sqrt(given[i])
            values[i], partials[i] = root, 0.5 / root
    elif do == Do.LOG1P:
        for i in range(size):
            values[i], partials[i] = log1p(given[i]), 1 / (1 + given[i])
    elif do == Do.EXPM1:
        for i in range(size):
            values[i], partials[i] = expm1(given[i]), exp(given[i])
    elif do == Do.SIGMOID:
        for i in range(size):
            small = exp(-abs(given[i]))
            large = 1 / (1 + small)
            values[i], partials[i] = large if given[i] > 0 else small * large, small * large * large
    elif do == Do.SOFTPLUS:
        for i in range(size):
            a, small = given[i], exp(-abs(given[i]))
            values[i] = (a if a > 0 else 0.0) + log1p(small)
            partials[i] = (1.0 if a > 0 else small) / (1 + small)
    elif do == Do.LOG1MEXP:
        for i in range(size):
            a = given[i]
            values[i] = math.log(-math.expm1(a)) if a > -0.7 else math.log1p(-math.exp(a))
            partials[i] = -1 / math.expm1(-a)
    else:
        for i in range(size):
            values[i], partials[i] = log_gamma_and_digamma(given[i])


@entry
def forward(program: Unsigned, places: Unsigned, values: Floats, partials: Floats) -> None:
    """The rows of `program` are unsigned, which spares each index the test for a negative one."""
    for step in range(len(program)):
        do, size, out = np.int64(program[step, 0]), program[step, 1], program[step, 2]
        a, b, c = program[step, 3], program[step, 4], program[step, 5]
        if do == Do.ADD:
            for i in range(size):
                values[out + i] = values[a + i] + values[b + i]
        elif do == Do.SUB:
            for i in range(size):
                values[out + i] = values[a + i] - values[b + i]
        elif do == Do.MUL:
            for i in range(size):
                values[out + i] = values[a + i] * values[b + i]
        elif do == Do.TRUEDIV:
            for i in range(size):
                values[out + i] = values[a + i] / values[b + i]
        elif do == Do.SWITCH:
            for i in range(size):
                yes, no = values[a + i], values[b + i]
                values[out + i] = yes if values[c + i] else no
        elif do == Do.CHAIN or do == Do.COPY:
            for i in range(size):
                values[out + i] = values[b + i]
        elif do == Do.FILL:
            value = values[a]
            for i in range(size):
                values[out + i] = value
        elif do == Do.GATHER:
            for i in range(size):
                values[out + i] = values[places[a + i]]
        elif do == Do.SUM:
            values[out] = _sum(values, a, size)
        elif do == Do.LT:
            for i in range(size):
                values[out + i] = values[a + i] < values[b + i]
        elif do == Do.LE:
            for i in range(size):
                values[out + i] = values[a + i] <= values[b + i]
        elif do == Do.EQ:
            for i in range(size):
                values[out + i] = values[a + i] == values[b + i]
        elif do == Do.POW:
            for i in range(size):
                values[out + i] = values[a + i] ** values[b + i]
        else:
            _function(
                do, values[a : a + size], values[out : out + size], partials[out : out + size]
            )


@entry
def backward(
    program: Unsigned,
    places: Unsigned,
    values: Floats,
    partials: Floats,
    adjoints: Floats,
    result: int,
    gradient: Floats,
) -> None:
    """The derivatives of slot `result` by the first slots, into `gradient`.

    Its rows are those of `forward`, less any whose result has no derivative, and two more columns
    say whether a and b have one. Each adjoint is cleared once it is used, ready for the next call.
    A branch that was not taken may hold NaN, which must not leak through an adjoint of zero.
    """
    adjoints[result] = 1
    for step in range(len(program) - 1, -1, -1):
        do, count, out = np.int64(program[step, 0]), program[step, 1], program[step, 2]
        a, b, c = program[step, 3], program[step, 4], program[step, 5]
        for side in range(2):
            if not program[step, 6 + side]:
                continue
            to, sign = b if side else a, -1.0 if side and do == Do.SUB else 1.0
            if do == Do.ADD or do == Do.SUB or do == Do.COPY or (do == Do.CHAIN and side):
                for i in range(count):
                    adjoints[to + i] += sign * adjoints[out + i]
            elif do == Do.MUL or do == Do.CHAIN or do >= Do.EXP:
                slopes = partials if do >= Do.EXP else values
                other = out if do >= Do.EXP else c if do == Do.CHAIN else a if side else b
                for i in range(count):
                    adjoint, slope = adjoints[out + i], slopes[other + i]
                    adjoints[to + i] += adjoint * slope if adjoint else 0.0
            elif do == Do.TRUEDIV:
                for i in range(count):
                    adjoint, above = adjoints[out + i], -values[out + i]
                    slope = (above if side else 1.0) / values[b + i]
                    adjoints[to + i] += adjoint * slope if adjoint else 0.0
            elif do == Do.SWITCH:
                for i in range(count):
                    adjoint = adjoints[out + i]
                    adjoints[to + i] += adjoint if (values[c + i] == 0) == side else 0.0
            elif do == Do.FILL:
                adjoints[a] += _sum(adjoints, out, count)
            elif do == Do.GATHER:
                for i in range(count):
                    adjoints[places[a + i]] += adjoints[out + i]
            elif do == Do.SUM:
                adjoint = adjoints[out]
                for i in range(count):
                    adjoints[a + i] += adjoint
            else:
                for i in range(count):
                    base, power, adjoint = values[a + i], values[b + i], adjoints[out + i]
                    if adjoint and not side:
                        adjoints[to + i] += adjoint * power * base ** (power - 1)
                    elif adjoint and base > 0:
                        adjoints[to + i] += adjoint * values[out + i] * math.log(base)
        for i in range(np.uint64(1) if do == Do.SUM else count):
            adjoints[out + i] = 0.0
    for i in range(len(gradient)):
        gradient[i], adjoints[i] = adjoints[i], 0.0
