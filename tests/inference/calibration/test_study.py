import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.calibration import replicate
from parabayes.inference.results import pick
from parabayes.inference.versions import versions
from parabayes.models.counts import graph
from parabayes.models.model import accept
from parabayes.report.figures.calibration import estimators, rank_ecdfs
from tests.inference.repeated.example import survey
from tests.support import cli, record

SHORT = {"chains": 1, "tune": 100, "draws": 300, "workers": 1, "seed": 1}
DESIGN = pd.DataFrame({"count": [1, 2], "frequency": [100, 100]})
PRIORS = {"k": "LogNormal(-0.7, 0.5)", "excess": "LogNormal(2, 0.5)"}


class Untruncated(pb.Truncated):
    """A wrong likelihood: it does not divide by the chance of being positive."""

    def build(self, table):
        model = accept(self, table)
        likelihood, priors = model.likelihood, model.priors
        wrong = replace(likelihood, design=replace(likelihood.design, zeros="complete"))
        return graph.build(wrong, priors, graph.exchangeable_locations)


class Deaf(pb.Truncated):
    """It ignores the survey, so that each parameter's posterior is its prior."""

    def build(self, table):
        return super().build(pd.DataFrame({"count": ["1+"]}))


def measure(study, quantity, name, method="bayes", **keys):
    return pick(study.summary(), quantity, method, measure=name, **keys)["estimate"]


def keep(name, study):
    rows = study.summary()
    found = {
        it: rows[rows["measure"] == it]["estimate"].tolist() for it in ("uniformity_p", "coverage")
    }
    surveys = rows[rows["quantity"] == "surveys"].set_index("measure")["estimate"]
    record(f"calibration, {name}", found | surveys.to_dict())


def test_a_right_likelihood_passes():
    study = pb.calibrate(pb.Truncated(priors=PRIORS), DESIGN, replicates=30, **SHORT)
    assert not study.warnings
    assert measure(study, "surveys", "fitted", "observed") == 30
    assert len(rank_ecdfs(study).axes) == 4


def test_a_wrong_likelihood_is_caught():
    with pytest.warns(pb.ParabayesWarning, match=r"FAILED for k \(the posterior is too high"):
        study = pb.calibrate(Untruncated(priors=PRIORS), DESIGN, replicates=10, **SHORT)
    assert measure(study, "k", "uniformity_p") < 0.001
    assert rank_ecdfs(study).axes[0].lines[-1].get_ydata().max() > 0.5


def test_a_fit_that_ignores_the_data_is_caught_by_the_log_likelihood():
    with pytest.warns(pb.ParabayesWarning, match="FAILED for log_likelihood"):
        pb.calibrate(Deaf(priors=PRIORS), DESIGN, replicates=10, **SHORT)


def test_estimators_are_judged_by_their_own_replicates():
    truth = {"k": 0.5, "excess": 10}
    study = pb.calibrate(pb.Truncated(), DESIGN, truth=truth, replicates=6, interval=0.5, **SHORT)
    ks = study.replicates.query("quantity == 'k'")
    assert set(ks["method"]) == {"bayes", "ml", "method-c", "brass", "moments"}
    for method, rows in ks.groupby("method"):
        errors, covered = rows["estimate"] - 0.5, (rows["lower"] <= 0.5) & (rows["upper"] >= 0.5)
        assert measure(study, "k", "bias", method) == pytest.approx(errors.mean())
        assert measure(study, "k", "rmse", method) == pytest.approx(
            np.hypot.reduce(errors) / 6**0.5
        )
        assert measure(study, "k", "coverage", method) == pytest.approx(covered.mean())
    assert measure(study, "positive_mean", "truth", "truth", group="all") == pytest.approx(11)
    assert "simulated" in estimators(study).get_suptitle()
    with pytest.raises(pb.InputError, match="drawn from the priors"):
        rank_ecdfs(study)


def test_an_estimator_with_no_answer_is_counted():
    classes = pd.DataFrame({"count": ["1", "2-5", "6+"], "frequency": [50, 50, 50]})
    truth = {"k": 0.5, "excess": 5}
    study = pb.calibrate(pb.Truncated(), classes, truth=truth, replicates=2, **SHORT)
    assert measure(study, "k", "no_estimate", "moments") == 2
    assert measure(study, "k", "no_estimate", "ml") == 0


def test_surveys_that_cannot_be_fitted_and_fits_that_fail_are_counted(monkeypatch):
    def broken(*_, **__):
        raise RuntimeError("no gradient")

    monkeypatch.setattr(replicate, "sample", broken)
    design, truth = pd.DataFrame({"count": [0] * 9 + [1]}), {"mean": 0.07}
    with pytest.warns(pb.ParabayesWarning) as issued:
        study = pb.calibrate(
            pb.Complete(family="poisson"), design, truth=truth, replicates=200, **SHORT
        )
    unfittable = measure(study, "surveys", "unfittable", "observed")
    assert unfittable == pytest.approx(200 * np.exp(-0.7), abs=4 * 50**0.5)
    assert measure(study, "surveys", "failed", "observed") == 200 - unfittable
    assert "no positive counts" in str(issued[0].message)
    assert "RuntimeError: no gradient" in str(issued[1].message)


def test_the_command_keeps_its_replicates_and_extends_them(tmp_path, monkeypatch):
    DESIGN.to_csv(data := tmp_path / "design.csv", index=False)
    short = ("--chains", 1, "--tune", 100, "--draws", 300, "--workers", 1)
    command = ("calibrate", "truncated", data, *short, "--truth", "excess=9", "--out", tmp_path)
    first = cli(*command, "--truth", "k=0.5", "--replicates", 2, "--seed", 5)
    before = pd.read_csv(tmp_path / "replicates.csv")
    assert first.status == 0
    assert "k = 0.500" in first.out
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")

    longer = cli(*command, "--truth", "k=0.5", "--replicates", 3, "--format", "json")
    assert "2 of 3 replicates done" in longer.err
    assert "Seed 5" in json.loads(longer.out)["notes"][0]
    assert pd.read_csv(tmp_path / "replicates.csv")[: len(before)].equals(before)
    assert "0 of 2 replicates done" in cli(*command, "--truth", "k=2", "--replicates", 2).err
    monkeypatch.setitem(versions(), "source", "corrected")
    assert "0 of 2 replicates done" in cli(*command, "--truth", "k=2", "--replicates", 2).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--replicates", 1), "--replicates must be"),
        (("--draws", 10), "at least 99 draws"),
        (("--truth", "k=big"), "takes numbers"),
        (("--truth", "lost.nc"), "no such file"),
        (("--truth", "q=1"), "this model has"),
    ],
)
def test_bad_options_are_refused(options, message):
    outcome = cli("calibrate", "truncated", "vairao", *options)
    assert outcome.status == 2
    assert message in outcome.err


SLIDES = survey(np.random.default_rng(1), np.full(50, 5), samples=2)
MODELS = [
    (pb.Truncated(), "tahiti"),
    (pb.ZeroInflated(), "vairao"),
    (pb.Repeated(), SLIDES),
    (pb.Ingestion(), "ingestion"),
    (pb.Prevalence(), "simulated-by-age"),
    (pb.Eradication(), "simulated-series"),
]


@pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")
@pytest.mark.parametrize("replicates", [2, pytest.param(200, marks=pytest.mark.study)])
@pytest.mark.parametrize(("model", "data"), MODELS, ids=[it.name for it, _ in MODELS])
def test_every_model_is_calibrated(model, data, replicates):
    study = pb.calibrate(model, data, replicates=replicates, **SHORT | {"tune": 150})
    p = study.summary().query("measure == 'uniformity_p'")["estimate"]
    if replicates > 2:
        keep(model.name, study)
    assert measure(study, "surveys", "failed", "observed") == 0
    assert p.min() > 0.01 / len(p)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")
def test_a_hierarchy_of_true_negatives_is_calibrated_and_seldom_diverges():
    study = pb.calibrate(
        pb.ZeroInflated(), "ingestion", replicates=100, **SHORT | {"tune": 300, "draws": 600}
    )
    p = study.summary().query("measure == 'uniformity_p'")["estimate"]
    keep("true negatives", study)
    assert p.min() > 0.01 / len(p)
    assert measure(study, "surveys", "diverged", "observed") <= stats.binom.ppf(0.99, 100, 0.03)


@pytest.mark.study
@pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")
def test_lognormal_hosts_with_true_negatives_and_a_formula_are_calibrated():
    model = pb.Repeated(family="poisson-lognormal", true_negative="common", mean="~ sex")
    design = SLIDES.assign(sex=SLIDES["host"] % 2)
    study = pb.calibrate(model, design, replicates=100, **SHORT | {"tune": 150})
    p = study.summary().query("measure == 'uniformity_p'")["estimate"]
    keep("repeated, lognormal", study)
    assert measure(study, "surveys", "failed", "observed") == 0
    assert p.min() > 0.01 / len(p)
