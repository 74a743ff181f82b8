"""One contract, for every specification: it is a plain PyMC model, and the tape is that model."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import parabayes as pb
from parabayes.data.counts.table import select_groups
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.specification import Specification
from tests.support import fit, frequencies, monte_carlo_error, simulated_hosts

VOLUMES = simulated_hosts(np.random.default_rng(1), [2, 9, 30], 0.5, 60).assign(
    volume=[1, 2.5] * 90
)

CASES = [
    (pb.Truncated(), "tahiti"),
    (
        pb.Truncated(k="hierarchical", priors={"k": "Gamma(2, 4)", "k_spread": "HalfCauchy(1)"}),
        "tahiti",
    ),
    (pb.Truncated(k="by:period", family="sichel"), "tahiti"),
    (pb.Truncated(k="trend", family="poisson-lognormal"), "tahiti"),
    (pb.Truncated(use_means=True, priors={"k": "Uniform(0, 3)"}), "tahiti"),
    (pb.ZeroInflated(k="separate"), "vairao"),
    (pb.ZeroInflated(volume_law="independent", efficiency=0.9), VOLUMES),
    (pb.Complete(family="geometric", volume_law="independent"), VOLUMES),
    (pb.Ingestion(family="nb"), "ingestion"),
    (pb.Prevalence(), "simulated-by-age"),
    (pb.Eradication(control_start=2015), "simulated-series"),
]


@pytest.mark.parametrize(("specification", "data"), CASES)
def test_the_tape_is_the_model_s_own_density(specification, data):
    model = specification.build(data)
    sampler = Sampler(model)
    theirs = model.logp_dlogp_function(ravel_inputs=True, mode="FAST_COMPILE")
    theirs.set_extra_values({})
    for point in np.random.default_rng(1).normal(0, 0.7, (3, sampler.density.size)):
        (value, gradient), expected = sampler.density.with_gradient()(point), theirs(point)
        assert value == pytest.approx(expected[0], rel=1e-11)
        np.testing.assert_allclose(gradient, expected[1], rtol=1e-8, atol=1e-8)
    assert Specification.from_json(specification.to_json()) == specification


@pytest.mark.study
def test_pymc_s_own_functions_work_on_the_model():
    table = frequencies({"1": 30, "2": 14, "3": 9, "4-10": 20, "11+": 6})
    with pb.Truncated().build(table):
        prior = pm.sample_prior_predictive(20, random_seed=1)
        idata = pm.sample(
            500,
            tune=500,
            chains=2,
            cores=1,
            nuts_sampler="pymc",
            random_seed=1,
            target_accept=0.9,
            progressbar=False,
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    assert (prior["prior_predictive"]["frequency"].sum("class") == 79).all()
    assert (predicted["posterior_predictive"]["frequency"].sum("class") == 79).all()

    k, mean = (idata["posterior"][it].to_numpy().reshape(2, 500) for it in ("k", "mean"))
    above = stats.nbinom.sf(np.array([0, 1, 2, 3, 10, np.inf])[:, None, None], k, k / (k + mean))
    chances = -np.diff(above, axis=0) / above[0]
    expected = np.einsum("c,c...->...", table["frequency"], np.log(chances))
    np.testing.assert_allclose(idata["log_likelihood"]["frequency"].squeeze(), expected)
    ones = predicted["posterior_predictive"]["frequency"].to_numpy()[..., 0, 0]
    assert ones.mean() == pytest.approx(79 * chances[0].mean(), abs=4 * monte_carlo_error(ones))

    ours = fit(pb.Truncated(), table).idata["posterior"]["k"]
    error = np.hypot(monte_carlo_error(k), monte_carlo_error(ours))
    assert k.mean() == pytest.approx(float(ours.mean()), abs=4 * error)


def test_the_density_of_other_frequencies():
    model = pb.Complete(k=0.5).build(frequencies({0: 5, 1: 3, 4: 2}))
    other = np.array([[1, 0, 2, 0, 1]])
    law = stats.nbinom(0.5, 0.2)
    expected = law.logpmf(0) + 2 * np.log(law.pmf(2) + law.pmf(3)) + law.logsf(4)
    density = pm.logp(model["frequency"], other)
    assert density.eval({model["mean"]: [2.0]}, mode="FAST_COMPILE") == pytest.approx([expected])


def test_the_hierarchy_s_prior_does_not_depend_on_the_data():
    """The offsets that are sampled do, and must cancel."""
    draws = Sampler(pb.ZeroInflated(k="hierarchical").build(VOLUMES)).prior(
        3000, np.random.default_rng(1)
    )
    standard = [
        np.log(draws["excess"][:, 2] / draws["excess_median"]) / draws["excess_spread"],
        np.log(draws["k_group"][:, 0] / draws["k"]) / draws["k_spread"],
    ]
    assert min(stats.kstest(it, "norm").pvalue for it in standard) > 0.001


@pytest.mark.parametrize(
    ("make", "data", "words"),
    [
        (lambda: pb.Complete(family="log-series"), "vairao", "no probability of zero"),
        (pb.ZeroInflated, "tahiti", "no zeros are recorded"),
        (pb.ZeroInflated, "tahiti-summaries", "number examined"),
        (pb.Truncated, frequencies({0: 12}), "no positive"),
        (pb.Truncated, frequencies({"0-4": 12, "5+": 3}), "mixes zeros"),
        (lambda: pb.Truncated(k="hierarchical"), "vairao", "at least 3 groups"),
        (lambda: pb.Truncated(k="trend"), "vairao", "at least 3 groups"),
        (lambda: pb.Truncated(k="by:colour"), "tahiti", "no column 'colour'"),
        (
            lambda: pb.Truncated(k="by:period"),
            select_groups(pb.load("tahiti"), ["Arue 1964"]),
            "two levels",
        ),
        (lambda: pb.Truncated(k="shared"), "tahiti", "Unknown k"),
        (lambda: pb.Truncated(k=0), "tahiti", "above 0"),
        (lambda: pb.Truncated(k="nan"), "tahiti", "above 0"),
        (lambda: pb.Truncated(k=0.3, family="sichel"), "tahiti", "no k to fix"),
        (lambda: pb.Truncated(k="separate", family="poisson"), "tahiti", "no k to share"),
        (lambda: pb.Truncated(family="zipf"), "tahiti", "Unknown family"),
        (lambda: pb.Truncated(unit_volume=0), "tahiti", "above 0"),
        (lambda: pb.Truncated(efficiency=80), "tahiti", "at most 1"),
        (
            lambda: pb.Truncated(family="sichel", volume_law="independent"),
            "tahiti",
            "shared volume law",
        ),
        (lambda: pb.Truncated(use_means=True), "blood-volumes", "Iripau 1972 40 mm3"),
        (lambda: pb.Truncated(use_means=True), VOLUMES, "needs printed means"),
        (lambda: pb.Truncated(priors={"k": "Weibull(1, 2)"}), "tahiti", "Unknown prior"),
        (lambda: pb.Truncated(priors={"k": "Normal(0, 1)"}), "tahiti", "cannot take"),
        (
            lambda: pb.Truncated(priors={"k": "LogNormal(0, -1)"}),
            "tahiti",
            "sigma must be positive",
        ),
        (lambda: pb.Truncated(priors={"k": "LogNormal(0, abs(1))"}), "tahiti", "Cannot read"),
        (lambda: pb.Truncated(priors={"k_spread": "HalfNormal(1)"}), "tahiti", "no prior named"),
        (pb.Truncated, pd.DataFrame({"count": [1, 2], "volume": [20, 0]}), "volume"),
    ],
)
def test_impossible_requests_say_why(make, data, words):
    with pytest.raises(pb.InputError, match=words):
        make().build(data)
