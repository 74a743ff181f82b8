"""The report on the papers of counts. The other two studies have tests of their own."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.report.document import Verdict
from parabayes.studies import tahiti as study
from tests.support import cli, estimate, fit, simulated_hosts


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return folder, cli(
        "reanalyse", "tahiti", "true-negatives", "ingestion", "--out", folder, "--format", "json"
    )


def test_it_leaves_a_report_tables_and_runs(written):
    folder, outcome = written
    assert outcome.status == 0
    assert "sampling tahiti" in outcome.err
    k = estimate(outcome.results, "k", run="tahiti")
    assert estimate(pb.open_run(folder / "tahiti.nc").summary(), "k") == k
    assert estimate(pd.read_csv(folder / "results.csv"), "k", run="tahiti") == pytest.approx(k)
    page = (folder / "report.html").read_text("utf-8")
    assert f"k is {k:.3f}" in page
    assert len(page.encode()) < 10e6
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert len(pd.read_csv(folder / "tahiti-k-by-survey.csv")) == 29


def test_a_verdict_follows_the_data(written):
    assert "- k is about 0.3. We disagree." in json.loads(written[1].out)["notes"]
    hosts = simulated_hosts(np.random.default_rng(1), [10, 30, 80], 0.3, 500)
    assert study._is_it_0_3(fit(pb.Truncated(), hosts)).verdict == Verdict.AGREES


def test_the_report_loads_in_a_browser_with_no_errors_and_no_requests(written, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser is None:
        pytest.skip("no Chromium on PATH")
    flags = [
        "--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
        "--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
        "--enable-logging=stderr", f"--user-data-dir={tmp_path}", "--dump-dom",
    ]  # fmt: skip
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []  # Chromium refuses to sandbox root

    def load(path):
        done = subprocess.run(
            [browser, *flags, path.as_uri()], capture_output=True, text=True, timeout=120
        )
        return done.stdout, [it for it in done.stderr.splitlines() if ":CONSOLE" in it]

    page = written[0] / "report.html"
    shown, complaints = load(page)
    assert shown.count("<img") == page.read_text("utf-8").count("<img") > 10
    assert complaints == []
    # The page's own policy blocks any request, and reports it on the console.
    spoiled = tmp_path / "spoiled.html"
    spoiled.write_text(
        page.read_text("utf-8").replace("<main>", '<main><img src="a.png">'), "utf-8"
    )
    assert load(spoiled)[1]


def test_an_unknown_study_is_refused_before_any_work(tmp_path):
    outcome = cli("reanalyse", "atlantis", "--out", tmp_path / "results")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
