"""The classical estimates from summaries of sites."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.data.support import FILES
from tests.inference.sites.surveys import hosts, summed
from tests.models.sites.test_law import urn
from tests.support import classical, estimate, field

TREND = pb.Complete(k="trend", k_spread=0)


def best_k(log_likelihood):
    found = optimize.minimize_scalar(lambda it: -log_likelihood(np.exp(it)), (-2, -1), tol=1e-9)
    return np.exp(found.x)


def test_ml_is_the_urn_s_and_binomial_is_scipy_s():
    sites = summed(hosts(1, sites=6, size=30)).assign(volume=[1, 2] * 3)
    n, j, t = (sites[it].to_numpy() for it in ("examined", "positive", "total"))
    for law, ratio in (("shared", np.ones(6)), ("independent", sites["volume"].to_numpy())):
        results = classical(pb.Complete(volume_law=law), sites)

        def exact(k, ratio=ratio):
            return sum(urn(n[at], t[at], k * ratio[at])[j[at]] for at in range(6))

        def usual(k, ratio=ratio):
            return stats.binom.logpmf(j, n, 1 - (1 + t / n / k / ratio) ** -(k * ratio)).sum()

        for method, function in (("ml", exact), ("binomial", usual)):
            row = pick(results, "k", method)
            assert row["estimate"] == pytest.approx(best_k(function), rel=1e-5)
            drops = [function(row["estimate"]) - function(row[it]) for it in ("lower", "upper")]
            assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "method", "expected"),
    [
        ("mbita", "ml", [0.109570, 0.1006, 0.1192, 0.063983, 0.417601]),
        ("mbita", "binomial", [0.119432, 0.1083, 0.1316, 0.068313, 0.387861]),
        ("senegal_haematobium", "binomial", [0.327727, 0.2994, 0.3586, 0.075034, 0.394979]),
    ],
)
def test_real_surveys_give_the_reference_values(name, method, expected):
    path, columns = field(f"{name}_sites.csv"), {} if name == "mbita" else {"abundance": "mean"}
    k = pick(classical(pb.Complete(), path, columns=columns), "k", method)
    trend = classical(TREND, path, columns=columns)
    assert [k["lower"], k["upper"]] == pytest.approx(expected[1:3], abs=6e-5)
    found = [k["estimate"], estimate(trend, "a", method), estimate(trend, "b", method)]
    assert found == pytest.approx([expected[0], *expected[3:]], abs=3e-6)


def test_the_lines_say_nearly_what_their_hosts_do():
    """The hosts' estimate is efficient, so the two differ by the root of the gap in variance."""
    scores = []
    for seed in range(4):
        rows = hosts(seed)
        lines = pick(classical(pb.Complete(), summed(rows)), "k", "ml")
        each = pick(classical(pb.Complete(), rows), "k", "marginal-ml")
        ratio = lines["sd"] / lines["estimate"] / (each["sd"] / each["estimate"])
        assert 1 < ratio < 1.2
        gap = np.log(lines["estimate"] / each["estimate"])
        scores.append(gap / (each["sd"] / each["estimate"] * np.sqrt(ratio**2 - 1)))
    assert np.sum(np.square(scores)) < stats.chi2.ppf(0.999, len(scores))


def test_small_sites_bias_the_usual_fit_and_not_the_exact_one():
    results = classical(pb.Complete(), summed(hosts(1, sites=400, size=6)))
    exact, usual = (pick(results, "k", it) for it in ("ml", "binomial"))
    assert abs(exact["estimate"] - 0.3) < 3 * exact["sd"]
    assert usual["estimate"] - 0.3 > 3 * usual["sd"]


def test_totals_under_a_plain_header_are_read_as_such():
    row = pick(classical(pb.Complete(), FILES / "site_totals.csv"), "k", "ml")
    assert row["lower"] < 0.25 < row["upper"] < 0.3


@pytest.mark.parametrize(("digits", "standard_errors"), [(0, 0.5), (1, 0.1), (2, 0.01)])
def test_rounding_moves_k_less_than_is_said(digits, standard_errors):
    sites = summed(hosts(2, size=130, median=8))
    printed = sites.assign(abundance=(sites.pop("total") / 130).round(digits))
    exact = pick(classical(pb.Complete(), summed(hosts(2, size=130, median=8))), "k", "ml")
    results = classical(pb.Complete(), printed)
    [said] = [it for it in results.attrs["notes"] if "nearest whole total" in it]
    moved = abs(estimate(results, "k", "ml") / exact["estimate"] - 1)
    assert moved < float(re.search(r"move by ([\d.]+)%", said)[1]) / 100
    assert moved < standard_errors * exact["sd"] / exact["estimate"]


def test_means_that_are_not_of_whole_counts_hardly_matter():
    sites = summed(hosts(3))
    nudged = sites["total"] + np.random.default_rng(1).uniform(0, 0.99, len(sites))
    results = classical(pb.Complete(), sites.drop(columns="total").assign(abundance=nudged / 100))
    exact = pick(classical(pb.Complete(), sites), "k", "ml")
    assert abs(estimate(results, "k", "ml") - exact["estimate"]) < 0.1 * exact["sd"]
    assert any("not of whole counts" in it for it in results.attrs["notes"])


def test_rounding_that_could_matter_is_a_warning():
    sites = summed(hosts(4, sites=40, size=300, median=0.4))
    printed = sites.assign(abundance=(sites.pop("total") / 300).round())
    assert any("more digits" in it for it in classical(pb.Complete(), printed).attrs["warnings"])


def lines(*rows):
    frame = pd.DataFrame(rows, columns=["examined", "positive", "total"])
    return frame.assign(site=[f"s{at}" for at in range(len(rows))])


def test_sites_with_none_or_all_positive_say_what_they_can():
    def k(*rows):
        return pick(classical(pb.Complete(), lines(*rows)), "k", "ml")

    alone = k((100, 30, 400))
    assert k((100, 30, 400), (50, 0, 0))["estimate"] == pytest.approx(alone["estimate"])
    assert k((100, 30, 400), (20, 20, 900))["estimate"] > alone["estimate"]
    assert k((20, 20, 900))["estimate"] == np.inf
    assert urn(20, 900, k((20, 20, 900))["lower"])[20] == pytest.approx(-1.92, abs=0.01)
    assert "not identified" in k((100, 1, 1), (50, 0, 0))["note"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (pb.Truncated(), "Fit the complete model"),
        (pb.ZeroInflated(), "Fit the complete model"),
        (pb.Complete(family="sichel"), "Use --family nb"),
        (pb.Complete(use_means=True), "--use-means is idle"),
        (pb.Complete(k="trend"), "3 sites with positives"),
        (pb.Complete(mean="~ examined"), "a formula needs each host's count"),
    ],
)
def test_what_the_lines_cannot_answer_is_refused(model, words):
    with pytest.raises(pb.InputError, match=words):
        pb.classical(model, lines((100, 30, 400), (50, 0, 0), (60, 2, 9)))
