"""The worst of many parameters is found, as ArviZ finds it by looking at each."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from parabayes.inference.sampling.diagnostics import Diagnostics


@pytest.mark.parametrize("chains", [1, 4])
@pytest.mark.parametrize("fault", ["none", "slow", "apart", "wider", "stuck"])
def test_the_worst_figures_are_arviz_s(fault, chains):
    draws = np.random.default_rng(1).normal(size=(150, chains, 301))
    half = draws[77, 0, :150]
    half[:] = {
        "none": half,
        "slow": lfilter([0.3], [1, -0.95], half),
        "apart": half + 1,
        "wider": half * 3,
        "stuck": 0,
    }[fault]
    found = Diagnostics.measure({"x": np.moveaxis(draws, 0, -1)}, np.zeros((chains, 301), bool))
    apart = draws if chains > 1 else draws[..., :300].reshape(-1, 2, 150)
    assert found.r_hat == pytest.approx(array_stats.rhat(apart).max(), abs=1e-3)
    assert found.ess_bulk == array_stats.ess(draws, method="bulk").min()
    assert found.ess_tail == array_stats.ess(draws, method="tail", prob=(0.05, 0.95)).min()
