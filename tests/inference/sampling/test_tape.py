"""Each of the tape's instructions, against PyTensor's own evaluation and gradient."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

from parabayes.inference.sampling.tape.tape import Tape

FORMULAS = {
    "arithmetic": lambda x: (x + 2) * x / (1 + x**2) - x[0] - 1 / x,
    "powers": lambda x: pt.sqrt(abs(x)) + abs(x) ** x[1] + pt.sqr(x) + pt.sign(x),
    "exponentials": lambda x: pt.exp(x) + pt.log(pt.exp(x)) + pt.log1p(x**2) + pt.expm1(x),
    "logistic": lambda x: pt.sigmoid(8 * x) + pt.softplus(8 * x) + pt.log1mexp(-abs(x)),
    "gamma": lambda x: pt.gammaln(20 * x**2),
    "choices": lambda x: pt.switch(
        (x > 0) & (x <= 1) | pt.eq(x, 3), pt.clip(x, 0.2, 0.8), pt.maximum(x, -1)
    ),
    "a branch that is NaN": lambda x: (
        pt.switch(x > 0, pt.sqrt(abs(x)), x) + pt.switch(x > 99, pt.log(x - 99), 0)
    ),
    "moves": lambda x: (
        pt.concatenate([x[::-1], x[np.array([0, 0, 2])], pt.stack([x[1], 2.0])]) ** 3
    ),
    "reductions": lambda x: (x[:, None] * x).sum(axis=0) + x.prod() + x.mean() + x.max(),
    "products": lambda x: pt.dot(np.arange(15.0).reshape(3, 5), x) * pt.dot(x, x),
    "inner graphs": lambda x: pt.logaddexp(x, x[0]) + pt.logsumexp(x),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_value_and_gradient(name):
    x = pt.vector("x", shape=(5,))
    y = FORMULAS[name](x)
    total = (y * (1 + pt.arange(y.shape[0]))).sum()
    theirs = pytensor.function([x], [total, y], mode="FAST_COMPILE")
    tape, points = Tape({x: (5,)}, [total, y]), np.random.default_rng(1).normal(size=(4, 5))
    with np.errstate(invalid="ignore"):
        for point, found in zip(points, tape.evaluate(points)[1], strict=True):
            np.testing.assert_allclose(found, theirs(point)[1], rtol=1e-12, atol=1e-13)
            steps = [
                (theirs(point + it)[0] - theirs(point - it)[0]) / 2e-6 for it in 1e-6 * np.eye(5)
            ]
            np.testing.assert_allclose(tape.with_gradient()(point)[1], steps, rtol=1e-6, atol=1e-6)


def test_the_log_gamma_over_its_whole_range():
    x, at = pt.scalar("x"), np.geomspace(1e-200, 1e15, 400)
    run = Tape({x: ()}, [pt.gammaln(x)]).with_gradient()
    values, slopes = np.array([(v, g[0]) for v, g in map(run, np.r_[at, 1:12:0.37][:, None])]).T
    np.testing.assert_allclose(
        values, special.gammaln(np.r_[at, 1:12:0.37]), rtol=1e-14, atol=1e-13
    )
    np.testing.assert_allclose(
        slopes, special.digamma(np.r_[at, 1:12:0.37]), rtol=1e-13, atol=1e-13
    )


def test_an_unknown_operation_is_refused_by_name():
    x = pt.scalar("x")
    with pytest.raises(NotImplementedError, match="erf"):
        Tape({x: ()}, [pt.erf(x)])
