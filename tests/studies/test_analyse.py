"""`analyse`, from a file to its findings and its folder."""

import io
import json
import re
import shutil
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.inference.batch import ledger
from parabayes.inference.results import Results
from parabayes.studies.survey.choice import choose
from parabayes.studies.survey.findings import Evidence, _by_model, _one_k
from parabayes.studies.survey.folder import plan_text
from tests.docs import survey
from tests.support import CASES, cli, estimate, simulated_hosts

pytestmark = pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    shutil.copy(survey.PATH, folder)
    arguments = ("analyse", folder / "survey.xlsx", "--out", folder / "out", "--workers", 1)
    outcome = cli(*arguments, "--seed", 1, "--title", "Six <villages>", "--format", "json")
    assert outcome.status == 0, outcome.err
    return folder / "out", arguments, outcome


def test_the_first_k_holds_the_truth_whatever_the_true_negatives_and_the_unit(analysed):
    results = analysed[2].results
    first = results.iloc[0]
    assert tuple(first[["quantity", "method", "run"]]) == ("k", "bayes", "truncated")
    assert first["lower"] < survey.K < first["upper"]
    assert estimate(results, "k", run="complete") < first["lower"]
    assert not results.drop(columns=["estimate", "sd", "lower", "upper", "note"]).duplicated().any()


def test_the_findings_answer_each_question(analysed):
    findings = json.loads(analysed[2].out)["findings"]
    assert findings[0].startswith("k is 0.3")
    assert findings[-1].startswith("Next: report k")
    for said in (
        "--per-count 24",
        "888 hosts in 6 groups",
        "One k serves the 6 groups",
        "The fit is consistent with the data",
        "k depends on them",
        "priors",
    ):
        assert any(said in it for it in findings), said


def summary(*row):
    results = Results()
    results.add(*row)
    return results.frame()


@pytest.mark.parametrize(
    ("p", "lower", "said"), [(0.4, 0.02, "serves"), (0.02, 0.08, "may not"), (0.4, 0.2, "does not")]
)
def test_one_k_is_not_said_to_serve_where_its_test_rejects_it(p, lower, said):
    varying = [summary(it, "bayes", 0.4, np.nan, lower, 0.8) for it in ("k", "k_spread")]
    summaries = {"truncated": summary("homogeneity_p", "ml", p), "hierarchical": pd.concat(varying)}
    [finding] = _one_k(Evidence(pb.load("tahiti"), summaries, pd.DataFrame(), None, {}, ""))
    assert finding.startswith(f"One k {said}")


@pytest.mark.parametrize(
    ("complete", "said"),
    [(0.65, "much the same"), (0.3, "may depend"), (0.05, "k depends"), (2, "are fewer")],
)
def test_what_the_zeros_do_to_k_is_put_in_words(complete, said):
    summaries = {
        "truncated": summary("k", "bayes", 0.7, np.nan, 0.1, 1.5),
        "complete": summary("k", "bayes", complete, np.nan, 0.8 * complete, 1.2 * complete),
    }
    [finding] = _by_model(Evidence(None, summaries, pd.DataFrame(), None, {}, ""))
    assert said in finding


def test_the_report_opens_with_findings_then_a_figure_then_tables(analysed):
    page = (analysed[0] / "report.html").read_text("utf-8")
    assert "<h1>Six &lt;villages&gt;</h1>" in page
    body = page[page.index("<main>") :]
    assert body.index("k is 0.3") < body.index("<img") < body.index("<table")
    assert "excess_spread</td>" not in body[: body.index("<h3>Methods")]
    assert str(analysed[0].parent) not in page
    assert len(re.findall(r"<tr><td>North</td>", body[: body.index("<h3>Checks")])) == 1


def test_its_plan_names_the_runs_that_it_made_and_a_second_call_samples_nothing(
    analysed, monkeypatch
):
    out, arguments, outcome = analysed
    listed = pb.batch(out / "plan.toml", out, dry_run=True)
    assert sorted(listed["file"]) == sorted(it.name for it in out.glob("*.nc"))
    assert set(listed["status"]) == {"saved"}
    monkeypatch.setattr(ledger, "sample", None)
    again = pd.read_csv(io.StringIO(cli(*arguments, "--format", "csv").out))
    np.testing.assert_allclose(
        again["estimate"], outcome.results["estimate"].astype(float).fillna(again["estimate"])
    )


@pytest.mark.parametrize("name", ["report.html", "plan.toml", "results.csv", "answer.csv"])
def test_it_overwrites_nothing_that_it_did_not_write(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(pb.InputError, match=name):
        pb.analyse("vairao", tmp_path)
    assert (tmp_path / name).read_text() == "mine"
    assert not [*tmp_path.glob("*.nc")]


def test_nor_a_file_of_its_own_that_was_edited(analysed, tmp_path):
    out = shutil.copytree(analysed[0], tmp_path / "out")
    with (out / "plan.toml").open("a") as plan:
        plan.write("# mine\n")
    with pytest.raises(pb.InputError, match="is not as an analysis wrote it"):
        pb.analyse("vairao", out)


def test_a_main_fit_that_fails_exits_3_and_the_alternatives_are_reported(tmp_path, monkeypatch):
    hosts = simulated_hosts(np.random.default_rng(1), [8], 0.4, 150)
    monkeypatch.setattr(sys, "stdin", io.StringIO(hosts[hosts["count"] > 0].to_csv(index=False)))
    short = ("--draws", 60, "--tune", 60, "--chains", 2, "--seed", 1, "--workers", 1)
    outcome = cli("analyze", "-", "--out", tmp_path, *short)
    assert outcome.status == 3
    assert "FAILED its diagnostics" in outcome.out
    assert "No result for the alternative 'heavier tail'" in outcome.out
    assert len(pd.read_csv(tmp_path / "data.csv")) == (hosts["count"] > 0).sum()


MIXED = pd.DataFrame({"count": ["0-4", "5-9", "10-19", "20+"], "frequency": [60, 12, 9, 7]})
READING = CASES.with_name("reading")
WITH_ZEROS = ["truncated", "zero-inflated", "complete"]


@pytest.mark.parametrize(
    ("data", "options", "models", "left_out"),
    [
        ("tahiti", {}, ["truncated", "hierarchical", "heavier tail"], []),
        ("tahiti-summaries", {}, ["truncated", "hierarchical"], ["heavier tail"]),
        ("vairao", {}, [*WITH_ZEROS, "heavier tail"], []),
        (MIXED, {}, ["zero-inflated", "complete", "heavier tail"], []),
        (READING / "site_totals.csv", {}, ["complete", "hierarchical", "trend"], []),
        (READING / "repeated_hosts.csv", {}, ["repeated", "complete", "heavier tail"], []),
        ("simulated-hosts", {"mean": "~ age", "k": "~ sex"}, WITH_ZEROS, ["heavier tail"]),
        ("simulated-hosts", {"true_negative": "~ age", "k": 0.5}, WITH_ZEROS[1:], []),
    ],
)
def test_the_rule_that_picks_the_models(data, options, models, left_out):
    choice = choose(lambda: data, options, {})
    assert (list(choice.models), list(choice.left_out)) == (models, left_out)


def test_a_prior_goes_to_each_model_that_has_it():
    priors = {"k": "Gamma(alpha=2, beta=4)"}
    models = choose(lambda: "vairao", {"priors": priors}, {}).models
    assert models["complete"].specification.priors == priors
    assert models["heavier tail"].specification.priors == {}


def test_any_option_survives_the_plan(tmp_path):
    reading = {"where": ('né="a\\b"',), "columns": {"count": "a+b"}, "sample": (("a", "b"), ("c",))}
    chosen = pb.Complete(mean="~ factor(sex, ref='M')", priors={"k": "Gamma(2, 4)"})
    [run] = tomllib.loads(plan_text(tmp_path, tmp_path / "in.csv", 1, {"": chosen}, reading))["run"]
    assert run["where"] == list(reading["where"])
    assert (run["sample"], run["columns"], run["data"]) == (
        ["a,b", "c"],
        reading["columns"],
        "in.csv",
    )
    assert pb.Complete(mean=run["mean"], priors=run["priors"]) == chosen
