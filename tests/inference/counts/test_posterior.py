"""Posteriors of the count models, against quadrature, simulation and real surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import parabayes as pb
from parabayes.data.counts.table import select_groups
from parabayes.inference.results import pick
from tests.support import (
    estimate,
    field_counts,
    fit,
    frequencies,
    monte_carlo_error,
    simulated_hosts,
)


def agrees(run, name, expected, rounding=0.0):
    draws = run.idata["posterior"][name].to_numpy().squeeze()
    return draws.mean() == pytest.approx(expected, abs=4 * monte_carlo_error(draws) + rounding)


def test_the_hierarchical_posterior_matches_a_quadrature(tahiti):
    """SciPy's negative binomial on a grid of k and of each group's log(M/k), integrated in turn
    over the groups' means and the hyperpriors."""
    table = tahiti.table
    log_k, odds = np.linspace(-2.1, -1.1, 31), np.exp(np.linspace(2, 7, 161))
    k = np.exp(log_k)[:, None]
    law = stats.nbinom(k[..., None], 1 / (1 + odds[:, None]))
    found = law.sf(0)
    excess = np.log(k * odds / found[..., 0] - 1)
    centre, spread = np.meshgrid(np.linspace(1, 5.5, 46), np.linspace(0.3, 3, 55))
    joint = stats.norm.logpdf(centre, 2, 3.5) + stats.halfnorm.logpdf(spread, scale=2)
    joint = joint.ravel() + stats.norm.logpdf(log_k, -1, 2)[:, None]
    population = stats.norm.pdf(excess[..., None], centre.ravel(), spread.ravel())
    for group in range(len(table.groups)):
        own = (table.group == group) & (table.frequency > 0)
        chances = (law.sf(table.low[own] - 1) - law.sf(table.high[own])) / found
        logs = np.log(chances + 1e-300) @ table.frequency[own]
        weights = np.exp(logs - logs.max()) * np.gradient(excess, axis=1)
        joint += np.log(np.einsum("ko,koh->kh", weights, population))
    weights = np.exp(joint - logsumexp(joint))
    assert agrees(tahiti, "k", weights.sum(axis=1) @ k[:, 0])
    assert agrees(tahiti, "excess_spread", weights.sum(axis=0) @ spread.ravel())
    squares = tahiti.idata["posterior"]["k"].to_numpy() ** 2
    assert squares.mean() == pytest.approx(
        weights.sum(axis=1) @ k[:, 0] ** 2, abs=4 * monte_carlo_error(squares)
    )


def test_the_tahiti_reference_posterior():
    """It was confirmed with Stan and JAGS. Its hierarchy is on log(M/k), and ours is on the log of
    the positive mean less 1, so the last digit may differ."""
    run = fit(pb.Truncated(priors={"k": "LogNormal(mu=0, sigma=1.5)"}), "tahiti")
    summary = run.summary()
    assert agrees(run, "k", 0.2115, rounding=0.001)
    assert list(pick(summary, "k")[["sd", "lower", "upper"]]) == pytest.approx(
        [0.0195, 0.174, 0.251], abs=0.003
    )
    assert estimate(summary, "detection", group="Vairao 1950") == pytest.approx(0.709, abs=0.003)


def test_the_default_fit_is_clean(tahiti):
    from arviz_stats.base import array_stats

    assert tahiti.diagnostics.divergences == 0
    assert tahiti.diagnostics.r_hat <= 1.01
    assert tahiti.settings.draws == 1000
    assert array_stats.ess(tahiti.idata["posterior"]["k"].to_numpy()) >= 1500
    assert not any("identified" in it for it in tahiti.warnings)


def test_each_group_s_figures_follow_from_its_draws(tahiti):
    posterior, summary = tahiti.idata["posterior"], tahiti.summary(interval=0.8, k_above=0.2)
    k, mean = posterior["k"].to_numpy(), posterior["mean"].sel(group="Arue 1964").to_numpy()
    w = k / (k + mean)
    expected = {"w": w, "detection": 1 - w**k, "positive_mean": mean / (1 - w**k)}
    for name, draws in expected.items():
        row = pick(summary, name, group="Arue 1964")
        assert (row["estimate"], row["lower"]) == pytest.approx(
            (draws.mean(), np.quantile(draws, 0.1))
        )
    row, law = pick(summary, "missed", group="Arue 1964"), stats.nbinom(89, 1 - w**k)
    assert row["estimate"] == pytest.approx(law.mean().mean())
    error = 4 * np.sqrt(0.1 * 0.9 / k.size)
    assert law.cdf(row["lower"] - 1).mean() - error < 0.1 < law.cdf(row["lower"]).mean() + error
    assert estimate(summary, "k_above") == (k > 0.2).mean()


@pytest.mark.parametrize(
    ("k", "rows"),
    [
        ("hierarchical", ["k", "k_spread", "k_new"]),
        ("trend", ["k", "k_slope"]),
        ("by:period", ["k", "k_ratio", "k_lower"]),
        ("separate", []),
        (0.3, ["detection"]),
    ],
)
def test_every_way_of_sharing_k_passes_on_tahiti(k, rows):
    run = fit(pb.Truncated(k=k), "tahiti")
    summary = run.summary()
    assert run.diagnostics.passed
    assert set(rows) <= set(summary.query("group.isna() and method == 'bayes'")["quantity"])
    keys = [it for it in summary if it not in ("estimate", "sd", "lower", "upper", "note")]
    assert not summary.duplicated(keys).any()
    if k == "by:period":
        assert estimate(summary, "k_lower", level="after") > 0.99
    if k in ("hierarchical", "separate", "trend"):
        assert estimate(summary, "k", group="Faaa 1964") < estimate(
            summary, "k", group="Papara 1953"
        )


ORDINARY = [
    *((pb.Truncated(), it) for it in ("mbita", "hookworm_eggs", "corn_borers", "head_lice")),
    (pb.ZeroInflated(), "mbita"),
    (pb.Complete(family="sichel"), "head_lice"),
    (pb.Truncated(family="sichel"), "tahiti"),
    (pb.Truncated(family="poisson-lognormal"), "tahiti"),
]
BUNDLED = [
    *(
        (pb.Truncated(k=it), "tahiti")
        for it in ("common", "hierarchical", "separate", "trend", "by:period")
    ),
    (pb.ZeroInflated(), "vairao"),
    (pb.Ingestion(), "ingestion"),
    (pb.Ingestion(family="nb"), "ingestion"),
]


def ordinary(name):
    return name if name in ("tahiti", "vairao", "ingestion") else field_counts(name)


@pytest.mark.parametrize(("model", "name"), ORDINARY)
def test_default_settings_pass_on_real_surveys(model, name):
    assert fit(model, ordinary(name)).diagnostics.passed


@pytest.mark.study
@pytest.mark.parametrize(("model", "name"), ORDINARY + BUNDLED)
def test_default_settings_pass_whatever_the_seed(model, name):
    table = ordinary(name)
    assert [
        seed for seed in range(2, 8) if not fit(model, table, seed=seed).diagnostics.passed
    ] == []


def test_printed_means_in_the_likelihood():
    assert agrees(
        fit(pb.Truncated(use_means=True), "tahiti", draws=500), "k", 0.214, rounding=0.0015
    )


def test_a_flat_likelihood_is_called_out():
    run = fit(pb.Truncated(), select_groups(pb.load("tahiti-all"), ["Paea 1954"]))
    assert run.diagnostics.passed
    assert any("not identified toward 0" in it and "prior" in it for it in run.warnings)
    assert "median" in pick(run.summary(), "missed")["note"]
    poisson_like = fit(pb.Complete(), frequencies({0: 14, 1: 27, 2: 27, 3: 18, 4: 9, 5: 4, 6: 1}))
    assert any("not identified toward infinity" in it for it in poisson_like.warnings)


def test_zeros_are_set_aside_and_counted():
    hosts = simulated_hosts(np.random.default_rng(1), [3, 9, 20], 0.4, 200)
    hosts = pd.concat(
        [hosts, pd.DataFrame({"group": ["none"] * 5 + ["ones"] * 2, "count": [0] * 5 + [1] * 2})]
    )
    run = fit(pb.Truncated(), hosts)
    assert run.diagnostics.passed
    assert estimate(run.summary(), "zeros_set_aside", "observed") == (hosts["count"] == 0).sum()
    assert list(run.idata["posterior"]["group"]) == ["g0", "g1", "g2", "ones"]
    assert any("No positives in none" in it for it in run.warnings)


def test_the_zero_inflated_figures(vairao):
    posterior, summary = (
        vairao.idata["posterior"].sel(group="Vairao 1950"),
        vairao.summary(concentrations=[2]),
    )
    k, mean, negative = (posterior[it].to_numpy() for it in ("k", "mean", "true_negative"))
    unseen = (1 - negative) * (k / (k + mean)) ** k
    expected = {
        "true_prevalence": 1 - negative,
        "zero_is_carrier": unseen / (unseen + negative),
        "missed": 570 * unseen / (unseen + negative),
        "concentration_density": stats.gamma.pdf(2, k, scale=mean / k),
    }
    assert vairao.diagnostics.passed
    for name, draws in expected.items():
        assert estimate(summary, name, group="Vairao 1950") == pytest.approx(draws.mean())
    assert estimate(summary, "prevalence", "observed", "Vairao 1950") == 255 / 825


def _concentrations(family, rng, size):
    """Hosts' Poisson means, of mean 1, and the true shapes."""
    if family == "sichel":
        law = stats.geninvgauss(-0.3, 0.4)
        return law.rvs(size, random_state=rng) / law.mean(), {"omega": 0.4, "gamma": -0.3}
    if family == "poisson-lognormal":
        return rng.lognormal(-0.72, 1.2, size), {"sigma": 1.2}
    k = {"nb": 0.6, "geometric": 1, "poisson": 1e9}[family]
    return rng.gamma(k, 1 / k, size), {"k": k} if family == "nb" else {}


@pytest.mark.parametrize("model", [pb.Truncated, pb.ZeroInflated, pb.Complete])
@pytest.mark.parametrize("family", ["nb", "geometric", "poisson", "sichel", "poisson-lognormal"])
def test_parameters_are_recovered_from_simulated_classes(model, family):
    rng, group = np.random.default_rng(7), np.repeat([0, 1, 2], 1500)
    concentration, truth = _concentrations(family, rng, len(group))
    negative = 0 if model is pb.Complete else 0.35
    x = rng.poisson(concentration * np.array([3, 8, 15])[group]) * (
        rng.random(len(group)) >= negative
    )
    count = np.select([x > 60, x > 20, x > 10], ["61+", "21-60", "11-20"], x.astype(str))
    hosts = (
        pd.DataFrame({"group": group, "count": count}).value_counts(sort=False).rename("frequency")
    )
    summary = fit(model(family=family), hosts.reset_index(), draws=250, tune=250).summary()
    rows = [(name, None, value) for name, value in truth.items()] + [("mean", "1", 8)]
    rows += [("true_negative", "2", negative)] if model is pb.ZeroInflated else []
    for name, at, value in rows:
        sd = pick(summary, name, group=at)["sd"]
        for method in ("bayes", "ml"):
            assert estimate(summary, name, method, at) == pytest.approx(value, abs=4 * sd), (
                name,
                method,
            )


def test_the_log_series_has_no_detection_rate():
    x = stats.logser(0.9).rvs(2000, random_state=1)
    summary = fit(pb.Truncated(family="log-series"), pd.DataFrame({"count": x})).summary()
    w = pick(summary, "w")
    assert w["estimate"] == pytest.approx(0.1, abs=4 * w["sd"])
    assert np.isnan(estimate(summary, "detection"))
