import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import parabayes as pb
from parabayes import dynamics
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from tests.support import cli

STATED = ("forecast", "--prevalence", 0.8, "--duration", 2, "--format", "json", "--effort")


def value(results, quantity, method="theory", **keys):
    return pick(results, quantity, method, **keys)["estimate"]


@pytest.mark.parametrize(("effort", "plateau"), [(2, 0.6), (3, 0.4)])
def test_too_little_effort_ends_at_the_papers_plateaus(effort, plateau):
    outcome = cli(*STATED, effort)
    rows = {it["quantity"]: it for it in json.loads(outcome.out)["results"]}
    assert outcome.status == 0
    assert rows["plateau"]["estimate"] == pytest.approx(plateau)
    assert rows["further_effort"]["estimate"] == pytest.approx(5 / effort)
    assert (rows["p_sufficient"]["estimate"], rows["p_never"]["estimate"]) == (0, 1)
    assert rows["time_to_target"]["estimate"] is None


def test_exactly_enough_effort_follows_equation_five():
    results = pb.forecast(prevalence="80%", duration="2 years", effort=5, horizon="120 months")
    assert (value(results, "p_sufficient"), value(results, "plateau")) == (1, 0)
    assert value(results, "time_to_target") == pytest.approx(2 * (1 / 0.01 - 1 / 0.8))
    assert value(results, "prevalence", time=10) == pytest.approx(1 / (1 / 0.8 + 10 / 2))
    assert value(pb.forecast(prevalence=0.1, duration=1, effort=2, target=0.2), "p_never") == 0


def test_ranges_hold_95_percent_and_are_independent():
    results = pb.forecast(
        prevalence=(0.7, 0.85), duration="1-3", effort="3 to 8", target=0.1, horizon=6
    )
    first = pick(results, "prevalence", time=0)
    assert (first["lower"], first["upper"]) == pytest.approx((0.7, 0.85), abs=1e-3)
    rng, size = np.random.default_rng(1), 400_000

    def between(low, high):
        return rng.normal((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.975), size)

    start = special.expit(between(*special.logit([0.7, 0.85])))
    tau, effort = np.exp(-between(0, np.log(3))), np.exp(between(np.log(3), np.log(8)))
    level = 1 - (1 - start) * effort
    time = dynamics.time_to(0.1, start, tau / (1 - level), tau)
    events = {"p_sufficient": level <= 0, "p_never": level >= 0.1, "p_target_by_horizon": time <= 6}
    for name, happens in events.items():
        assert value(results, name, "bayes") == pytest.approx(happens.mean(), abs=2 / np.sqrt(4096))
    short = pick(results, "plateau_if_short")
    assert short["estimate"] == pytest.approx(level[level > 0].mean(), abs=4 * short["sd"] / 40)
    assert pick(results, "time_to_target")["upper"] == np.inf


def test_a_run_is_carried_forward_from_its_last_survey(example):
    draws = draws_of(example)
    tau, start = draws["tau"], draws["site_start_prevalence"][:, 4]
    alpha = draws["site_reproduction_number"][:, 4] * tau
    same, harder = pb.forecast(example, horizon=5), pb.forecast(example, horizon=5, effort=2)
    site = {"method": "bayes", "group": "Site E"}
    assert value(same, "prevalence", time=2024, **site) == pytest.approx(
        np.median(dynamics.prevalence(9, start, alpha, tau))
    )
    assert value(same, "p_never", **site) == np.mean(1 - tau / alpha >= 0.01)
    now = dynamics.prevalence(4, start, alpha, tau)
    assert value(harder, "time_to_target", **site) == pytest.approx(
        np.median(dynamics.time_to(0.01, now, alpha / 2, tau))
    )
    assert value(same, "p_sufficient_everywhere", "bayes") <= value(same, "p_sufficient", **site)
    assert not same.duplicated(["quantity", "group", "time"]).any()


def test_a_population_adds_extinction_and_reintroduction():
    options = {"prevalence": 0.8, "duration": 1, "population": 10**6, "horizon": 100, "seed": 1}
    short, ample = pb.forecast(effort=3, **options), pb.forecast(effort=1e12, **options)
    assert (value(short, "p_outlast"), value(short, "extinction_time")) == (1, np.inf)
    assert value(short, "p_reintroduction_outlast") == pytest.approx(0.4, abs=2 / np.sqrt(4000))
    # With no transmission it is the longest of 800,000 exponential times, whose sd is 1.3.
    median = -np.log1p(-(0.5 ** (1 / 800_000)))
    assert value(ample, "extinction_time") == pytest.approx(median, abs=6 / np.sqrt(4000))
    assert ample.equals(pb.forecast(effort=1e12, **options))


def test_failed_diagnostics_reach_the_exit_status(example, tmp_path):
    replace(example, diagnostics=replace(example.diagnostics, r_hat=1.5)).save(tmp_path / "run.nc")
    outcome = cli("forecast", tmp_path / "run.nc")
    assert outcome.status == 3
    assert "p_sufficient" in outcome.out
    assert outcome.err.count("FAILED") == 1
    assert "not both" in cli("forecast", tmp_path / "run.nc", "--prevalence", 0.5).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--prevalence", 80), "between 0 and 1, not 80"),
        (("--prevalence", -0.2), "between 0 and 1"),
        (("--prevalence", 1), "strictly between"),
        (("--prevalence", "nan"), "--prevalence takes"),
        (("--duration", 0), "above 0"),
        (("--effort", "80%"), "is a factor"),
        (("--effort", 0), "is a factor"),
        (("--target", 0), "--population"),
        (("--target", 5), "between 0 and 1"),
        (("--horizon", "5 years"), "plain number"),
        (("--population", 0), "population must"),
        (("--seed", 1), "none was given"),
    ],
)
def test_a_bad_request_gets_one_message(arguments, words):
    outcome = cli(*STATED, 3, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_missing_figures_are_named():
    assert "Missing: --duration, --effort" in cli("forecast", "--prevalence", 0.5).err


def test_the_path_stays_within_its_band_when_a_few_draws_persist():
    results = pb.forecast(prevalence=0.8, duration=1, effort="5.5-20", horizon=100)
    assert 0.975 < value(results, "p_sufficient", "bayes") < 1
    path = results[results["quantity"] == "prevalence"]
    assert path["estimate"].between(path["lower"], path["upper"]).all()


def test_a_plateau_that_few_draws_reach_is_reported_as_its_median(example):
    draws = draws_of(example)
    effort = np.quantile(draws["reproduction_number"], 0.99)
    lowered = {**draws, "reproduction_number": draws["reproduction_number"] / effort}
    fitted = analysis_of(example).posterior(lowered, 0.95).frame()
    for results in (fitted, pb.forecast(example, effort=effort)):
        assert 0.975 < value(results, "p_sufficient", "bayes") < 1
        row = pick(results, "plateau")
        assert [*row[["estimate", "lower", "upper", "note"]]] == [0, 0, 0, "median"]
