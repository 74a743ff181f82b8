"""A run with formulas: its posterior, its predictions, and all that takes a run."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.draws import thinned
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from tests.inference.regression import surveys
from tests.support import cli, estimate, fit, monte_carlo_error

DATA = "simulated-hosts"


@pytest.fixture(scope="module")
def curved():
    return fit(pb.Complete(mean="~ poly(log(age), 2) + sex"), DATA)


@pytest.fixture(scope="module")
def straight():
    return fit(pb.Complete(mean="~ age + sex"), DATA)


def test_the_bundled_survey_is_the_simulated_one():
    pd.testing.assert_frame_equal(pd.read_csv(surveys.PATH), surveys.bundled())


def test_the_posterior_holds_the_truth_and_lies_near_ml(curved):
    assert curved.diagnostics.passed
    results = curved.summary()
    for name, keys, truth in [
        ("k", {}, "k"),
        ("coefficient", {"term": "sex[M]"}, "sex[M]"),
        ("mean_spread", {}, "mean_spread"),
    ]:
        row = pick(results, name, **keys)
        assert abs(row["estimate"] - surveys.TRUTH[truth]) < 3 * row["sd"]
        assert abs(row["estimate"] - estimate(results, name, "ml", **keys)) < 0.7 * row["sd"]
    assert results["quantity"].iloc[0] == "k"
    assert estimate(results, "k_unadjusted", "ml") < estimate(results, "k", "ml")
    assert any("among hosts who are alike" in it for it in results.attrs["notes"])


def test_the_posterior_is_that_of_a_quadrature():
    hosts = surveys.linear(np.random.default_rng(1), 1, 40)
    run = fit(
        pb.Complete(mean="~ age", priors={"mean_by_age": "Normal(mu=0.05, sigma=0.02)"}), hosts
    )
    axes = np.meshgrid(
        np.linspace(-1, 4, 50), np.linspace(-0.04, 0.12, 50), np.linspace(-3.5, 1.5, 50)
    )
    log_mean, slope, log_k = (it.ravel()[:, None] for it in axes)
    mean, k = (
        np.exp(log_mean + slope * (hosts["age"] - hosts["age"].mean()).to_numpy()),
        np.exp(log_k),
    )
    logs = stats.nbinom.logpmf(hosts["count"].to_numpy(), k, k / (k + mean)).sum(axis=1)
    logs += stats.norm.logpdf(np.c_[log_mean, slope, log_k], [2, 0.05, -1], [3.5, 0.02, 2]).sum(
        axis=1
    )
    for name, values in {"mean_by_age": slope, "k": k}.items():
        draws, expected = (
            run.idata["posterior"][name],
            np.average(values[:, 0], weights=np.exp(logs - logs.max())),
        )
        assert abs(draws.mean() - expected) < 4 * monte_carlo_error(draws)


def test_days_of_age_give_the_same_fit_as_years(straight):
    hosts = surveys.bundled()
    days = fit(straight.specification, hosts.assign(age=365.25 * hosts["age"]))
    one, other = (it.idata["posterior"]["mean_by_age"] for it in (straight, days))
    assert abs(one.mean() - 365.25 * other.mean()) < 6 * monte_carlo_error(one)
    scales = [float(it.priors["mean_by_age"].split("=")[-1][:-1]) for it in (straight, days)]
    assert scales[0] == pytest.approx(365.25 * scales[1], rel=0.01)


def test_the_residuals_show_a_missing_bend(curved, straight):
    flagged = [
        pick(pb.check(it), "ppp_residual", covariate="age")["note"] for it in (straight, curved)
    ]
    assert flagged == ["flagged", ""]


def test_runs_with_other_terms_or_none_are_compared_host_by_host(curved):
    plain = fit(pb.Complete(), DATA)
    results = pb.compare({"curved": curved, "plain": plain})
    row, loos = pick(results, "elpd_diff", run="plain"), []
    for run in (plain, curved):
        tree = run.to_arviz()
        seen = tree["observed_data"]["count"]
        loos.append(
            az.loo(tree, pointwise=True)
            .elpd_i.to_series()
            .groupby([seen["host_group"].values, seen.values])
            .sum()
        )
    assert row["estimate"] == pytest.approx((loos[0] - loos[1]).sum(), abs=0.2)
    assert row["estimate"] < -3 * row["sd"] < 0


def test_runs_on_different_rows_are_not_compared(straight):
    hosts = surveys.bundled()
    hosts["age"] = hosts["age"].mask(hosts.index == 3)
    fewer, every = (
        fit(pb.Complete(mean=it), hosts, chains=1, draws=100, tune=100) for it in ("~ age", "~ sex")
    )
    with pytest.raises(pb.InputError, match="different rows"):
        pb.compare(fewer, every)


def test_predictions_are_scipy_s_for_a_typical_group_and_over_groups(straight):
    results = pb.predict(straight, at={"age": [5, 20], "sex": "M"}, above=30)
    draws, hosts = thinned(draws_of(straight), 1000), surveys.bundled()
    mean = draws["mean"] * np.exp(
        draws["mean_by_age"] * (20 - hosts["age"].mean())
        + draws["mean_by_sex_M"] * (hosts["sex"] == "F").mean()
    )
    k, spread = draws["k"], draws["mean_spread"]
    groups = mean * np.exp(spread * stats.norm.ppf((np.arange(400)[:, None] + 0.5) / 400))
    for over, means in {"typical group": mean, "all groups": groups}.items():
        law = stats.nbinom(k, k / (k + means))
        for name, values in {"prevalence": law.sf(0), "above": law.sf(30)}.items():
            found = estimate(results, name, age=20, over=over)
            assert found == pytest.approx(values.mean(), rel=2e-3)
    found = estimate(results, "mean", age=20, over="all groups")
    assert found == pytest.approx((mean * np.exp(spread**2 / 2)).mean(), rel=1e-6)


def test_a_population_is_the_weighted_mean_of_its_strata(straight):
    strata = pd.DataFrame({"age": [5, 40], "population": [300, 100]})
    whole = pb.predict(straight, population=strata, at={"group": "V03"})
    each = pb.predict(straight, at={"age": [5, 40], "group": "V03"})
    shares = [estimate(each, "prevalence", group="V03", age=it) for it in (5, 40)]
    assert estimate(whole, "positives", group="V03") == pytest.approx(np.dot(shares, [300, 100]))
    assert any("sex at F" in it for it in whole.attrs["notes"])


def test_predict_warns_outside_the_data_and_refuses_what_it_never_saw(straight):
    with pytest.warns(pb.ParabayesWarning, match="At 90 the figures are extrapolated"):
        pb.predict(straight, at={"age": 90})
    for at, said in [
        ({"sex": "X"}, "The term sex was fitted with no level 'X'"),
        ({"group": "V99"}, r"\(1\|group\) was fitted with no level 'V99'"),
        ({"agee": 3}, "Did you mean 'age'"),
        ({"age": "old"}, "takes numbers"),
    ]:
        with pytest.raises(pb.InputError, match=said):
            pb.predict(straight, at=at)


def test_a_saved_run_keeps_its_knots_and_predicts_from_the_command_line(curved, tmp_path):
    curved.save(path := tmp_path / "run.nc")
    assert pb.open_run(path).table.covariates.bases == curved.table.covariates.bases != {}
    printed = cli("predict", path, "--at", "age=5,10", "--format", "json").results
    expected = pb.predict(curved, at={"age": [5, 10]})
    assert printed["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())


def test_a_batch_a_report_and_a_simulation_take_formulas(tmp_path):
    model = {"mean": "~ age", "k": "~ sex", "true_negative": "~ age"}
    # At the default step size, about one draw in 2,000 of this model diverges.
    job = {"model": "zero-inflated", "data": DATA, "target_accept": 0.98, **model}
    results = pb.batch({"seed": 1, "run": [job]}, tmp_path, workers=1)
    assert set(results["of"].dropna()) == {"mean", "k", "true_negative"}
    [path] = tmp_path.glob("*.nc")
    pb.write_report(path, tmp_path / "report.html")
    assert "Residuals by covariate" in (tmp_path / "report.html").read_text("utf-8")
    assert len(pb.check_prior(pb.ZeroInflated(**model), DATA, seed=1))
    simulated = pb.simulate(path, truth={"mean_by_age": 0.05}, seed=1)
    row = pick(pb.classical(pb.Complete(mean="~ age"), simulated), "coefficient", "ml", term="age")
    assert abs(row["estimate"] - 0.05) < 4 * row["sd"]
