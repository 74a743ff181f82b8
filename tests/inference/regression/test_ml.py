"""Maximum likelihood with formulas, against glmmTMB's values and against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.inference.regression.surveys import linear
from tests.support import classical, estimate, field

COD, GROUSE = "~ length + area + factor(year)", "~ altitude + factor(year)"


def slope(results, term, of="mean"):
    return estimate(results, "coefficient", "ml", of=of, term=term)


@pytest.mark.parametrize(
    ("model", "length", "k", "log_likelihood"),
    [
        (pb.Complete(mean=COD), -0.023348, 0.201747, -2524.8531),
        (pb.Complete(mean=COD, k="~ area"), -0.025008, None, -2492.2936),
        (
            pb.ZeroInflated(mean=COD, true_negative="~ length + factor(year)"),
            -0.030456,
            0.222810,
            -2512.1873,
        ),
        (pb.Truncated(mean=COD), -0.036523, 0.203633, -1735.8652),
        (pb.Truncated(mean=COD, k="~ length"), -0.057979, None, -1734.3013),
    ],
)
def test_the_cod(model, length, k, log_likelihood):
    results = classical(model, field("cod_trypanosomes.csv"))
    assert slope(results, "length") == pytest.approx(length, rel=1e-4)
    assert estimate(results, "log_likelihood", "ml") == pytest.approx(log_likelihood, abs=1e-3)
    assert k is None or estimate(results, "k", "ml") == pytest.approx(k, rel=1e-4)
    if model.k == "~ length":
        assert slope(results, "length", "k") == pytest.approx(-0.030793, rel=1e-4)
    if model.name == "zero-inflated":
        assert slope(results, "year[2000]", "true_negative") == -np.inf
        assert any("year[2000]" in it and "boundary" in it for it in results.attrs["warnings"])


@pytest.mark.parametrize(
    ("random", "altitude", "k", "log_likelihood", "method"),
    [
        ("", -0.0249233, 0.779518, -965.8580, ""),
        (" + (1|brood)", -0.0239833, 3.2764, -889.6050, "quadrature"),
        (" + (1|location/brood)", -0.023678, 3.2930, -888.9084, "Laplace"),
    ],
)
def test_the_grouse(random, altitude, k, log_likelihood, method):
    results = classical(
        pb.Complete(mean=GROUSE + random), field("grouse_ticks.csv"), columns={"group": ""}
    )
    assert slope(results, "altitude") == pytest.approx(altitude, rel=1e-4)
    assert estimate(results, "k", "ml") == pytest.approx(k, rel=1e-4)
    row = pick(results, "log_likelihood", "ml")
    assert row["estimate"] == pytest.approx(log_likelihood, abs=2e-3)
    assert method in row["note"]


def test_uganda_with_slides_as_volume():
    slides = pd.read_csv(field("uganda_hookworm_slides.csv")).groupby(["host", "age", "sex"])[
        "eggs"
    ]
    age = "log((age + 0.5)/10)"
    hosts = slides.agg(count="sum", volume="count").reset_index()
    results = classical(pb.Complete(mean=f"~ {age} + sex", k=f"~ {age}"), hosts)
    found = [slope(results, *it) for it in [(age,), ("sex[M]",), ("Intercept", "k"), (age, "k")]]
    assert found == pytest.approx([0.68967, -0.51727, -2.58980, 0.29403], abs=2e-5)


def test_estimates_and_the_profile_of_k_are_scipy_s():
    hosts = linear(np.random.default_rng(5), 1, 400)
    x = np.c_[np.ones(400), hosts["age"] / 30, hosts["sex"] == "M"]

    def loss(slopes, k):
        return -stats.nbinom.logpmf(hosts["count"], k, k / (k + np.exp(x @ slopes))).sum()

    best = optimize.minimize(lambda it: loss(it[:3], np.exp(it[3])), np.zeros(4))
    results = classical(pb.Complete(mean="~ age + sex"), hosts)
    found = [slope(results, it) for it in ("Intercept", "age", "sex[M]")]
    assert found == pytest.approx(best.x[:3] / [1, 30, 1], rel=1e-3)
    for end in pick(results, "k", "ml")[["lower", "upper"]]:
        at_end = optimize.minimize(loss, best.x[:3], args=(end,)).fun
        assert 2 * (at_end - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.03)
    plain = estimate(classical(pb.Complete(), hosts), "k", "ml")
    assert estimate(results, "k_unadjusted", "ml") == pytest.approx(plain, rel=1e-4)


def test_with_no_terms_it_is_the_marginal_ml_of_the_model_with_no_formula():
    hosts = linear(np.random.default_rng(6), 30, 12)
    ours, theirs = (classical(it, hosts) for it in (pb.Complete(mean="~ 1"), pb.Complete()))
    for name in ("k", "mean_spread", "log_likelihood"):
        assert estimate(ours, name, "ml") == pytest.approx(
            estimate(theirs, name, "marginal-ml"), rel=2e-3
        )


@pytest.mark.parametrize(
    "family", ["nb", "geometric", "poisson", "log-series", "poisson-lognormal"]
)
def test_a_factor_for_the_group_gives_the_free_means_fit_on_binned_classes(family):
    fits = (pb.Truncated(mean="~ group", family=family), pb.Truncated(family=family))
    ours, theirs = (estimate(classical(it, "vairao"), "log_likelihood", "ml") for it in fits)
    assert ours == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "fate"), [(pb.Complete, "no lower bound"), (pb.Truncated, "left out")]
)
def test_a_level_with_only_zeros_is_named(model, fate):
    hosts = linear(np.random.default_rng(7), 3, 80)
    hosts.loc[hosts["group"] == "g1", "count"] = 0
    warnings = classical(model(mean="~ group"), hosts).attrs["warnings"]
    assert any("The term group has only zeros in g1" in it and fate in it for it in warnings)


def test_counts_with_no_aggregation_put_k_on_its_boundary():
    rng = np.random.default_rng(8)
    hosts = pd.DataFrame({"age": rng.uniform(0, 1, 300), "count": rng.binomial(8, 0.4, 300)})
    results = classical(pb.Complete(mean="~ age"), hosts)
    row = pick(results, "k", "ml")
    assert (row["estimate"], row["upper"], row["note"]) == (np.inf, np.inf, "boundary")
    assert 5 < row["lower"] < np.inf
    assert np.isfinite(pick(results, "coefficient", "ml", term="age")["sd"])
