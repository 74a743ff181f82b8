"""The command line's contract: formats, streams and exit statuses."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.inference.sampling.sampler import Sampler
from tests.support import cli, estimate

COLUMNS = ["quantity", "group", "method", "estimate", "sd", "lower", "upper", "note"]


def test_fit_saves_what_summary_prints(tmp_path):
    fitted = cli(
        "fit", "truncated", "tahiti", "--seed", 1, "--out", tmp_path / "run.nc", "--k-above", 0.3
    )
    assert fitted.status == 0
    assert [line.split()[:2] for line in fitted.out.splitlines()[2:4]] == [
        ["quantity", "method"],
        ["k", "bayes"],
    ]
    assert "k ~ LogNormal(mu=-1, sigma=2)" in fitted.out
    assert "printed sd" in fitted.err
    assert cli("summary", tmp_path / "run.nc", "--k-above", 0.3).out == fitted.out


def test_csv_and_json_hold_the_same_unrounded_numbers(saved_tahiti, tahiti):
    as_csv = pd.read_csv(
        io.StringIO(cli("summary", saved_tahiti, "--format", "csv").out), engine="pyarrow"
    )
    as_json = cli("summary", saved_tahiti, "--format", "json")
    assert list(as_csv.columns) == COLUMNS
    np.testing.assert_array_equal(as_csv["estimate"], tahiti.summary()["estimate"])
    np.testing.assert_array_equal(as_json.results["estimate"], tahiti.summary()["estimate"])
    document = json.loads(as_json.out)
    assert document["results"][0]["group"] is None
    assert document["diagnostics"]["passed"] is True


def test_json_is_strict_on_a_boundary(tmp_path):
    (path := tmp_path / "even.csv").write_text("count,frequency\n0,5\n1,25\n2,40\n3,25\n4,5\n")
    outcome = cli("classical", "complete", path, "--format", "json")
    first = json.loads(outcome.out, parse_constant=pytest.fail)["results"][0]
    assert (first["quantity"], first["estimate"]) == ("k", None)
    assert "boundary" in first["note"]


def test_failed_diagnostics_exit_3_with_results_printed_and_saved(tmp_path):
    run = tmp_path / "run.nc"
    outcome = cli("fit", "truncated", "tahiti", "--draws", 30, "--out", run, "--format", "json")
    assert outcome.status == 3
    assert "FAILED" in outcome.err
    assert estimate(outcome.results, "k") > 0
    assert json.loads(outcome.out)["diagnostics"]["seed"] == pb.open_run(run).seed
    assert cli("summary", run).status == cli("check", run).status == 3


def test_a_check_that_finds_misfit_exits_0(saved_tahiti):
    outcome = cli("check", saved_tahiti)
    assert outcome.status == 0
    assert "does not reproduce" in outcome.out
    assert "frequency" not in outcome.out
    assert "frequency" in cli("check", saved_tahiti, "--expected").out


@pytest.mark.parametrize(
    ("content", "arguments", "words"),
    [
        ("count\n3\n-1\n", [], "survey.csv.*row 3.*-1"),
        ("count\n3\n1.5\n", [], "survey.csv.*row 3.*1.5"),
        ("count,frequency\n1-5,3\n4-9,2\n", [], "survey.csv.*overlap"),
        ("height,weight\n1,2\n", [], "survey.csv.*count"),
        ("", [], "survey.csv.*empty"),
        ("count\n0\n0\n", [], "survey.csv.*no positive"),
        ("count\n1\n4\n", ["--prior", "k=Zipf(2)"], "Unknown prior"),
        ("count\n1\n4\n", ["--prior", "LogNormal(mu=1, sigma=2)"], "NAME=VALUE"),
        ("count\n1\n4\n", ["--form", "linear"], "--form does not apply"),
        ("count\n1\n4\n", ["--meal-volume", 2], "--meal-volume does not apply"),
        ("count\n1\n4\n", ["--k", 0.3, "--k-above", 1], "free"),
        ("count\n1\n4\n", ["--interval", 95], "between 0 and 1"),
        ("count\n1\n4\n", ["--seed", -1], "seed"),
        ("count\n1\n4\n", ["--draws", 0], "draws"),
        ("count\n1\n4\n", ["--draws", 10**9], "limit"),
        ("count\n1\n4\n", ["--out", "survey.csv"], "overwrite the input"),
        ("count\n1\n4\n", ["--out", "absent/run.nc"], "no folder"),
    ],
)
def test_bad_input_gets_one_message_before_sampling(
    content, arguments, words, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Sampler, "nuts", pytest.fail)
    (tmp_path / "survey.csv").write_text(content)
    outcome = cli("fit", "truncated", "survey.csv", *arguments)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert pd.Series([outcome.err]).str.contains(words).item(), outcome.err
    assert (tmp_path / "survey.csv").read_text() == content


def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "[red]x[/red]", "\x1b[2J"]
    rows = [f"{name},{count}" for name in names for count in (1, 2, 2, 5, 9)]
    (path := tmp_path / "survey.csv").write_text("\n".join(["group,count", *rows]))
    table = cli("classical", "truncated", path).out
    assert "[red]x[/red]" in table
    assert "\x1b" not in table
    assert ",'=1+1," in cli("classical", "truncated", path, "--format", "csv").out


def test_a_printed_dataset_is_a_template():
    listed, printed = cli("datasets"), cli("datasets", "vairao")
    assert "tahiti-all" in listed.out
    assert "Erratum" in printed.err
    done = subprocess.run(
        [sys.executable, "-m", "parabayes", "classical", "zero-inflated", "-", "--format", "csv"],
        input=printed.out, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert estimate(pd.read_csv(io.StringIO(done.stdout)), "k", "ml") == pytest.approx(
        0.2759, abs=1e-4
    )
    assert cli("datasets", "atlantis").status == 2


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], "numpy"),
        (["datasets"], "numpy"),
        (["classical", "truncated", "tahiti"], "pytensor"),
        (["classical", "eradication", "simulated-series"], "pytensor"),
        (["summary"], "pytensor"),
        (["check"], "pytensor"),
    ],
)
def test_light_commands_do_not_import_pymc(arguments, heavy, saved_tahiti):
    arguments = [*arguments, saved_tahiti] if arguments[0] in ("summary", "check") else arguments
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "parabayes", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pymc", heavy}
