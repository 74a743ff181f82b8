"""The posterior from summaries of sites, and all that follows from a run."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from tests.inference.sites.surveys import hosts, summed
from tests.models.sites.test_law import urn
from tests.support import cli, estimate, fit, monte_carlo_error

ROWS = hosts(1, k=0.2, slope=0.4)
SITES = summed(ROWS)


@pytest.fixture(scope="module")
def common():
    return fit(pb.Complete(), SITES, chains=2)


@pytest.fixture(scope="module")
def trend():
    return fit(pb.Complete(k="trend", k_spread=0), SITES, chains=2)


def flagged(results):
    rows = results[results["note"] == "flagged"]
    return {*rows["group"].fillna(rows["quantity"])}


def test_one_site_s_posterior_is_that_of_a_grid():
    run = fit(pb.Complete(), pd.DataFrame({"examined": [20], "positive": [7], "total": [45]}))
    log_k, log_mean = np.linspace(-6, 3, 120), np.linspace(-3, 9, 240)[:, None]
    k = np.exp(log_k)
    logs = stats.nbinom.logpmf(45, 20 * k, k / (k + np.exp(log_mean)))
    logs += [urn(20, 45, it)[7] for it in k]
    weights = np.exp(logs) * stats.norm.pdf(log_k, -1, 2) * stats.norm.pdf(log_mean, 2, 3.5)
    for name, grid in (("k", log_k), ("mean", log_mean)):
        chains = np.log(run.idata["posterior"][name].to_numpy().reshape(4, -1))
        expected = (weights * grid).sum() / weights.sum()
        assert abs(chains.mean() - expected) < 4 * monte_carlo_error(chains)


def test_a_and_b_give_each_site_s_k_and_hold_the_truth(trend):
    results, draws = trend.summary(), draws_of(trend)
    a = draws["k_group"] / draws["mean"] ** draws["k_slope"][:, None]
    assert a.mean(axis=0) == pytest.approx(estimate(results, "a"))
    for name, truth in (("a", 0.2), ("b", 0.4)):
        for method in ("bayes", "marginal-ml"):
            row = pick(results, name, method)
            assert abs(row["estimate"] - truth) < 3 * row["sd"]
    assert trend.diagnostics.passed
    assert any("cannot test the negative binomial's shape" in it for it in results.attrs["notes"])


def test_checks_and_comparison_find_the_trend(common, trend):
    assert "ppp_k_trend" in flagged(pb.check(common))
    assert not flagged(results := pb.check(trend))
    assert results.query("quantity == 'k_influence'")["group"].tolist() == SITES["group"].tolist()
    compared = pb.compare({"common": common, "trend": trend})
    behind = pick(compared, "elpd_diff", run="common")
    assert behind["estimate"] < -2 * behind["sd"]


def test_a_site_is_left_out_with_its_mean(common):
    """Each site's elpd, by plain importance sampling on the urn and a grid of means."""
    results, draws = pb.check(common), {name: it[::20] for name, it in draws_of(common).items()}
    n, j, t = SITES.loc[SITES["total"].idxmin(), ["examined", "positive", "total"]]
    k, z = draws["k"], np.linspace(-6, 6, 241)[:, None]
    means = draws["mean_median"] * np.exp(draws["mean_spread"] * z)
    totals = np.trapezoid(
        stats.nbinom.pmf(t, n * k, k / (k + means)) * stats.norm.pdf(z), z, axis=0
    )
    inverse = 1 / (totals * np.exp([urn(n, t, it)[j] for it in k]))
    found = estimate(results, "elpd_group", group=SITES["group"][SITES["total"].idxmin()])
    assert found == pytest.approx(-np.log(inverse.mean()), abs=4 * stats.variation(inverse) / 10)


def test_a_site_off_the_curve_is_flagged_among_more_than_replicates_can_tell():
    sites = summed(hosts(2, sites=150))
    sites.loc[7, ["positive", "total"]] = 15, 2000
    run = fit(pb.Complete(), sites, chains=1, draws=400)
    assert flagged(pb.check(run)) & {*sites["group"]} == {"g7"}
    [axes] = pb.plots.prevalence_curve(run).axes
    assert [it.get_text() for it in axes.texts] == ["g7"]


def test_the_curve_and_the_plan_are_the_negative_binomial_s(common):
    draws, [axes] = draws_of(common), pb.plots.prevalence_curve(common).axes
    mean, percent = axes.lines[0].get_data()
    k = np.median(draws["k"])
    assert percent == pytest.approx(100 * (1 - (1 + mean / k) ** -k), rel=0.005)
    doubled = 1 - (1 + 2 * draws["mean"][:, 0] / draws["k"]) ** -draws["k"]
    row = pick(pb.plan(common, volume_ratio=2), "detection", group="g0", law="shared")
    assert row["estimate"] == pytest.approx(doubled.mean(), abs=4 * doubled.std() / 1000**0.5)
    with pytest.raises(pb.InputError, match="no frequencies"):
        pb.plots.rootogram(common)


def test_replicates_are_those_of_hosts_drawn_one_by_one(common):
    drawn = common.idata["posterior_predictive"]
    mean, k = (common.idata["posterior"][it][:, :100].to_numpy() for it in ("mean", "k"))
    chance = 1 - (1 + mean / k[..., None]) ** -k[..., None]
    for name, centre, variance in (
        ("positive", 100 * chance, 100 * chance * (1 - chance)),
        ("total", 100 * mean, 100 * mean * (1 + mean / k[..., None])),
    ):
        z = ((drawn[name].to_numpy() - centre) / np.sqrt(variance)).ravel()
        assert abs(z.mean()) < 4 * stats.sem(z)
        assert abs((z**2).mean() - 1) < 4 * stats.sem(z**2)


def test_a_run_is_saved_reported_and_handed_to_arviz(common, tmp_path):
    common.save(path := tmp_path / "run.nc")
    pd.testing.assert_frame_equal(pb.open_run(path).summary(), common.summary())
    assert cli("report", path, "--out", tmp_path / "report.html").status == 0
    assert "Prevalence against the mean" in (tmp_path / "report.html").read_text("utf-8")
    assert common.to_arviz(draws=50)["log_likelihood"]["positive"].shape == (2, 50, 25)


def test_a_batch_and_a_calibration_take_the_lines(tmp_path):
    SITES[:5].rename(columns={"total": "mean"}).to_csv(tmp_path / "lines.csv", index=False)
    (plan := tmp_path / "plan.toml").write_text(
        'seed = 1\n[[run]]\nmodel = "complete"\ndata = "lines.csv"\ncolumn.total = "mean"\n',
        "utf-8",
    )
    found = pb.batch(plan, tmp_path / "out", workers=1)
    assert estimate(found, "k", "ml") == estimate(pb.classical(pb.Complete(), SITES[:5]), "k", "ml")
    study = pb.calibrate(
        pb.Complete(), SITES[:1], truth={"k": 0.3, "mean": 4}, replicates=2, seed=1, workers=1
    )
    assert {"bayes", "ml", "binomial"} <= set(study.replicates["method"])
