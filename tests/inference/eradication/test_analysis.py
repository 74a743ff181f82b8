import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import parabayes as pb
from parabayes import dynamics
from parabayes.inference.analysis import analysis
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import model_of
from tests.inference.eradication.example import truth
from tests.support import CASES, field, fit, monte_carlo_error


@pytest.fixture(scope="module")
def kenya():
    return fit(pb.Eradication(), field("kenya_malaria_series.csv"))


def some(run, every):
    return {name: it[::every] for name, it in draws_of(run).items()}


def smaller_tails(run):
    found = analysis_of(run).replicates(draws_of(run), 0.95, np.random.default_rng(1))
    return {
        it.name: min(np.mean(it.replicated >= it.observed), np.mean(it.replicated <= it.observed))
        for it in found.statistics
        if not it.group
    }


def beta_binomial(positive, examined, rate, scatter):
    return stats.betabinom.logpmf(positive, examined, rate / scatter**2, (1 - rate) / scatter**2)


def test_the_simulated_truth_is_recovered(example):
    assert example.warnings == []
    for name, [value] in truth().items():
        lower, upper = np.quantile(draws_of(example)[name], [0.001, 0.999], axis=0)
        assert np.all((lower < value) & (value < upper)), name
    summary = example.summary()
    duration = pick(summary, "duration")
    assert duration["upper"] / duration["lower"] < 2
    assert pick(summary, "p_sufficient", group="Site A")["estimate"] > 0.99
    assert pick(summary, "p_sufficient", group="Site E")["estimate"] < 0.5
    assert not summary.duplicated(["quantity", "group", "method"]).any()


def test_the_posterior_of_one_site_matches_importance_sampling():
    """The reference knows nothing of the sampler's coordinates."""
    frame = pd.DataFrame({"time": [0, 1, 2, 3, 5], "examined": 40, "positive": [24, 26, 15, 11, 9]})
    run = fit(pb.Eradication(control_start=1, sensitivity=0.8, duration="1-4"), frame)
    rng, size = np.random.default_rng(2), 300_000
    prior = {
        "duration": rng.lognormal(np.log(2), np.log(2) / 1.96, size),
        "reproduction_number": rng.lognormal(0, 1.5, size),
        "start_prevalence": rng.random(size),
        "scatter": np.abs(rng.normal(0, 0.2, size)) + 1e-5,
    }
    duration, number, start, scatter = prior.values()
    time, examined, positive = frame.to_numpy().T[..., None]
    rate = 0.8 * dynamics.prevalence(
        np.maximum(time - 1, 0), start, number / duration, 1 / duration
    )
    weight = special.softmax(beta_binomial(positive, examined, rate, scatter).sum(axis=0))
    for name, values in prior.items():
        mean = weight @ np.log(values)
        chains = np.log(run.idata["posterior"][name].to_numpy())
        error = np.hypot(
            monte_carlo_error(chains), np.linalg.norm(weight * (np.log(values) - mean))
        )
        assert chains.mean() == pytest.approx(mean, abs=4 * error), name


def test_a_short_series_gives_the_trend_and_says_that_it_did_not_give_the_duration():
    frame = pd.DataFrame(
        {"time": [2020, 2020.5, 2021], "examined": 5000, "positive": [250, 262, 247]}
    )
    run = fit(pb.Eradication(priors={"scatter": "HalfNormal(sigma=0.005)"}), frame)
    assert run.diagnostics.passed
    growth = draws_of(run)["alpha"] - draws_of(run)["tau"]
    assert growth.std() < draws_of(run)["tau"].std() / 5
    assert any("says little of the duration" in it for it in run.warnings)


def test_kenya_passes_its_diagnostics_and_fails_its_checks(kenya, example):
    assert kenya.diagnostics.passed
    assert (kenya.settings.draws, kenya.settings.tune) == (1000, 500)
    assert any("α = 0" in it for it in kenya.warnings)
    assert any("wrong shape" in it for it in kenya.warnings)
    assert smaller_tails(kenya)["bend"] < 0.025
    assert min(smaller_tails(example).values()) > 0.025


@pytest.mark.study
@pytest.mark.parametrize("seed", range(1, 11))
def test_many_noisy_sites_pass_at_the_first_try(seed):
    run = fit(pb.Eradication(duration="1-2 years"), CASES / "noisy_series.csv", seed=seed)
    assert run.diagnostics.passed
    assert (run.settings.draws, run.settings.tune) == (1000, 500)


@pytest.mark.study
def test_a_series_with_two_positives_passes():
    frame = pb.load("simulated-series").to_frame().assign(positive=0)
    frame.loc[[1, 22], "positive"] = 1
    assert fit(pb.Eradication(), frame).diagnostics.passed


def test_a_doubtful_design_is_pointed_out(example):
    frame = example.table.to_frame()
    first_only = frame[(frame["site"] != "Site B") | (frame["time"] == 2014)]
    cases = {
        "extrapolated": (pb.Eradication(control_start=2013), frame),
        "borrow their trend from the others: Site B": (example.specification, first_only),
        "sensitivity 0.5": (pb.Eradication(sensitivity=0.5), frame),
        "Nobody was positive": (example.specification, frame.assign(positive=0)),
    }
    for words, (specification, data) in cases.items():
        found = analysis(specification, pb.read_series(data)).cautions(some(example, 10))
        assert any(words in it for it in found), words


def test_pointwise_is_the_likelihood_that_was_sampled(example):
    [block] = analysis_of(example).pointwise(draws_of(example), np.random.default_rng(1))
    sampled = example.idata["log_likelihood"]["positive"].to_numpy().reshape(block.values.shape)
    assert block.values == pytest.approx(sampled, abs=1e-4)
    assert block.labels[3] == "Site A at 2015.25"


@pytest.mark.parametrize("name", ["example", "kenya"])
def test_a_left_out_site_is_integrated_as_a_fine_grid_would(name, request):
    run = request.getfixturevalue(name)
    draws, table = some(run, 5), run.table
    found = analysis_of(run).groupwise(draws, np.random.default_rng(1)).values
    z = np.linspace(-7, 7, 141)
    weight = stats.norm.logpdf(z) + np.log(z[1] - z[0])
    for site in (0, 4):
        rows = table.site == site
        elapsed = model_of(run.specification, table).elapsed[rows]
        for at in range(0, len(found), 160):
            it = {name: values[at] for name, values in draws.items()}
            start = special.expit(special.logit(it["start_prevalence"]) + it["start_spread"] * z)
            alpha = it["alpha"] * np.exp(it["reproduction_spread"] * z)
            rate = dynamics.prevalence(elapsed, start[:, None, None], alpha[:, None], it["tau"])
            terms = beta_binomial(table.positive[rows], table.examined[rows], rate, it["scatter"])
            exact = special.logsumexp(terms.sum(axis=2) + weight + weight[:, None])
            assert found[at, site] == pytest.approx(exact, abs=0.02)


def test_simulated_surveys_have_the_beta_binomials_mean_and_variance(example):
    study, rng = analysis_of(example), np.random.default_rng(3)
    drawn = np.array([study.simulate(truth(), rng).positive[15] for _ in range(3000)])
    start, number = (
        truth()[f"site_{it}"][0, 1] for it in ("start_prevalence", "reproduction_number")
    )
    rate = dynamics.prevalence(1, start, number / 0.6, 1 / 0.6)
    law = stats.betabinom(300, rate / 0.04**2, (1 - rate) / 0.04**2)
    assert drawn.mean() == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(3000))
    assert drawn.var() == pytest.approx(law.var(), rel=4 * np.sqrt(2 / 3000))


@pytest.mark.parametrize("size", [1, 500])
def test_the_hooks_take_draws_from_the_prior(example, size):
    rng, study = np.random.default_rng(4), analysis_of(example)
    draws = Sampler(example.specification.build(example.table)).prior(size, rng)
    found = study.replicates(draws, 0.95, rng)
    assert all(np.isfinite(it.replicated).all() for it in found.statistics)
    assert all(
        np.isfinite(it.draws).all() and len(it.draws) == size for it in study.quantities(draws)
    )
    assert (study.simulate(draws, rng).positive <= example.table.examined).all()


def test_a_saved_run_gives_the_same_results(example, tmp_path):
    example.save(tmp_path / "run.nc")
    pd.testing.assert_frame_equal(pb.open_run(tmp_path / "run.nc").summary(), example.summary())


@pytest.mark.parametrize("replicates", [8, pytest.param(120, marks=pytest.mark.study)])
def test_ranks_of_truths_drawn_from_the_prior_are_uniform(replicates):
    specification, rng = pb.Eradication(control_start=2015), np.random.default_rng(5)
    design = pb.load("simulated-series").to_frame().iloc[:30:2].assign(examined=100, positive=50)
    study = analysis(specification, pb.read_series(design))
    prior = Sampler(specification.build(design)).prior(replicates, rng)
    names, ranks = [*model_of(specification, study.model.table).defaults], []
    for at in range(replicates):
        point = {name: it[at : at + 1] for name, it in prior.items()}
        run = fit(specification, study.simulate(point, rng), seed=at, chains=1, tune=300, draws=400)
        ranks.append([np.mean(draws_of(run)[name] < point[name]) for name in names])
    for name, column in zip(names, np.transpose(ranks), strict=True):
        assert stats.kstest(column, "uniform").pvalue > 0.01 / len(names), name
