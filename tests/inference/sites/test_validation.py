"""Intervals from summaries of sites hold their truth, and alarms keep their rate."""

import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.inference.counts.trials import SHORT
from tests.inference.sites.surveys import hosts, summed
from tests.support import fit, record

pytestmark = [pytest.mark.study, pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")]

SURVEYS = 60
SHAPES = {
    "one site": {"sites": 1, "size": 300, "median": 7},
    "villages": {"sites": 20, "size": 100},
    "small sites": {"sites": 150, "size": 10},
    "almost all zeros": {"sites": 30, "size": 100, "median": 0.05},
    "a trend": {"sites": 30, "size": 100, "slope": 0.4},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_hold_the_truth_of_hosts_drawn_one_by_one(shape):
    trend, held = shape == "a trend", []
    model = pb.Complete(k="trend", k_spread=0) if trend else pb.Complete()
    truths = {"a": 0.3, "b": 0.4} if trend else {"k": 0.3}
    methods = ["bayes", "ml", "binomial", *["marginal-ml"] * (shape != "one site")]
    for seed in range(SURVEYS):
        run = fit(model, summed(hosts(seed, **SHAPES[shape])), seed=seed, **SHORT)
        results, checked = run.summary(), pb.check(run)
        rows = {(name, it): pick(results, name, it) for name in truths for it in methods}
        flagged = checked[checked["note"] == "flagged"]["group"]
        held.append(
            {" ".join(key): it["lower"] < truths[key[0]] < it["upper"] for key, it in rows.items()}
            | {"no site flagged": flagged.isna().all()}
        )
    shares = pd.DataFrame(held).mean()
    record(f"sites, {shape}", shares)
    exact = shares.filter(regex="bayes|marginal|flagged" if trend else "bayes|ml|flagged")
    assert exact.min() * SURVEYS >= stats.binom.ppf(0.001, SURVEYS, 0.95)


@pytest.mark.parametrize("k", ["common", "trend"])
def test_the_posterior_is_calibrated(k):
    design = summed(hosts(1, sites=12, size=60))
    priors = {"mean_median": "LogNormal(mu=1, sigma=1.5)"}
    study = pb.calibrate(
        pb.Complete(k=k, priors=priors), design, replicates=100, seed=1, workers=1, **SHORT
    )
    summary = study.summary().set_index(["measure", "quantity"])["estimate"]
    record(f"sites, calibration of {k}", summary)
    assert summary["failed"].item() == 0
    assert summary["uniformity_p"].min() > 0.01 / len(summary["uniformity_p"])
