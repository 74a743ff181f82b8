"""The classical estimators, against the papers' printed tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.data.bundled.catalogue import published
from parabayes.data.counts.table import select_groups
from parabayes.inference.counts.classical import truncated_moments
from parabayes.inference.results import pick
from tests.support import classical, estimate, field_counts, frequencies, simulated_hosts


@pytest.fixture(scope="module")
def tahiti():
    return classical(pb.Truncated(), "tahiti")


class TestPichon1980:
    def test_table_1(self, tahiti):
        printed = published("tahiti-estimates").set_index(["group", "method"])
        printed.loc[("Vairao 1950", "method-c"), ["k", "k_sd"]] = 0.3683, 0.0911  # errata
        printed.loc[("Arue 1964", "brass"), "k"] = 0.3420
        for (group, method), row in printed.iterrows():
            k, w = (pick(tahiti, name, method, group) for name in "kw")
            # The paper worked from unrounded means and sds, and printed them to two decimals.
            assert (k["estimate"], k["sd"]) == pytest.approx((row["k"], row["k_sd"]), abs=5e-4)
            assert (w["estimate"], w["sd"]) == pytest.approx((row["w"], row["w_sd"]), abs=3e-5)

    def test_moments_do_not_apply_where_the_paper_leaves_them_out(self, tahiti):
        rows = tahiti.query("quantity == 'k' and method == 'moments' and estimate.isna()")
        assert set(rows["group"]) == {"Pirae 1964", "Papeari 1964", "Paea 1964", "Faaa 1964"}
        assert (rows["note"] != "").all()

    def test_pools(self, tahiti):
        found = [estimate(tahiti, "k", method) for method in ("moments", "brass", "method-c")]
        assert found == pytest.approx([0.2130, 0.1842, 0.3009], abs=5e-5)

    def test_table_6(self):
        printed = published("efficiencies").set_index(["mean", "k", "method"])["efficiency_percent"]
        for method, value in {"moments": 23.5, "brass": 35.5, "method-c": 37.0}.items():
            printed[128, 0.1, method] = value  # errata
        assert len(printed) == 120
        for method, rows in printed.reset_index().groupby("method"):
            mean, k = rows["mean"].to_numpy(float), rows["k"].to_numpy()
            found = 100 * truncated_moments.efficiency(method, k / (k + mean), k)
            np.testing.assert_allclose(found, rows["efficiency_percent"], atol=0.15)

    @pytest.mark.parametrize(
        ("group", "figures"),
        [
            ("Vairao 1950", (0.0034169, 87.50, 0.8180, 56.74)),
            ("Vairao 1964", (0.0184417, 15.97, 0.6982, 33.29)),
        ],
    )
    def test_k_fixed_and_matched_to_the_mean(self, group, figures):
        results = classical(pb.Truncated(k=0.3), "vairao")
        found = [
            estimate(results, it, "moments", group) for it in ("w", "mean", "detection", "missed")
        ]
        assert found == pytest.approx(figures, rel=2e-4)

    @pytest.mark.parametrize(
        ("data", "group", "printed"),
        [
            (
                "tahiti",
                "Vairao 1950",
                {
                    "1": 16.96,
                    "2": 10.99,
                    "7": 4.67,
                    "11-20": 26.82,
                    "101-200": 35.29,
                    "201-300": 17.19,
                },
            ),
            (
                "tahiti",
                "Vairao 1964",
                {"1": 9.80, "2": 6.25, "10": 1.82, "11-20": 12.52, "101-200": 2.55},
            ),
            (
                "blood-volumes",
                "Iripau 1972 20 mm3",
                {"1": 11.01, "5": 3.61, "11-20": 14.01, "101-200": 2.76},
            ),
            (
                "blood-volumes",
                "Namumanga 1973 60 mm3",
                {"1": 9.75, "11-20": 15.78, "101-200": 25.67, "901-1000": 1.65},
            ),
        ],
    )
    def test_expected_frequencies_of_tables_2_to_4(self, data, group, printed):
        results = classical(pb.Truncated(k=0.3), data, expected=True)
        found = [estimate(results, "frequency", "moments", group, count=it) for it in printed]
        assert found == pytest.approx(list(printed.values()), abs=0.015)

    def test_k_of_0_3_fits_vairao_and_the_rivals_do_not(self):
        """The braces that pooled the classes are lost, so each χ² is matched within its freedom."""
        fixed = classical(pb.Truncated(k=0.3), "tahiti")
        series = classical(pb.Truncated(family="log-series"), "tahiti")
        printed = (
            published("tahiti-chi-squares").query("group == 'Vairao 1950'").set_index("family")
        )
        for family, results, method in [
            ("nb", fixed, "moments"),
            ("log-normal", fixed, "ml"),
            ("log-series", series, "moments"),
        ]:
            chi2, p = (
                estimate(results, it, method, "Vairao 1950", family=family)
                for it in ("chi2", "chi2_p")
            )
            assert chi2 == pytest.approx(printed.loc[family, "chi2"], rel=0.1)
            assert (p > 0.1) if family == "nb" else (p < 0.001)

    def test_the_log_normal_has_the_printed_geometric_mean_and_variance(self, tahiti):
        """Table 2 gives 30.92 and 0.592, from the counts before they were put in classes."""
        median, sd = (
            estimate(tahiti, it, "ml", "Vairao 1950", family="log-normal")
            for it in ("median", "log10_sd")
        )
        assert (median, sd**2) == pytest.approx((30.92, 0.592), rel=0.07)

    def test_the_log_normal_variance_of_table_3_is_an_erratum(self, tahiti):
        assert (
            2.5
            < 1.319 / estimate(tahiti, "log10_sd", "ml", "Vairao 1964", family="log-normal") ** 2
            < 3.5
        )


class TestPichon1975:
    @pytest.fixture(scope="class")
    @staticmethod
    def results():
        return classical(pb.Ingestion(), "ingestion", expected=True)

    def test_table_2(self, results):
        printed = published("ingestion-estimates").set_index(["group", "method"])
        printed.loc[("CP/E", "moments"), "k"] = 0.793  # errata
        sds = {("AP/R", "moments"): 0.3244, ("AA/E", "zero-class"): 0.2103}
        sds |= {("CP/E", "zero-class"): 0.1910, ("AP/E", "zero-class"): 0.2137}
        for (group, method), row in printed.iterrows():
            found = pick(results, "k", method, group)
            # The scanned classes of three experiments differ from the printed totals and sd.
            slack = 0.05 if group in ("AA/E", "CP/N", "AP/K") else 0.002
            assert found["estimate"] == pytest.approx(row["k"], rel=slack), (group, method)
            if (group, method) != ("CP/E", "moments"):  # printed for the wrong k
                expected = sds.get((group, method), row["k_sd"])
                assert found["sd"] == pytest.approx(expected, rel=max(slack, 0.02)), (group, method)

    def test_table_3(self):
        table = select_groups(pb.load("ingestion"), ["AA/E", "AP/R", "CP/R"])
        results = classical(pb.Complete(), table)
        k = pick(results, "k", "ml")
        assert (k["estimate"], k["sd"]) == pytest.approx((1.2038, 0.1339), abs=1e-4)
        assert estimate(results, "bliss_fisher_chi2", "ml") == pytest.approx(0.968, abs=1e-3)

    @pytest.mark.parametrize(
        ("group", "family", "printed"),
        [
            ("AA/E", "geometric", {0: 39.88, 1: 31.64, 5: 12.54, 11: 3.13}),
            ("AP/R", "geometric", {0: 177.31, 1: 75.89, 4: 5.95}),
            ("AP/R", "poisson", {0: 146.67, 1: 109.77, 4: 1.92}),
            ("CP/R", "geometric", {0: 144.82, 1: 62.57, 3: 11.68}),
            ("CP/R", "poisson", {0: 119.16, 1: 90.66, 3: 8.75}),
            ("AP/E", "geometric", {0: 19.20, 1: 17.65, 19: 3.91}),
            ("CP/E", "geometric", {0: 23.53, 1: 21.01, 19: 2.74}),
            # Printed as 24.04, 14.90 and 5.73. These follow from the printed N and R.
            ("CP/N", "geometric", {x: 514 * (1 - 0.95326) * 0.95326**x for x in (0, 10, 30)}),
            ("AP/K", "geometric", {0: 8.40, 10: 6.77, 30: 4.40}),
        ],
    )
    def test_expected_frequencies_of_the_annexes(self, results, group, family, printed):
        found = [
            estimate(results, "frequency", "ml", group, family=family, count=str(it))
            for it in printed
        ]
        assert found == pytest.approx(list(printed.values()), abs=0.015)

    def test_the_chi_square_of_ap_r(self, results):
        """The paper pooled from 5 up. We pool from 4, so that every class expects five."""
        rows = results.query("quantity == 'frequency' and group == 'AP/R'")
        observed = rows.query("method == 'observed'")["estimate"].to_numpy()
        expected = rows.query("family == 'geometric'")["estimate"].to_numpy()

        def chi2(classes):
            pooled = (np.add.reduceat(it, range(classes)) for it in (observed, expected))
            return stats.chisquare(*pooled).statistic

        assert chi2(6) == pytest.approx(4.27, abs=0.01)
        ours = [
            estimate(results, it, "ml", "AP/R", family="geometric") for it in ("chi2", "chi2_df")
        ]
        assert ours == pytest.approx([chi2(5), 3])
        assert estimate(results, "chi2_p", "ml", "AP/R", family="poisson") < 0.01

    def test_no_winner_is_named_at_a_low_mean(self, results):
        assert "cannot tell" in pick(results, "geometric_vs_poisson", "ml", "AP/Rt")["note"]
        assert (
            "favours the geometric" in pick(results, "geometric_vs_poisson", "ml", "AP/K")["note"]
        )

    def test_the_corn_borers_common_k(self):
        results = classical(pb.Complete(), field_counts("corn_borers"))
        assert estimate(results, "k", "ml") == pytest.approx(1.47145, abs=1e-4)


def test_indices_match_their_definitions_on_single_hosts():
    hosts = simulated_hosts(np.random.default_rng(3), [6], 0.4, 200)
    x, results = np.sort(hosts["count"].to_numpy()), classical(pb.Complete(), hosts)
    expected = {
        "variance_to_mean": x.var(ddof=1) / x.mean(),
        "poulin_d": 1 - 2 * np.cumsum(x).sum() / (x.mean() * len(x) * (len(x) + 1)),
        "hoover": np.abs(x - x.mean()).sum() / (2 * x.sum()),
    }
    assert {it: estimate(results, it, "observed") for it in expected} == pytest.approx(expected)


@pytest.mark.parametrize("method", truncated_moments.METHODS)
def test_standard_errors_match_the_spread_over_simulated_surveys(method):
    rng, w, k, hosts, surveys = np.random.default_rng(4), 0.2, 0.8, 4000, 400
    x = rng.negative_binomial(k, w, (surveys, 2 * hosts))
    x = np.array([row[row > 0][:hosts] for row in x])
    _, found = truncated_moments.estimate(method, x.mean(1), x.var(1, ddof=1), (x == 1).mean(1))
    variance = truncated_moments.covariance(method, np.array(w), np.array(k))[1, 1] / hosts
    assert found.std() == pytest.approx(variance**0.5, rel=4 / np.sqrt(2 * surveys))


def test_the_chi_square_test_has_its_stated_size():
    hosts = simulated_hosts(np.random.default_rng(5), [8] * 300, 0.5, 300)
    p = classical(pb.Truncated(k=0.5), hosts).query("quantity == 'chi2_p' and family == 'nb'")
    rejected = (p.dropna(subset="group")["estimate"] < 0.1).mean()
    assert rejected == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 300))


def test_a_method_that_lacks_its_figures_says_so():
    results = classical(pb.Truncated(), frequencies({"1": 30, "2-5": 25, "6-20": 12, "21+": 3}))
    row = pick(results, "k", "method-c")
    assert pd.isna(row["estimate"])
    assert "printed mean" in row["note"]
