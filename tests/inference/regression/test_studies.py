"""Calibration, coverage and false alarms of the models with formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.checks import predictive
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from tests.inference.counts.trials import SHORT
from tests.inference.regression.surveys import linear
from tests.support import fit, record

pytestmark = pytest.mark.study

MEAN = "~ age + sex"
SHAPES = {
    "one group": (pb.Complete(mean=MEAN), {"groups": 1, "hosts": 300}),
    "500 small groups": (pb.Complete(mean=MEAN), {"groups": 500, "hosts": 6}),
    "almost all zeros": (pb.Complete(mean=MEAN), {"groups": 20, "hosts": 100, "intercept": -3}),
    "truncated": (pb.Truncated(mean=MEAN), {"groups": 20, "hosts": 60, "intercept": 2}),
    "zero-inflated": (
        pb.ZeroInflated(mean=MEAN, true_negative="~ age"),
        {"groups": 20, "hosts": 60, "intercept": 3, "negative": -0.5},
    ),
}
SURVEYS = 40


def trial(model, shape, seed):
    rng = np.random.default_rng(seed)
    run = fit(model, linear(rng, **shape), seed=seed, **SHORT)
    results, found = run.summary(), {}
    for method in ("bayes", "ml"):
        for name, keys, truth in [
            ("k", {}, 0.4),
            ("coefficient", {"of": "mean", "term": "age"}, 0.03),
            ("coefficient", {"of": "mean", "term": "sex[M]"}, 0.4),
        ]:
            row = pick(results, name, method, **keys)
            found[f"miss, {keys.get('term', name)}, {method}"] = (
                not row["lower"] <= truth <= row["upper"]
            )
    for it in predictive.verdicts(analysis_of(run).replicates(draws_of(run), 0.95, rng)):
        name = ", ".join(["alarm", it.statistic.name, *it.statistic.keys.values()])
        name += ", any group" * bool(it.statistic.group)
        found[name] = found.get(name, False) or it.flagged
    return found


@pytest.mark.parametrize("name", SHAPES)
def test_intervals_cover_and_checks_keep_quiet(name):
    counts = pd.DataFrame([trial(*SHAPES[name], seed) for seed in range(SURVEYS)]).sum()
    record(f"formulas, {name}", counts)
    assert counts.max() <= stats.binom.isf(0.01 / len(counts), SURVEYS, 0.05)


@pytest.mark.parametrize("model", [pb.Complete, pb.Truncated, pb.ZeroInflated])
def test_ranks_are_uniform(model):
    priors = {
        "mean": "LogNormal(mu=1.5, sigma=0.7)",
        "k": "LogNormal(mu=-0.5, sigma=0.7)",
        "mean_spread": "HalfNormal(sigma=0.7)",
        "mean_by_age": "Normal(mu=0, sigma=0.03)",
        "k_by_sex_M": "Normal(mu=0, sigma=0.5)",
    }
    more = {"true_negative": "~ age"} if model is pb.ZeroInflated else {}
    chosen = model(mean="~ age", k="~ sex", priors=priors, **more)
    design = linear(np.random.default_rng(1), 10, 25)
    study = pb.calibrate(chosen, design, replicates=200, seed=1, workers=1, **SHORT)
    results = study.summary()
    tests = results[results["measure"] == "uniformity_p"]
    record(
        f"formulas, ranks, {model.name}", {"least p": tests["estimate"].min(), "tests": len(tests)}
    )
    assert tests["estimate"].min() > 0.01 / len(tests)
