"""What makes the sampler fast leaves the posterior as it is."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.sampling.sampler import Sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.models.counts.bend import MEDIAN, SPREAD, NegativeBend
from parabayes.models.model import Tuning, model_of
from tests.support import fit, monte_carlo_error, simulated_hosts


def test_many_skewed_variables_have_their_known_moments():
    """So many are moved along a normal's exact orbits, which these are far from."""
    shapes = np.linspace(1.5, 9, 60)
    with pm.Model(coords={"it": range(60)}) as model:
        pm.Gamma("x", shapes, 1, dims="it")
    sampler, settings = Sampler(model), Settings.choose(Tuning(), 1)
    points, _ = sampler.nuts(settings, {"x": shapes}, {}, progress=False, cores=1)
    draws = sampler.constrain(points)[0]["x"]
    ranks = stats.gamma.cdf(draws, shapes).reshape(settings.chains, settings.draws, -1)
    for figure, truth in [(ranks, 1 / 2), (ranks < 0.025, 0.025), (ranks > 0.975, 0.025)]:
        figure = figure.mean(axis=-1)
        assert figure.mean() == pytest.approx(truth, abs=4 * monte_carlo_error(figure))


def test_the_bend_s_jacobian_is_its_determinant():
    """Up to the constant that its units give."""
    bend, steps, gaps = NegativeBend(0.05, 0.3, (("k", 2.0),)), 1e-6 * np.eye(3), []
    for point in np.random.default_rng(1).normal([3, 0.5, 0], [4, 2, 1], (30, 3)):
        up, down = (np.array(bend([*(point + it * steps).T])[0]) for it in (1, -1))
        gaps.append(bend([*point])[1] - np.log(np.linalg.det((up - down) / 2e-6)))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("true_negative", [0, 0.4])
def test_the_bend_leaves_the_posterior_as_it_is(true_negative):
    """A prior that is given, though it is the default, turns the bend off."""
    means = np.geomspace(2, 40, 30)
    hosts = simulated_hosts(np.random.default_rng(1), means, 0.4, 20, true_negative)
    bent = fit(pb.ZeroInflated(), hosts)
    straight = fit(pb.ZeroInflated(priors={SPREAD: bent.priors[SPREAD]}), hosts)
    assert [model_of(it.specification, it.table).bend is None for it in (bent, straight)] == [0, 1]
    for name in ("k", MEDIAN, SPREAD):
        one, other = (it.idata["posterior"][name].to_numpy() for it in (bent, straight))
        for cut in np.quantile(other, [0.1, 0.5, 0.9]):
            error = np.hypot(*(monte_carlo_error(1.0 * (it < cut)) for it in (one, other)))
            assert (one < cut).mean() == pytest.approx((other < cut).mean(), abs=4 * error)
