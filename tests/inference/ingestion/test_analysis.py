import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import logsumexp

import parabayes as pb
from parabayes.inference.results import NUMBERS, pick
from tests.support import classical, estimate, fit, frequencies, monte_carlo_error, simulated_hosts

COUNTS = {0: 17, 1: 16, 2: 9, 3: 8, 4: 4, 6: 2, 9: 1}


def test_the_geometric_posterior_matches_a_quadrature():
    x, f = np.array([*COUNTS.items()]).T

    def density(mean):
        likelihood = stats.geom.logpmf(x + 1, 1 / (1 + mean)) @ f
        return np.exp(likelihood + 100) * stats.lognorm.pdf(mean, 3.5, scale=np.exp(2))

    whole, share = (
        integrate.quad(it, 0.3, 10)[0] for it in (density, lambda m: density(m) * m / (1 + m))
    )
    run = fit(pb.Ingestion(), frequencies(COUNTS))
    error = monte_carlo_error(run.idata["posterior"]["detection"][..., 0])
    assert estimate(run.summary(), "detection") == pytest.approx(share / whole, abs=4 * error)


@pytest.mark.parametrize("counts", [COUNTS, {0: 60, 1: 8, 2: 4, 5: 3, 12: 2, 40: 1}])
def test_the_bayes_factor_matches_a_ratio_of_quadratures(counts):
    x, f = np.array([*counts.items()]).T
    log_k, log_mean = np.linspace(-6, 9, 601), np.linspace(-3, 5, 401)
    k = np.exp(log_k)[:, None, None]
    logs = stats.nbinom.logpmf(x, k, k / (k + np.exp(log_mean)[:, None])) @ f
    by_k = logsumexp(logs + stats.norm.logpdf(log_mean, 2, 3.5), axis=1)
    expected = by_k[240] - logsumexp(by_k + stats.norm.logpdf(log_k, -1, 2), b=0.025)
    summary = fit(pb.Ingestion(family="nb"), frequencies(counts)).summary()
    assert np.log(estimate(summary, "bayes_factor")) == pytest.approx(expected, abs=0.3)
    assert "LogNormal(mu=-1, sigma=2)" in pick(summary, "bayes_factor")["note"]


def test_the_paper_s_experiments(ingestion):
    summary = ingestion.summary(at_density=40, meal_volume=2, k_within=1.05)
    assert ingestion.diagnostics.passed
    assert pick(summary, "k")["lower"] < 1 < pick(summary, "k")["upper"]
    k = ingestion.idata["posterior"]["k"]
    assert estimate(summary, "k_near_1") == float(((k > 1 / 1.05) & (k < 1.05)).mean())
    for species in ("Aedes polynesiensis", "Culex pipiens fatigans"):
        volume = estimate(summary, "effective_volume", species=species)
        assert 3 < volume < 6
        assert estimate(summary, "concentration_ratio", species=species) == pytest.approx(
            volume / 2
        )
        predicted = pick(summary, "uptake", species=species)
        assert predicted["lower"] < volume * 40 / 20 < predicted["upper"]
    assert np.isnan(estimate(summary, "effective_volume", species="Aedes aegypti"))
    assert np.isfinite(estimate(summary, "mean", group="AA/E"))
    assert "outside" in ingestion.summary(at_density=5000).attrs["warnings"][-1]


@pytest.mark.parametrize("truncate", [False, True])
def test_the_slope_is_recovered_from_simulated_experiments(truncate):
    rng, density = np.random.default_rng(2), np.geomspace(5, 500, 16)
    volume = np.tile([3.0, 6.0], 8)
    means = volume * 50 / 60 * (density / 50) ** 0.7 * rng.lognormal(0, 0.15, 16)
    hosts = simulated_hosts(rng, means, 1, 150)
    hosts = hosts.assign(
        density=density.repeat(150), species=np.where(volume == 3, "a", "b").repeat(150)
    )
    run = fit(pb.Ingestion(density_volume=60, truncate=truncate), hosts)
    summary = run.summary(at_density=50)
    assert run.diagnostics.passed
    for name, keys, truth in [("slope", {}, 0.7), ("effective_volume", {"species": "b"}, 6)]:
        for method in ("bayes", "least-squares"):
            row = pick(summary, name, method, **keys)
            assert row["estimate"] == pytest.approx(truth, abs=4 * row["sd"])
    assert pick(summary, "slope")["upper"] < 1


@pytest.mark.parametrize(
    ("density", "words"),
    [
        ([0, 0, 5, 5], "above 0.*for a"),
        ([-2, -2, 5, 5], "density"),
        ([1, 2, 5, 5], "two densities"),
    ],
)
def test_impossible_densities(density, words):
    hosts = pd.DataFrame({"group": list("aabb"), "count": [0, 3, 1, 7], "density": density})
    with pytest.raises(pb.InputError, match=words):
        classical(pb.Ingestion(), hosts)


def test_one_density_leaves_the_slope_to_the_prior():
    hosts = simulated_hosts(np.random.default_rng(1), [4, 5, 6], 1, 50).assign(density=20)
    assert any(
        "slope is the prior's" in it for it in fit(pb.Ingestion(), hosts, draws=100).warnings
    )


def test_no_row_is_given_twice():
    hosts = simulated_hosts(np.random.default_rng(1), [4, 0, 6], 1, 50).assign(volume=2)
    results = classical(pb.Ingestion(truncate=True), hosts)
    assert not results.duplicated(
        [it for it in results if it not in NUMBERS and it != "note"]
    ).any()
