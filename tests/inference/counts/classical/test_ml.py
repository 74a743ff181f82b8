"""Maximum likelihood, against values from SciPy's optimiser and from R's glmmTMB 1.1.5."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.support import classical, estimate, field_counts, frequencies, simulated_hosts


def log_likelihood(results):
    return estimate(results, "log_likelihood", "ml")


class TestTahiti:
    def test_the_common_k(self):
        results = classical(pb.Truncated(), "tahiti")
        k = pick(results, "k", "ml")[["estimate", "sd", "lower", "upper"]]
        assert list(k) == pytest.approx([0.2154, 0.0195, 0.1777, 0.2542], abs=1e-4)
        assert log_likelihood(results) == pytest.approx(-6174.458, abs=1e-3)
        assert estimate(results, "homogeneity_chi2", "ml") == pytest.approx(21.19, abs=0.01)
        assert estimate(results, "homogeneity_p", "ml") == pytest.approx(0.020, abs=5e-4)

    def test_each_survey_alone(self):
        results = classical(pb.Truncated(), "tahiti-all")
        alone = {"Vairao 1950": 0.2800, "Papara 1953": 0.3276, "Faaa 1964": 0.0053, "Paea 1954": 0}
        assert {it: estimate(results, "k", "ml", it) for it in alone} == pytest.approx(
            alone, abs=1e-4
        )
        assert "boundary" in pick(results, "k", "ml", "Paea 1954")["note"]
        assert "boundary" not in pick(results, "k", "ml", "Faaa 1964")["note"]
        assert estimate(results, "k", "ml") == pytest.approx(0.1953, abs=1e-4)

    def test_by_period_and_by_trend(self):
        results = classical(pb.Truncated(k="by:period"), "tahiti")
        for level, expected in {"before": (0.2700, 0.0263), "after": (0.1382, 0.0290)}.items():
            row = pick(results, "k", "ml", level=level)
            assert (row["estimate"], row["sd"]) == pytest.approx(expected, abs=1e-4)
        ratio = pick(results, "k_ratio", "ml", level="after")
        assert ratio["lower"] < ratio["estimate"] == pytest.approx(0.1382 / 0.27, abs=1e-3)
        assert ratio["upper"] < 1
        assert log_likelihood(results) == pytest.approx(-6168.9, abs=0.05)
        trend = classical(pb.Truncated(k="trend"), "tahiti")
        assert log_likelihood(trend) == pytest.approx(-6168.2, abs=0.05)

    def test_with_printed_means(self):
        results = classical(pb.Truncated(use_means=True), "tahiti")
        assert estimate(results, "k", "ml") == pytest.approx(0.218, abs=1e-3)

    def test_from_summaries_alone(self):
        k = pick(classical(pb.Truncated(), "tahiti-summaries"), "k", "ml")
        assert (k["estimate"], k["sd"]) == pytest.approx((0.318, 0.033), abs=1e-3)

    def test_a_sichel_for_each_survey(self):
        nb, sichel = (
            classical(pb.Truncated(k="separate", family=it), "tahiti") for it in ("nb", "sichel")
        )
        assert log_likelihood(sichel) - log_likelihood(nb) == pytest.approx(18, abs=1)
        assert estimate(sichel, "detection", "ml", "Vairao 1950") == pytest.approx(0.95, abs=0.01)
        assert estimate(nb, "detection", "ml", "Vairao 1950") == pytest.approx(0.80, abs=0.01)


def test_vairao_with_its_zeros():
    results = classical(pb.ZeroInflated(), "vairao")
    assert estimate(results, "k", "ml") == pytest.approx(0.2759, abs=1e-4)
    for method in ("ml", "zero-class"):
        found = [estimate(results, "true_negative", method, f"Vairao {it}") for it in (1950, 1964)]
        assert found == pytest.approx([0.611, 0.809], abs=5e-4)


def test_ingestion():
    results = classical(pb.Ingestion(family="nb"), "ingestion")
    k = pick(results, "k", "ml")
    assert (k["estimate"], k["sd"]) == pytest.approx((1.0138, 0.0361), abs=1e-4)
    assert log_likelihood(results) == pytest.approx(-6752.865, abs=1e-3)
    assert estimate(results, "homogeneity_chi2", "ml") == pytest.approx(12.13, abs=0.01)
    alone = [estimate(results, "k", "ml", it) for it in ("AP/R", "CP/R")]
    assert alone == pytest.approx([1.3721, 1.4589], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "model", "k", "expected"),
    [
        ("mbita", pb.Complete, 0.110637, -4501.462),
        ("mbita", pb.Truncated, 0.051783, -2741.314),
        ("hookworm_eggs", pb.Complete, 0.085643, -4965.998),
        ("hookworm_eggs", pb.Truncated, 0.092008, -3709.305),
        ("corn_borers", pb.Complete, 1.47145, -974.2265),
        ("corn_borers", pb.Truncated, 2.10943, -700.810),
        ("head_lice", pb.Complete, 0.138176, -2324.843),
        ("head_lice", pb.Truncated, 0.0038, -1581.439),
    ],
)
def test_real_surveys_against_glmmtmb(name, model, k, expected):
    results = classical(model(), field_counts(name))
    assert estimate(results, "k", "ml") == pytest.approx(k, abs=1e-4)
    assert log_likelihood(results) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["mbita", "head_lice"])
def test_one_share_of_true_negatives_is_on_the_boundary(name):
    results = classical(pb.ZeroInflated(true_negative="common"), field_counts(name))
    row = pick(results, "true_negative", "ml")
    assert row["estimate"] == 0
    assert "boundary" in row["note"]
    assert "below zero" in pick(results, "true_negative", "zero-class")["note"]
    assert any("no excess zeros" in it for it in results.attrs["warnings"])


def test_mbita_with_a_share_for_each_village():
    results = classical(pb.ZeroInflated(), field_counts("mbita"))
    assert log_likelihood(results) == pytest.approx(-4408.15, abs=0.01)
    assert estimate(results, "excess_zeros_p", "ml") < 1e-6


@pytest.mark.parametrize(
    ("family", "expected"), [("sichel", -2320.100), ("poisson-lognormal", -2342.946)]
)
def test_heavier_tails_on_the_head_lice(family, expected):
    results = classical(pb.Complete(family=family), field_counts("head_lice"))
    assert log_likelihood(results) == pytest.approx(expected, abs=1e-3)


class TestBoundaries:
    def test_toward_the_log_series(self):
        results = classical(pb.Truncated(), frequencies({1: 20, 2: 5, 3: 2, 10: 1, 50: 1}))
        k, missed = pick(results, "k", "ml"), pick(results, "missed", "ml")
        assert (k["estimate"], k["lower"]) == (0, 0)
        assert "boundary" in k["note"]
        assert np.isnan([k["sd"], missed["estimate"]]).all()
        assert log_likelihood(results) == pytest.approx(-45.924507, abs=1e-6)

    def test_toward_the_poisson(self):
        table = {0: 5, 1: 25, 2: 40, 3: 25, 4: 5}
        results = classical(pb.Complete(), frequencies(table))
        k = pick(results, "k", "ml")
        assert (k["estimate"], k["upper"]) == (np.inf, np.inf)
        assert "boundary" in k["note"]
        poisson = stats.poisson.logpmf(list(table), 2) @ list(table.values())
        assert log_likelihood(results) == pytest.approx(poisson, abs=1e-6)

    @pytest.mark.parametrize("model", [pb.Truncated, pb.Complete, pb.ZeroInflated])
    def test_groups_with_no_positives_or_only_ones_do_not_stop_the_rest(self, model):
        hosts = simulated_hosts(np.random.default_rng(1), [5, 20], 0.5, 300, true_negative=0.3)
        odd = pd.DataFrame({"group": ["empty"] * 9 + ["ones"] * 6, "count": [0] * 12 + [1] * 3})
        with_odd, without = classical(model(), pd.concat([hosts, odd])), classical(model(), hosts)
        assert estimate(with_odd, "k", "ml") == pytest.approx(
            estimate(without, "k", "ml"), rel=0.03
        )
        warnings = " ".join(with_odd.attrs["warnings"])
        assert "No positives in empty" in warnings
        assert "1 in the group ones" in warnings
        assert "converge" not in warnings


def test_a_frequency_table_is_its_rows():
    table = {1: 30, 2: 10, 5: 2}
    rows = pd.DataFrame({"count": np.repeat(list(table), list(table.values()))})
    first, second = classical(pb.Truncated(), frequencies(table)), classical(pb.Truncated(), rows)
    pd.testing.assert_frame_equal(first, second)
    assert estimate(first, "positives", "observed") == 42


@pytest.mark.parametrize("law", ["shared", "independent"])
def test_volume_laws_and_efficiency_against_scipy(law):
    rng = np.random.default_rng(2)
    volume = rng.choice([20, 40, 100], 600)

    def counts(mean, k):
        ratio = volume / 10
        k = k * ratio if law == "independent" else k
        return stats.nbinom(k, k / (k + mean * ratio * 0.8))

    x = counts(2, 0.4).rvs(random_state=rng)
    best = optimize.minimize(
        lambda it: -counts(*np.exp(it)).logpmf(x).sum(), [0, 0], method="Nelder-Mead", tol=1e-9
    )
    model = pb.Complete(volume_law=law, unit_volume=10, efficiency=0.8)
    results = classical(model, pd.DataFrame({"count": x, "volume": volume}))
    found = [estimate(results, it, "ml") for it in ("mean", "k")]
    assert found == pytest.approx(np.exp(best.x), rel=1e-5)
    assert log_likelihood(results) == pytest.approx(-best.fun)
    assert any("volume of 10" in it for it in results.attrs["notes"])


def test_the_approximation_for_summaries_keeps_its_coverage():
    """400 simulated villages with one true k, each reduced to three figures and fitted alone."""
    hosts = simulated_hosts(np.random.default_rng(6), [12] * 400, 0.5, 400).query("count > 0")
    by_group = hosts.groupby("group")["count"]
    printed = by_group.agg(
        positive="size", ones=lambda it: (it == 1).sum(), mean="mean"
    ).reset_index()
    results = classical(pb.Truncated(), printed)
    alone = results.query("quantity == 'k' and method == 'ml'").dropna(subset="group")
    covered = ((alone["lower"] < 0.5) & (alone["upper"] > 0.5)).mean()
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 400))
    pooled = pick(results, "k", "ml")
    assert pooled["estimate"] == pytest.approx(0.5, abs=3 * pooled["sd"])


class TestAwkwardGroups:
    hosts = simulated_hosts(np.random.default_rng(1), [2, 6, 25], 0.45, 200)
    with_empty = pd.concat([hosts, pd.DataFrame({"group": "empty", "count": [0] * 40})])

    def test_a_group_of_zeros_moves_neither_the_trend_nor_the_tests(self):
        first, second = (
            classical(pb.Complete(k="trend"), it) for it in (self.hosts, self.with_empty)
        )
        for name in ("k", "k_slope", "homogeneity_p"):
            assert estimate(second, name, "ml") == pytest.approx(
                estimate(first, name, "ml"), abs=1e-4
            )
        assert "not identified" in pick(second, "k", "ml", "empty")["note"]

    def test_a_group_of_zeros_has_no_zero_inflated_estimates(self):
        first, second = (classical(pb.ZeroInflated(), it) for it in (self.hosts, self.with_empty))
        assert np.isnan(estimate(second, "mean", "ml", "empty"))
        carriers = 600 * estimate(first, "true_prevalence", "ml")
        assert estimate(second, "true_prevalence", "ml") == pytest.approx(carriers / 640, abs=1e-4)

    def test_a_group_whose_zeros_were_left_out_is_named(self):
        results = classical(pb.ZeroInflated(), self.hosts.query("group != 'g1' or count > 0"))
        assert any("No zeros are recorded in g1" in it for it in results.attrs["warnings"])

    def test_a_class_that_holds_zeros_and_positives(self):
        results = classical(
            pb.ZeroInflated(k=1.0), frequencies({"0-4": 300, "5-9": 40, "10-19": 35, "20+": 25})
        )
        mean, negative = (estimate(results, it, "ml") for it in ("mean", "true_negative"))
        law = stats.nbinom(1, 1 / (1 + mean))
        missed = 300 * (1 - negative) * law.pmf(0) / (negative + (1 - negative) * law.cdf(4))
        assert estimate(results, "missed", "ml") == pytest.approx(missed)
        assert np.isnan(estimate(results, "prevalence", "observed"))

    def test_a_profile_does_not_stop_at_a_lesser_maximum(self):
        """On a grid in SciPy, the deviance at σ(0) = 0 is 2.04."""
        results = classical(pb.ZeroInflated(), frequencies({0: 30, 4: 1}))
        assert pick(results, "true_negative", "ml")["lower"] == 0
