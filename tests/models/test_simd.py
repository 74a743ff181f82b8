"""exp and log in SIMD, against NumPy's."""

import numba
import numpy as np
import pytest

from parabayes.models.kernels import simd

SIZES = np.r_[np.geomspace(1e-320, 1e308, 20_000), np.linspace(0, 3, 3001), np.inf, np.nan]


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_they_are_exact_to_the_last_digits(name):
    function, at = getattr(simd, name), np.r_[SIZES, -SIZES]
    ours = numba.njit(lambda values: np.array([function(it) for it in values]))(at)
    with np.errstate(all="ignore"):
        theirs = getattr(np, name)(at)
    np.testing.assert_allclose(ours, theirs, rtol=1e-15, atol=1e-307 * (name == "exp"))
