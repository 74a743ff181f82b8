from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit, logsumexp

import parabayes as pb
from parabayes.inference.analysis import analysis
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.prevalence.forms import FORMS
from tests.inference.prevalence.example import TRUTH, bundled_country
from tests.support import field, fit


def test_the_bundled_example_is_what_the_simulator_makes():
    country = bundled_country()
    pd.testing.assert_frame_equal(pb.load("simulated-by-age").to_frame(), country.surveys)
    found = pb.load("simulated-districts").to_frame()
    pd.testing.assert_frame_equal(found, country.districts, check_dtype=False)


def test_the_example_passes_and_finds_its_truth(run):
    assert run.diagnostics.passed
    assert not run.warnings
    for name, truth in TRUTH.items():
        assert (
            abs(draws_of(run)[name].mean(axis=0) - truth) < 3 * draws_of(run)[name].std(axis=0)
        ).all()


def test_a_saved_run_gives_the_same_results(run, tmp_path):
    run.save(tmp_path / "run.nc")
    results = pb.open_run(tmp_path / "run.nc").summary()
    pd.testing.assert_frame_equal(results, run.summary())
    keys = ["quantity", "method", "species", "age_group", "school_prevalence"]
    assert not results.duplicated(keys).any()


def test_the_curve_weights_the_age_groups_by_their_shares(run):
    results = run.summary(age_shares=(0.2, 0.3, 0.5))
    row = pick(results, "community_prevalence", species="simulated B", school_prevalence=0.4)
    others = expit(draws_of(run)["intercept"][:, 1] + draws_of(run)["slope"][:, 1] * logit(0.4))
    assert row.estimate == pytest.approx(0.3 * 0.4 + others.mean(axis=0) @ [0.2, 0.5])
    with pytest.raises(pb.InputError, match="must add up to 1"):
        run.summary(age_shares=(0.2, 0.3, 0.6))


def test_kenya_passes_with_every_site():
    run = fit(pb.Prevalence(), field("kenya_malaria_by_age.csv"))
    assert run.diagnostics.passed
    assert not run.warnings
    assert run.idata["posterior"].sizes["site"] == 46


def test_bangladesh_passes_and_says_that_hookworm_has_no_slope_to_find():
    run = fit(pb.Prevalence(), field("bangladesh_worms_by_age.csv"))
    assert run.diagnostics.passed
    named = {it.split(":")[0] for it in run.warnings if "little about the slope" in it}
    assert {"hookworm, preschool", "hookworm, adult"} <= named
    assert not any("ascaris" in it for it in run.warnings)


@pytest.mark.study
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["kenya_malaria", "bangladesh_worms"])
def test_every_form_passes_on_the_real_surveys(name, form):
    assert fit(pb.Prevalence(form=form), field(f"{name}_by_age.csv")).diagnostics.passed


def test_too_few_sites_and_an_absent_age_group_are_named(run):
    frame = run.table.to_frame().query("species == 'simulated A'").head(9)
    few = fit(pb.Prevalence(), frame.query("age_group != 'preschool'"))
    assert "simulated A, adult: too few sites to fit (3" in " ".join(few.warnings)
    assert pick(few.summary(), "slope", age_group="preschool").note == "prior alone"
    with pytest.warns(pb.ParabayesWarning) as caught:
        pb.burden(few, "simulated-districts", age_shares=(0.2, 0.3, 0.5))
    assert any("the total, rest on the priors" in str(it.message) for it in caught)


@pytest.mark.parametrize("form", FORMS)
def test_a_sites_likelihood_agrees_with_a_fine_grid(form):
    """Sites large and small, with none or all positive, and lacking an age group."""
    examined = np.array([[30, 40, 50], [900, 2000, 800], [20, 60, 20], [25, 0, 40], [0, 5, 9]])
    positive = np.array([[6, 14, 11], [200, 700, 190], [0, 0, 0], [7, 0, 6], [0, 5, 6]])
    frame = pd.DataFrame({"examined": examined.ravel(), "positive": positive.ravel()})
    frame = frame.assign(site=np.arange(15) // 3, age_group=["preschool", "school", "adult"] * 5)
    a, b = {"proportional": (0, 0.65), "linear": (0.01, 0.6), "logistic": (-2.6, 3.8)}.get(
        form, (-0.3, 0.9)
    )
    spread, scatter = np.array([1.2, 2.5, 0.05]), np.array([0.1, 0.002, 0.4])
    draws = {"slope": np.full((3, 1, 2), b), "intercept": np.full((3, 1, 2), a)}
    draws |= {"school_mean": np.full((3, 1), -1.0), "school_spread": spread[:, None]}
    draws["scatter"] = scatter[:, None, None] * np.ones(2)
    found = analysis(pb.Prevalence(form=form), pb.read_by_age(frame)).groupwise(draws, None)

    for draw in range(3):
        x, step = np.linspace(-1 - 12 * spread[draw], -1 + 12 * spread[draw], 6001, retstep=True)
        mean = FORMS[form].rounded(a + b * FORMS[form].covariate(x))[:, None, None]
        size = (1 + 1e-8) / (scatter[draw] ** 2 + 1e-8) - 1
        terms = stats.betabinom.logpmf(
            positive[:, ::2], examined[:, ::2], mean * size, (1 - mean) * size
        ).sum(axis=-1)
        terms += stats.binom.logpmf(positive[:, 1], examined[:, 1], expit(x)[:, None])
        terms += stats.norm.logpdf(x, -1, spread[draw])[:, None]
        assert found.values[draw] == pytest.approx(logsumexp(terms, 0) + np.log(step), abs=2e-3)


def test_a_site_is_left_out_with_all_its_species(run):
    draws = {name: it[:20] for name, it in draws_of(run).items()}
    whole = analysis_of(run).groupwise(draws, None)
    parts = [
        analysis(run.specification, pb.read_by_age(rows)).groupwise(
            {name: it[:, [at]] for name, it in draws.items()}, None
        )
        for at, (_, rows) in enumerate(run.table.to_frame().groupby("species"))
    ]
    assert whole.labels == list(run.table.sites)
    assert whole.values == pytest.approx(parts[0].values + parts[1].values)


def tail_probabilities(run, table):
    found = analysis(run.specification, table).replicates(
        draws_of(run), 0.95, np.random.default_rng(1)
    )
    return {
        (it.name, it.group, *it.keys.values()): np.mean(it.replicated >= it.observed)
        for it in found.statistics
    }


def test_checks_pass_the_example_and_catch_a_site_that_is_off_the_curve(run):
    assert min(tail_probabilities(run, run.table).values()) > 0.025
    positive = run.table.positive.copy()
    positive[0, ::2] = np.where(positive[0, 1] > 20, 0, run.table.examined[0, ::2])
    found = tail_probabilities(run, replace(run.table, positive=positive))
    assert found["discrepancy", "site 01"] < 0.002
    assert found["age_correlation", None, "simulated A"] < 0.025


def test_checks_catch_a_curve_that_is_bent(run):
    s = expit(draws_of(run)["school_logit"].mean(axis=0))
    positive = run.table.positive.copy()
    positive[:, 2] = run.table.examined[:, 2] * (0.1 + 3 * (s - 0.55) ** 2).clip(0, 1)
    found = tail_probabilities(run, replace(run.table, positive=positive))
    assert found["curvature", None, "simulated A", "adult"] < 0.002


def test_simulated_surveys_have_the_models_mean_and_variance(run):
    study, rng = analysis_of(run), np.random.default_rng(1)
    point = {name: it[:1] for name, it in draws_of(run).items()} | {
        "scatter": np.full((1, 2, 2), 0.3)
    }
    adults = np.array([study.simulate(point, rng).positive[0, 2] for _ in range(2000)])
    mean = expit(
        point["intercept"][0, 0, 1] + point["slope"][0, 0, 1] * point["school_logit"][0, 0]
    )
    size = 1 / 0.3**2 - 1
    law = stats.betabinom(run.table.examined[0, 2], mean * size, (1 - mean) * size)
    assert abs(adults.mean() - law.mean()) < 4 * stats.sem(adults)
    assert abs(adults.var() - law.var()) < 4 * stats.sem((adults - law.mean()) ** 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [1, 300])
def test_the_hooks_take_draws_from_the_prior(run, form, size):
    model, rng = pb.Prevalence(form=form), np.random.default_rng(1)
    draws, study = Sampler(model.build(run.table)).prior(size, rng), analysis(model, run.table)
    assert all(np.isfinite(it.draws).all() for it in study.quantities(draws))
    assert all(
        np.isfinite(it.replicated).all() for it in study.replicates(draws, 0.9, rng).statistics
    )
    assert (study.simulate(draws, rng).examined == run.table.examined).all()
