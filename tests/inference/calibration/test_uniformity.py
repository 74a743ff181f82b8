import numpy as np
import pytest
from scipy import stats

from parabayes.inference.calibration.outcome import _fault
from parabayes.inference.calibration.replicate import RANKED, rank
from parabayes.inference.calibration.uniformity import below, uniform


@pytest.mark.parametrize("size", [30, 500])
def test_the_band_holds_whole_ecdfs_as_often_as_it_says_and_agrees_with_the_test(size):
    law, samples = uniform(size), np.random.default_rng(1).integers(RANKED + 1, size=(3000, size))
    lower, upper = law.band(0.95)
    ecdfs = np.array([below(it) for it in samples]) / size
    outside = ((ecdfs < lower - 1e-9) | (ecdfs > upper + 1e-9)).any(axis=1)
    assert stats.binomtest(int(outside.sum()), len(samples), 0.05).pvalue > 0.001
    assert np.array_equal(outside, [law.p_value(it) <= 0.05 for it in samples])


@pytest.mark.parametrize(
    ("shift", "scale", "fault"),
    [(0.5, 1, "high"), (-0.5, 1, "low"), (0, 0.6, "narrow"), (0, 1.7, "wide")],
)
def test_a_wrong_posterior_is_found_and_named(shift, scale, fault):
    rng = np.random.default_rng(1)
    ranks = np.array(
        [rank(rng.normal(), rng.normal(shift, scale, RANKED), rng) for _ in range(300)]
    )
    assert uniform(300).p_value(ranks) < 0.001
    assert _fault(ranks) == f"the posterior is too {fault}"


def test_ties_leave_ranks_uniform():
    rng = np.random.default_rng(1)
    ranks = np.array([rank(it[0], it[1:], rng) for it in rng.integers(2, size=(500, RANKED + 1))])
    assert stats.chisquare(np.bincount(ranks // 10)).pvalue > 0.001
