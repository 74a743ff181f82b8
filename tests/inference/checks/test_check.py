"""The checks can pass, can fail, and raise no more false alarms than they state."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import parabayes as pb
from parabayes.data.counts.table import select_groups
from parabayes.inference.analysis import Statistic, analysis
from parabayes.inference.checks import loo, predictive
from parabayes.inference.checks.pareto import smoothed
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from tests.inference.counts.trials import SHAPES, SHORT
from tests.support import estimate, field_counts, fit, frequencies, simulated_hosts


def flagged(results):
    rows = results[results["note"] == "flagged"]
    return set(zip(rows["quantity"], rows["group"].fillna(""), strict=True))


@pytest.fixture(scope="module")
def checked(saved_tahiti):
    return pb.check(saved_tahiti)


def test_tahiti_has_too_few_ones(checked):
    assert ("ppp_ones", "") in flagged(checked)
    assert estimate(checked, "ppp_ones") == pytest.approx(0.99, abs=0.01)
    assert estimate(checked, "ones", "observed") == 253
    assert estimate(checked, "ones") == pytest.approx(296, abs=2)
    assert "253 seen" in checked.attrs["notes"][0]
    assert estimate(checked, "elpd") == pytest.approx(-6187.8, abs=1)
    assert "ppp_mean" not in set(checked["quantity"])  # the counts are in classes


def test_expected_frequencies_add_up_to_the_survey(checked):
    rows = checked.query("quantity == 'frequency' and group == 'Arue 1964'")
    assert rows.groupby("method")["estimate"].sum().to_numpy() == pytest.approx([89, 89])
    assert checked.query("quantity == 'pit'")["estimate"].sum() == pytest.approx(1)


def test_a_true_model_passes_and_its_figures_are_exact():
    hosts = simulated_hosts(np.random.default_rng(1), [2, 10, 90], 0.4, 300)
    results = pb.check(fit(pb.Complete(), hosts))
    assert flagged(results) == set()
    assert estimate(results, "pareto_k") < 0.7
    found = [estimate(results, it, "observed") for it in ("sample_mean", "variance", "maximum")]
    assert found == pytest.approx(hosts["count"].agg(["mean", "var", "max"]).tolist())


def test_a_poisson_fails_on_the_head_lice():
    results = pb.check(fit(pb.Complete(family="poisson"), field_counts("head_lice")))
    assert {
        (f"ppp_{it}", "") for it in ("zeros", "variance", "maximum", "freeman_tukey")
    } <= flagged(results)


def test_one_odd_group_is_found_among_many():
    hosts = simulated_hosts(np.random.default_rng(2), [10] * 20, [6] + [0.4] * 19, 150)
    groups = {
        group for _, group in flagged(pb.check(fit(pb.Complete(), hosts, draws=500))) if group
    }
    assert groups == {"g0"}


def test_a_figure_that_cannot_vary_raises_no_alarm():
    assert not predictive.Verdict.of(Statistic("zeros", 0.0, np.zeros(1000)), 1).flagged


def alarms(model, run, surveys, **sampling):
    rng, study, counts = np.random.default_rng(3), analysis_of(run), []
    for draw in rng.choice(len(draws_of(run)["k"]), surveys, replace=False):
        table = study.simulate({name: it[[draw]] for name, it in draws_of(run).items()}, rng)
        refit = fit(model, table, seed=int(draw), **sampling)
        found = predictive.verdicts(analysis(model, table).replicates(draws_of(refit), 0.95, rng))
        counts += [
            (draw, it.statistic.name, it.statistic.group is None, it.flagged) for it in found
        ]
    return pd.DataFrame(counts).groupby([0, 1, 2])[3].any().groupby([1, 2]).sum()


@pytest.mark.parametrize("surveys", [5, pytest.param(200, marks=pytest.mark.study)])
def test_alarms_are_no_more_frequent_than_stated(surveys):
    hosts = simulated_hosts(np.random.default_rng(1), [2, 10, 30], 0.4, 100, true_negative=0.3)
    model = pb.ZeroInflated(true_negative="common")
    counts = alarms(model, fit(model, hosts), surveys, chains=1, draws=600, tune=200)
    assert len(counts) == 14
    assert counts.max() <= stats.binom.ppf(1 - 0.01 / len(counts), surveys, 0.05)


class TestLeaveOneOut:
    table = frequencies({1: 30, 2: 10, 5: 2})

    def test_a_frequency_table_is_its_rows(self):
        rows = pd.DataFrame({"count": self.table["count"].repeat(self.table["frequency"])})
        first, second = (
            pick(pb.check(fit(pb.Truncated(), it)), "elpd") for it in (self.table, rows)
        )
        assert list(first[["estimate", "sd"]]) == list(second[["estimate", "sd"]])

    def test_against_refits(self):
        run, each = fit(pb.Truncated(), self.table), []
        for at, count in enumerate(self.table["count"]):
            without = self.table.assign(
                frequency=self.table["frequency"] - (self.table.index == at)
            )
            draws = draws_of(fit(pb.Truncated(), without))
            law = stats.nbinom(draws["k"], draws["k"] / (draws["k"] + draws["mean"][:, 0]))
            each.append(np.log(np.mean(law.pmf(count) / law.sf(0))))
        np.testing.assert_allclose(loo.by_unit(run, False).elpd, each, atol=0.06)
        row, hosts = pick(pb.check(run), "elpd"), np.repeat(each, self.table["frequency"])
        assert (row["estimate"], row["sd"]) == pytest.approx(
            (hosts.sum(), hosts.std() * 42**0.5), abs=0.3
        )

    @pytest.mark.parametrize("k", ["common", "hierarchical"])
    def test_a_group_against_a_refit_without_it(self, k):
        """The refit's prediction is by plain Monte Carlo over new villages, with SciPy."""
        model, table, rng = pb.Truncated(k=k), pb.load("tahiti"), np.random.default_rng(1)
        run = fit(model, table)
        results, group = pb.check(run), "Papeari 1964"
        draws = draws_of(fit(model, select_groups(table, set(table.groups) - {group})))
        draws = {name: np.tile(it, 25) for name, it in draws.items() if it.ndim == 1}
        z = rng.normal(size=(2, len(draws["k"])))
        new_k = draws["k"] * np.exp(draws.get("k_spread", 0) * z[0])
        target = 1 + draws["excess_median"] * np.exp(draws["excess_spread"] * z[1])
        mean = target
        for _ in range(200):
            mean = target * (1 - (new_k / (new_k + mean)) ** new_k)
        own = select_groups(table, [group])
        law = stats.nbinom(new_k[:, None], (new_k / (new_k + mean))[:, None])
        chances = (law.sf(own.low - 1) - law.sf(own.high)) / law.sf(0)
        expected = logsumexp(np.log(chances + 1e-300) @ own.frequency) - np.log(len(mean))
        assert estimate(results, "elpd_group", group=group) == pytest.approx(expected, abs=0.1)
        influence = draws_of(run)["k"].mean() - draws["k"].mean()
        assert estimate(results, "k_influence", group=group) == pytest.approx(
            influence, abs=0.15 * draws["k"].std()
        )

    def test_a_host_that_rules_the_fit_is_named(self):
        run = fit(pb.Complete(family="geometric"), frequencies({0: 5, 1: 3, 2: 2, 400: 1}))
        assert any(
            "unreliable" in it and "all: 400" in it for it in pb.check(run).attrs["warnings"]
        )


def test_paea_1954_alone_rests_on_its_prior(checked):
    results = pb.check(fit(pb.Truncated(), select_groups(pb.load("tahiti-all"), ["Paea 1954"])))
    assert estimate(results, "prior_sensitivity", of="k") > 0.05
    assert any("depends on the prior for k" in it for it in results.attrs["warnings"])
    assert estimate(checked, "prior_sensitivity", of="k") < 0.05


def test_the_prior_is_checked_with_no_sampling():
    assert flagged(pb.check_prior(pb.Truncated(), "tahiti", seed=1)) == set()
    tight = pb.Truncated(
        priors={"excess_median": "LogNormal(-2, 0.1)", "excess_spread": "HalfNormal(0.1)"}
    )
    assert ("ppp_ones", "") in flagged(pb.check_prior(tight, "tahiti", seed=1))


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (
            pb.ZeroInflated(k="hierarchical"),
            simulated_hosts(np.random.default_rng(1), [3, 9, 20, 0], 0.5, 80, 0.3),
        ),
        (pb.Truncated(k="trend"), "tahiti"),
        (pb.Truncated(), "tahiti-summaries"),
        (pb.Ingestion(), "ingestion"),
        (pb.Prevalence(), "simulated-by-age"),
        (pb.Eradication(control_start=2015), "simulated-series"),
    ],
)
def test_every_model_can_be_checked(model, data):
    run = fit(model, data, draws=100, tune=150)
    for results in (pb.check(run), pb.check_prior(model, data, seed=1)):
        tails = results[results["quantity"].str.startswith("ppp_")]["estimate"]
        assert len(tails) > 1
        assert tails.between(0, 1).all()
        assert not results.duplicated(
            [it for it in results if it not in ("estimate", "sd", "lower", "upper", "note")]
        ).any()
    results = pb.check(run)
    assert estimate(results, "elpd") < 0
    assert estimate(results, "elpd_group") < 0


def test_a_prior_far_above_the_data_predicts_its_own_counts():
    model = pb.Complete(priors={"mean": "LogNormal(9, 0.01)", "k": "LogNormal(0, 0.01)"})
    results = pb.check_prior(model, simulated_hosts(np.random.default_rng(1), [2], 1, 400), seed=1)
    assert estimate(results, "sample_mean", "prior") == pytest.approx(np.exp(9), rel=0.05)
    assert ("ppp_variance", "") in flagged(results)


def test_the_prior_is_said_to_decide_only_where_the_data_are_silent(ingestion):
    assert not any("decides" in it for it in pb.check(ingestion).attrs["warnings"])
    silent = fit(pb.Truncated(), frequencies({1: 3}))
    assert any("The prior decides k" in it for it in pb.check(silent).attrs["warnings"])


def test_the_pit_is_uniform_at_the_truth_and_not_elsewhere():
    means, rng = [0.5, 3, 60], np.random.default_rng(1)
    study = analysis(pb.Truncated(), pb.read_counts(simulated_hosts(rng, means, 0.4, 20_000)))

    def p(k):
        truth = {"k": np.array([k]), "mean": np.array([means]), "excess": np.ones((1, 3))}
        pit = np.concatenate([study.replicates(truth, 0.95, rng).pit for _ in range(3)])
        return stats.kstest(pit, "uniform").pvalue

    assert p(0.4) > 0.001 > p(0.8)


def test_the_tail_is_not_flagged_for_many_small_groups():
    hosts = SHAPES["100 small groups"].survey(rng := np.random.default_rng(1))[["group", "count"]]
    run = fit(pb.Complete(), hosts, **SHORT)
    replicates = analysis_of(run).replicates(draws_of(run), 0.95, rng)
    [tail] = [it for it in predictive.verdicts(replicates)[:7] if it.statistic.name == "tail"]
    assert 0.025 < tail.at_least < 0.975
    assert stats.kstest(replicates.pit, "uniform").pvalue > 0.01


def test_a_negative_binomial_fitted_to_sichel_counts_is_flagged():
    rng = np.random.default_rng(1)
    means = stats.geninvgauss.rvs(-0.5, 0.2, size=(11, 300), random_state=rng)
    counts = rng.poisson(means * rng.lognormal(2.5, 0.5, (11, 1)))
    hosts = pd.DataFrame({"group": np.arange(11).repeat(300), "count": counts.ravel()})
    found = flagged(pb.check(fit(pb.Complete(), hosts, **SHORT)))
    assert {("ppp_zeros", ""), ("ppp_variance", ""), ("ppp_freeman_tukey", "")} <= found


def test_a_run_that_was_sampled_with_another_likelihood_is_refused(tahiti, tmp_path):
    idata = tahiti.idata.copy(deep=True)
    idata["log_likelihood"]["frequency"].to_numpy()[..., 0] += 0.5
    replace(tahiti, idata=idata).save(path := tmp_path / "spoiled.nc")
    for use in (pb.check, lambda it: pb.compare(tahiti, it)):
        with pytest.raises(pb.InputError, match=r"spoiled\.nc: This run is spoiled.*Fit it again"):
            use(path)
    assert "spoiled" in pb.open_run(path).summary().attrs["warnings"][0]


def test_reaching_the_largest_tree_depth_is_reported(tahiti):
    idata = tahiti.idata.copy(deep=True)
    idata["sample_stats"]["maxdepth_reached"].to_numpy()[0, :7] = True
    assert "7 of 4,000 draws stopped at" in replace(tahiti, idata=idata).warnings[0]
    assert not any("tree depth" in it for it in tahiti.warnings)


def test_the_weights_that_leave_a_unit_out_are_arviz_s():
    from arviz_stats.base import array_stats

    rng = np.random.default_rng(1)
    for draws in (100, 4000):
        logs = -rng.gamma(1, np.geomspace(0.01, 3, 12)[:, None], (12, draws))
        weights, shapes = smoothed(logs)
        theirs = array_stats.psislw(logs)
        np.testing.assert_allclose(weights, np.exp(theirs[0]), rtol=1e-9)
        np.testing.assert_allclose(shapes, theirs[1], rtol=1e-9)
    assert smoothed(np.zeros((1, 100)))[1] == 0
