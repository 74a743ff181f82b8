"""Maximum likelihood with the groups' effects integrated out, and where plain ML goes astray."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import expit, logsumexp

import parabayes as pb
from parabayes.inference.results import pick
from tests.inference.counts.trials import Shape
from tests.support import CASES, classical, estimate, field

MARGINAL = "marginal-ml"


def said(results, words):
    return [it for it in results.attrs["warnings"] if words in it]


def test_tiny_groups():
    """The reference is SciPy's, by quadrature. The survey was simulated with k = 1."""
    results = classical(pb.Complete(), CASES / "tiny_groups.csv")
    assert estimate(results, "k", "ml") == pytest.approx(1.448, abs=5e-4)
    row = pick(results, "k", MARGINAL)
    assert row["estimate"] == pytest.approx(0.81809, abs=1e-4)
    assert row["lower"] < 1 < row["upper"]
    assert estimate(results, "log_likelihood", MARGINAL) == pytest.approx(-541.537, abs=1e-3)
    assert said(results, "ml puts k at 1.45 and marginal-ml at 0.818")


def test_the_grouse():
    results = classical(
        pb.Complete(), field("grouse_ticks.csv"), columns={"group": "location+year"}
    )
    found = [estimate(results, it, MARGINAL) for it in ("k", "mean_spread", "log_likelihood")]
    assert found == pytest.approx([2.22554, 1.54720, -943.2346], abs=1e-4)
    assert estimate(results, "k", "ml") == pytest.approx(3.3436, abs=1e-4)
    assert not said(results, "converge")


def test_large_groups_give_no_warning():
    results = classical(pb.Truncated(), "tahiti")
    assert estimate(results, "k", MARGINAL) == pytest.approx(0.2115, abs=0.001)  # the posterior's
    assert not said(results, MARGINAL)


def test_a_search_that_has_converged_is_not_said_to_have_failed():
    results = classical(pb.Complete(), CASES / "false_nonconvergence.csv")
    assert estimate(results, "k", "ml") == pytest.approx(3.068872, abs=1e-5)
    assert not said(results, "converge")


def test_one_group_of_ones_is_left_out_of_the_pooled_detection():
    table = pb.read_counts(CASES / "one_group_of_ones.csv")
    results = classical(pb.Truncated(), table)
    others = [it for it in table.groups if it != "C"]
    seen = np.array([estimate(results, "positives", "observed", it) for it in others])
    carriers = seen / [estimate(results, "detection", "ml", it) for it in others]
    row = pick(results, "detection", "ml")
    assert row["estimate"] == pytest.approx(seen.sum() / carriers.sum())
    assert row["note"] == "without C, where every count is 1"


def test_two_effects_and_a_profile_against_scipy_on_a_grid():
    hosts = Shape(12, 25, 1.5, 0.8, k=1).survey(
        (rng := np.random.default_rng(1)), k=rng.lognormal(0, 0.8, 12)
    )
    counts, z = hosts["count"].to_numpy().reshape(12, 25), np.linspace(-5, 5, 41)
    values, position = np.unique(counts, return_inverse=True)
    times = np.array([np.bincount(it, minlength=len(values)) for it in position])
    weight = stats.norm.logpdf(z) + np.log(z[1] - z[0])

    def deviance(log_k, centre, spread, k_spread):
        mean, k = np.exp(centre + spread * z)[:, None, None], np.exp(log_k + k_spread * z)[:, None]
        terms = stats.nbinom.logpmf(values, k, k / (k + mean)) @ times.T
        return -2 * logsumexp(terms + (weight + weight[:, None])[..., None], axis=(0, 1)).sum()

    best = optimize.minimize(lambda it: deviance(*it), [0, 1.5, 0.8, 0.8])
    results = classical(pb.Complete(k="hierarchical"), hosts[["group", "count"]])
    row = pick(results, "k", MARGINAL)
    assert row["estimate"] == pytest.approx(np.exp(best.x[0]), abs=0.05 * row["sd"])
    assert estimate(results, "k_spread", MARGINAL) == pytest.approx(best.x[3], abs=0.02)
    assert estimate(results, "log_likelihood", MARGINAL) == pytest.approx(-best.fun / 2, abs=0.05)
    held = optimize.minimize(lambda it: deviance(np.log(row["upper"]), *it), best.x[1:])
    twelve_groups = 12 * np.log1p(stats.t.ppf(0.975, 11) ** 2 / 11)
    assert held.fun - best.fun == pytest.approx(twelve_groups, abs=0.1)


def test_true_negatives_against_scipy_on_a_grid():
    hosts = Shape(15, 60, 2.5, 0.6, k=2).survey(np.random.default_rng(2), true_negative=True)
    counts, z = hosts["count"].to_numpy().reshape(15, 60), np.linspace(-5, 5, 61)
    weight = stats.norm.logpdf(z) + np.log(z[1] - z[0])
    zeros = (counts == 0).sum(axis=1)

    def deviance(log_k, centre, spread, logit, logit_spread):
        k, excess = np.exp(log_k), np.exp(centre + spread * z)
        mean = excess + 1
        for _ in range(40):  # the mean that gives this positive mean
            mean = (excess + 1) * (1 - (k / (k + mean)) ** k)
        law = stats.nbinom(k, (k / (k + mean))[:, None, None])
        positive = (law.logpmf(counts) * (counts > 0)).sum(axis=-1)[:, None]
        share = expit(logit + logit_spread * z)[:, None]
        terms = zeros * np.log(share + (1 - share) * law.pmf(0)) + (60 - zeros) * np.log1p(-share)
        return (
            -2 * logsumexp(terms + positive + (weight + weight[:, None])[..., None], (0, 1)).sum()
        )

    best = optimize.minimize(lambda it: deviance(*it), [0.7, 2.5, 0.6, -0.85, 0.5], tol=1e-2)
    results = classical(pb.ZeroInflated(), hosts[["group", "count"]])
    row = pick(results, "k", MARGINAL)
    assert row["estimate"] == pytest.approx(np.exp(best.x[0]), abs=0.05 * row["sd"])
    assert estimate(results, "log_likelihood", MARGINAL) == pytest.approx(-best.fun / 2, abs=0.05)
