"""Posteriors of repeated samples, and all that is done with them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.analysis import analysis
from parabayes.inference.checks.predictive import verdicts
from parabayes.inference.draws import thinned
from parabayes.inference.repeated.designs import Hosts
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from parabayes.inference.sampling.building import standard_sampler
from parabayes.models.model import accept
from parabayes.models.repeated.cells import Design
from tests.inference.repeated.example import simulated_slides, survey
from tests.support import cli, estimate, field, fit, monte_carlo_error

FIXTURES = Path(__file__).parents[2] / "fixtures"
NAMES = ("mean", "k", "k_sample", "k_slide")
POINT = {"mean": 3.0, "k": 0.5, "k_sample": 0.8, "k_slide": 2.0}


def as_draws(point, size=1):
    return {name: np.full(size, it) for name, it in point.items()}


def test_the_posterior_is_that_of_importance_sampling(run):
    model, logs = analysis_of(run).model, np.log([draws_of(run)[it] for it in NAMES])
    proposal = stats.multivariate_t(logs.mean(axis=1), np.cov(logs), df=8, seed=1)
    points = proposal.rvs(2000)
    likelihood = model.cells.log_likelihood(points.T[..., None]).sum(axis=1)
    prior = stats.norm.logpdf(points, [2, -1, 0.5, 1.5], [3.5, 2, 2, 2]).sum(axis=1)
    ratios = likelihood + prior - proposal.logpdf(points)
    weights = np.exp(ratios - ratios.max()) / np.exp(ratios - ratios.max()).sum()
    for own, theirs in zip(logs, points.T, strict=True):
        mean = weights @ theirs
        error = np.hypot(
            monte_carlo_error(own.reshape(2, -1)), np.linalg.norm(weights * (theirs - mean))
        )
        assert own.mean() == pytest.approx(mean, abs=4 * error)


def test_mayuge_is_as_jags_finds_it():
    priors = {it: f"LogNormal(mu=0, sigma={3 if it == 'mean' else 2})" for it in NAMES[:3]}
    chosen = pb.Repeated(slide_law="poisson", priors=priors)
    draws = draws_of(fit(chosen, field("mayuge_mansoni_slides.csv"), where=["week=0"]))
    quantiles = {"mean": (2.62, 3.44, 4.62), "k": (0.293, 0.373, 0.476)}
    for name, ends in (quantiles | {"k_sample": (0.633, 0.801, 1.020)}).items():
        for end, share in zip(ends, (0.025, 0.5, 0.975), strict=True):
            below = (draws[name] < end).reshape(4, -1) * 1.0
            assert below.mean() == pytest.approx(share, abs=4 * monte_carlo_error(below))


def villages(seed, hosts=25):
    rng = np.random.default_rng(seed)
    frame = survey(rng, np.repeat([0.5, 2, 4, 30], hosts), samples=2)
    return frame.assign(village=(frame["host"] - 1) // hosts, sex=frame["host"] % 2)


def test_the_samplers_gradient_is_that_of_its_density():
    chosen = pb.Repeated(mean="~ sex", k="hierarchical", true_negative="hierarchical")
    sampler = standard_sampler(accept(chosen, villages(1)))
    density = sampler.density.with_gradient()
    point = np.random.default_rng(1).normal(0, 0.5, sampler.size)
    steps = [density(point + it)[0] - density(point - it)[0] for it in 1e-4 * np.eye(len(point))]
    np.testing.assert_allclose(density(point)[1], np.array(steps) / 2e-4, rtol=1e-4, atol=1e-3)


def test_groups_have_their_own_figures():
    frame = villages(1, hosts=40).drop(columns="sex")
    grouped = fit(pb.Repeated(slide_law="poisson"), frame, chains=2, draws=300, tune=300)
    results = grouped.summary(interval=0.999)
    for group, mean in enumerate([0.5, 2, 4, 30]):
        row = pick(results, "mean", group=str(group))
        assert row["lower"] < mean < row["upper"]
    each = results[(results["quantity"] == "prevalence") & results["group"].notna()]["estimate"]
    assert each.mean() == pytest.approx(estimate(results, "prevalence", samples=2, slides=2))


@pytest.mark.parametrize("family", ["nb", "poisson-lognormal"])
def test_designs_are_as_in_a_large_simulated_survey(family):
    size, rng = 100_000, np.random.default_rng(1)
    point = POINT | {"sigma": 0.8, "true_negative": 0.3}
    model = accept(pb.Repeated(family=family, true_negative="common"), "simulated-slides")
    designs = Design(3, 2).within()
    hosts = Hosts.at(model, as_draws(point), designs)
    levels = rng.gamma(0.5, 2, size) if family == "nb" else rng.lognormal(-0.32, 0.8, size)

    def means(levels):
        eggs = survey(rng, levels, 1e12, 0.8, 2.0)["eggs"].to_numpy().reshape(size, 3, 2)
        return np.array([eggs[:, : it.samples, : it.slides].mean(axis=(1, 2)) for it in designs])

    carrier = rng.random(size) > 0.3
    seen, light = means(3 * levels * carrier), means(np.full(size, 0.5))
    for found, own in [
        (hosts.prevalence(), seen),
        (hosts.sensitivity(), seen[:, carrier]),
        (hosts.sensitivity_at([0.5]), light),
    ]:
        np.testing.assert_allclose(
            found.ravel(), (own > 0).mean(axis=1), atol=2 / own.shape[1] ** 0.5
        )
    parts = seen.reshape(len(designs), 20, -1)
    variation = parts.std(axis=2) / parts.mean(axis=2)
    error = variation.std(axis=1) / 20**0.5
    assert (abs(hosts.variation()[0] - seen.std(axis=1) / seen.mean(axis=1)) < 4 * error).all()


def test_a_plan_compares_each_design_and_answers_in_words(run, tmp_path):
    run.save(tmp_path / "run.nc")
    flags = "--samples", 4, "--slides", 2, "--precision", 0.1, "--format", "json"
    outcome = cli("plan", tmp_path / "run.nc", *flags)
    results = outcome.results
    assert (results["quantity"] == "prevalence").sum() == 8
    one, day, slide = (
        estimate(results, "prevalence", samples=m, slides=n) for m, n in [(1, 1), (2, 1), (1, 2)]
    )
    assert one == pytest.approx(estimate(run.summary(), "prevalence", samples=1, slides=1))
    assert f"worth {(day - one) / (slide - one):.1f} (" in outcome.out
    margin, needed = (
        estimate(results, it, samples=3, slides=2) for it in ("mean_precision", "hosts_needed")
    )
    assert needed == pytest.approx(300 * (margin / 0.1) ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"samples": 0}, "whole number from 1"),
        ({"volume_ratio": 2}, "--samples and --slides"),
        ({"slides": 2}, "cannot say what a second would find"),
    ],
)
def test_a_plan_refuses_what_the_survey_cannot_tell(asked, cause):
    with pytest.raises(pb.InputError, match=cause):
        pb.plan(FIXTURES / "format-2-slides.nc", **asked)


def test_other_plans_take_no_samples():
    with pytest.raises(pb.InputError, match="need a run of the repeated model"):
        pb.plan(k=0.3, mean=4, samples=2)


def flagged(frame, point):
    study = analysis(pb.Repeated(), pb.read_slides(frame))
    replicates = study.replicates(as_draws(point, 1000), 0.95, np.random.default_rng(1))
    return {it.statistic.name: it.statistic for it in verdicts(replicates) if it.flagged}


@pytest.mark.parametrize(
    ("wrong", "expected"),
    [
        ({"k_sample": 8.0}, {"samples_disagree", "sample_scatter", "positive_on_1"}),
        ({"k_slide": 0.4}, {"slides_disagree", "slide_scatter"}),
        ({"k": 3.0}, {"positive", "tail"}),
    ],
)
def test_checks_find_the_level_that_is_wrong(wrong, expected):
    frame = survey(np.random.default_rng(1), np.full(500, 3.0), 0.5, 0.8, 2.0)
    assert expected <= flagged(frame, POINT | wrong).keys()


def test_the_checks_figures_are_the_surveys(run):
    results, eggs = pb.check(run), simulated_slides().groupby(["host", "day"])["eggs"]
    times = (eggs.sum() > 0).groupby("host").sum()
    pairs = np.log1p(np.array(eggs.agg(list).tolist()))
    expected = {
        "positive_on_2": (times == 2).mean(),
        "slides_disagree": ((pairs > 0).sum(axis=1) == 1).mean(),
        "slide_scatter": (np.diff(pairs[pairs.all(axis=1)]) ** 2).mean(),
    }
    assert {it: estimate(results, it, "observed") for it in expected} == pytest.approx(expected)


def test_replicates_follow_the_likelihood():
    """The slope of the log-likelihood at the truth has a mean of zero."""
    point = POINT | {"true_negative": 0.3}
    chosen, rng = pb.Repeated(true_negative="common"), np.random.default_rng(1)
    design = survey(rng, np.ones(5000)).assign(volume=rng.choice([1, 2.5], 30_000))
    table = analysis(chosen, pb.read_slides(design)).simulate(as_draws(point), rng)
    model = accept(chosen, table)
    slopes = model.cells.gradient(model.system.at(as_draws(point))[0])
    assert (
        abs(slopes.sum(axis=1)) < 4 * np.sqrt((slopes**2 / model.cells.hosts).sum(axis=1))
    ).all()


def test_cross_validation_leaves_out_whole_hosts_as_arviz_does(run, by_age):
    from arviz_stats import loo

    results = pb.compare({"plain": run, "age": by_age})
    theirs = {}
    for name, it in {"plain": run, "age": by_age}.items():
        tree = it.to_arviz()
        hosts = tree["observed_data"]["total"]
        totals = simulated_slides().groupby("host")["eggs"].sum()
        assert hosts.values.tolist() == totals[hosts["host_name"].astype(int).values].tolist()
        theirs[name] = pd.Series(loo(tree, pointwise=True).elpd_i.values, hosts["host_name"].values)
        assert estimate(results, "elpd", run=name) == pytest.approx(theirs[name].sum(), abs=0.05)
    gap = theirs["plain"] - theirs["age"]
    assert pick(results, "elpd_diff", run="plain")["sd"] == pytest.approx(
        gap.std() * 300**0.5, 0.01
    )
    assert set(results[results["quantity"] == "k"]["run"]) == {"plain", "age"}


def test_other_data_are_not_compared(run):
    other = replace(run, table=replace(run.table, hosts=run.table.hosts[::-1]))
    with pytest.raises(pb.InputError, match="different data"):
        pb.compare(run, other)


def test_predictions_follow_the_formula(by_age):
    results = pb.predict(by_age, at={"age": [6, 14]})
    draws, centre = (
        thinned(draws_of(by_age), 1000),
        simulated_slides().groupby("host")["age"].first().mean(),
    )
    expected = draws["mean"] * np.exp(draws["mean_by_age"] * (14 - centre))
    assert estimate(results, "mean", age=14) == pytest.approx(expected.mean())
    assert estimate(results, "prevalence", age=6) < estimate(results, "prevalence", age=14)


def test_the_report_has_the_plan_and_the_checks(run, tmp_path):
    pb.write_report(run, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(it in page for it in ("Another day, or another slide?", "Slides disagree"))


def test_a_batch_reads_wide_files(tmp_path):
    wide = simulated_slides().pivot(index="host", columns=["day", "slide"], values="eggs").dropna()
    wide.set_axis([*"abcdef"], axis=1).head(60).to_csv(tmp_path / "wide.csv")
    (tmp_path / "plan.toml").write_text(
        'seed = 1\n[[run]]\nmodel = "repeated"\ndata = "wide.csv"\nslide_law = "poisson"\n'
        'sample = ["a,b", "c,d", "e,f"]\n'
    )
    results = pb.batch(tmp_path / "plan.toml", tmp_path / "out", workers=1)
    assert results.query("quantity == 'prevalence'")["samples"].max() == 3
    assert len(results.query("quantity == 'k' and method == 'bayes'")) == 1
