"""Intervals hold their truth, and alarms keep their rate, on surveys of every shape."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from tests.inference.counts.trials import MODELS, SHAPES, SHORT, Shape, holds, missed, trial
from tests.support import classical, estimate, fit, record

SURVEYS = {"100 small groups": 16, "500 small groups": 12}
"""And 40 of any other shape."""


def most(surveys, rate=0.05, figures=1):
    """The count that so many figures, each of this rate, pass together once in a hundred times."""
    return stats.binom.ppf(1 - 0.01 / figures, surveys, rate)


@pytest.mark.parametrize("model", ["truncated", "zero-inflated"])
def test_the_interval_of_missed_holds_those_who_were_missed(model):
    hosts = Shape(50, 120, 2, 0.8).survey(np.random.default_rng(1), model == "zero-inflated")
    run = fit(MODELS[model], hosts[["group", "count"]], **SHORT)
    results = run.summary()
    assert missed(results, hosts)["missed, by group"] >= 1 - most(50) / 50
    planned = pick(pb.plan(run), "missed", group="g0")
    row = pick(results, "missed", group="g0")
    assert planned["sd"] == pytest.approx(row["sd"], rel=0.2)


def test_missed_is_negative_binomial_and_keeps_its_estimate():
    """With k fixed and the mean well known, the law is SciPy's."""
    hosts = Shape(1, 40_000, 2, 0).survey(np.random.default_rng(1))
    run = fit(pb.Truncated(k=0.35), hosts[["group", "count"]], chains=2)
    seen, detection = (hosts["count"] > 0).sum(), draws_of(run)["detection"][:, 0]
    row, law = pick(run.summary(), "missed"), stats.nbinom(seen, detection)
    assert row["estimate"] == pytest.approx(law.mean().mean())
    assert row["sd"] == pytest.approx(np.sqrt(law.var().mean() + law.mean().var()), rel=4 / 63)


def test_a_plan_s_positives_are_as_uncertain_as_a_new_sample():
    hosts = Shape(1, 20_000, 0.5, 0).survey(np.random.default_rng(1))
    run = fit(pb.Complete(k=0.35), hosts[["group", "count"]], chains=2)
    row = pick(pb.plan(run, volume_ratio=1), "positives", law="independent")
    detection = draws_of(run)["detection"][:, 0]
    law = stats.binom(20_000, detection)
    assert row["sd"] == pytest.approx(np.sqrt(law.var().mean() + law.mean().var()), rel=4 / 45)


def two_arms(seed):
    """Twelve villages whose log k scatters by 0.45, with no difference between the arms."""
    rng = np.random.default_rng(seed)
    hosts = Shape(12, 300, 2.5, 0.7).survey(rng, k=rng.lognormal(np.log(0.35), 0.45, 12))
    return hosts[["group", "count"]].assign(arm=np.repeat(["a", "b"], 1800))


def test_scatter_widens_a_contrast_to_what_the_villages_allow():
    hosts = two_arms(1)
    own = classical(pb.Complete(k="separate"), hosts).query("quantity == 'k' and method == 'ml'")
    log_k = np.log(own["estimate"][own["group"].notna()].to_numpy()).reshape(2, 6)
    students = stats.ttest_ind(log_k[1], log_k[0])
    width = np.ptp(students.confidence_interval())
    results = fit(pb.Complete(k="by:arm"), hosts, chains=2).summary()
    for method in ("bayes", "marginal-ml"):
        row = pick(results, "k_ratio", method)
        assert np.log(row["upper"] / row["lower"]) == pytest.approx(width, rel=0.15)
    assert estimate(results, "levels_p", "marginal-ml") == pytest.approx(students.pvalue, abs=0.05)
    assert "assumes no scatter" in pick(results, "levels_p", "ml")["note"]
    row = pick(fit(pb.Complete(k="by:arm", k_spread=0), hosts, chains=2).summary(), "k_ratio")
    assert np.log(row["upper"] / row["lower"]) < width / 2


def test_too_few_groups_to_learn_the_scatter():
    for spread, warned in ((None, True), (0, False)):
        run = fit(pb.Truncated(k="by:period", k_spread=spread), "vairao", **SHORT)
        assert any("too few to learn how much k scatters" in it for it in run.warnings) == warned


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": "trend", "k_spread": 0.3}, "0 alone"),
        ({"k": "hierarchical", "k_spread": 0}, "common"),
    ],
)
def test_a_spread_that_cannot_be(options, words):
    with pytest.raises(pb.InputError, match=words):
        pb.Truncated(**options)


@pytest.mark.study
@pytest.mark.parametrize(
    ("k", "quantity", "null"), [("by:arm", "k_ratio", 1), ("trend", "k_slope", 0)]
)
def test_differences_that_are_not_there_are_rarely_found(k, quantity, null):
    found = []
    for seed in range(40):
        results = fit(pb.Complete(k=k), two_arms(seed), seed=seed, **SHORT).summary()
        found.append(~holds(results[results["quantity"] == quantity].set_index("method"), null))
    alarms = pd.DataFrame(found).sum()
    record(quantity, alarms.to_dict() | {"surveys": 40})
    assert alarms[["bayes", "marginal-ml"]].max() <= most(40, figures=2)
    assert alarms["ml"] > most(40)


@pytest.mark.study
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_coverage_and_false_alarms(shape, model):
    size = SURVEYS.get(shape, 40)
    trials = pd.DataFrame([trial(model, SHAPES[shape], seed) for seed in range(size)])
    record(f"{model}, {shape}", trials.mean().to_dict() | {"surveys": size})
    misses = 1 - trials.filter(regex="^k, (bayes|marginal-ml)|^missed")
    faults = pd.concat([misses, trials.filter(regex="^ppp|^pit|^silent|^more|_p$")], axis=1).sum()
    assert faults[faults > most(size, figures=len(faults))].to_dict() == {}
