"""The share of the heaviest fifth, against sorted hosts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.counts.top_share import shares
from parabayes.models.counts.design import Parameters
from parabayes.models.model import accept
from tests.inference.regression.surveys import bundled
from tests.support import estimate, fit


def exact(chances):
    """From the probabilities of 0, 1, 2, …"""
    counts, heavier = np.arange(len(chances)), chances[::-1].cumsum()[::-1] - chances
    return counts @ np.clip(0.2 - heavier, 0, chances) / (counts @ chances)


@pytest.mark.parametrize(("gamma", "tolerance"), [(True, 1e-4), (False, 2e-3)])
@pytest.mark.parametrize("model", [pb.Complete(), pb.Truncated(), pb.ZeroInflated()])
@pytest.mark.parametrize(("means", "k"), [((0.05, 3), 0.3), ((40, 900), 0.1), ((6, 150), 20)])
def test_it_is_that_of_scipy_s_probabilities(model, means, k, gamma, tolerance):
    """Without `gamma`, it is summed as for the families that have no closed form."""
    design, hosts = accept(model, "vairao").likelihood.design, np.array([30.0, 70])
    design = replace(design, family=replace(design.family, gamma=gamma))
    negative = np.array([[0.1, 0.5]]) if design.zeros == "inflated" else None
    whole, own = shares(design, Parameters(np.log([means]), (np.full((1, 2), k),), negative), hosts)
    chances = stats.nbinom.pmf(np.arange(300_000)[:, None], k, k / (k + np.array(means)))
    if negative is not None:
        chances *= 1 - negative
        chances[0] += negative[0]
    weight = hosts / (1 - chances[0]) if design.zeros == "truncated" else hosts
    assert own[0] == pytest.approx([exact(it) for it in chances.T], abs=tolerance)
    assert whole.draws[0] == pytest.approx(exact(chances @ weight / weight.sum()), abs=tolerance)


@pytest.mark.parametrize("mean", [1e-3, 2, 2e5])
@pytest.mark.parametrize(
    ("family", "law"),
    [("poisson", stats.poisson), ("geometric", lambda m: stats.nbinom(1, 1 / (1 + m)))],
)
def test_so_it_is_where_k_is_fixed(family, law, mean):
    design = accept(pb.Complete(family=family), "vairao").likelihood.design
    whole, _ = shares(design, Parameters(np.log([[mean, mean]]), ()), np.ones(2))
    assert whole.draws[0] == pytest.approx(exact(law(mean).pmf(np.arange(5_000_000))), abs=1e-4)


def test_with_or_without_covariates_it_is_near_the_hosts_own():
    counts = np.sort(bundled()["count"])
    seen = counts[-len(counts) // 5 :].sum() / counts.sum()
    for model in (pb.Complete(), pb.Complete(mean="~ poly(log(age), 2)")):
        results = fit(model, "simulated-hosts", chains=1, draws=200, tune=200).summary()
        row = results[results["quantity"] == "top_share"].iloc[0]
        assert abs(estimate(results, "top_share") - seen) < 3 * row["sd"]
