"""The whole report, written once. Reference values were computed apart, with SciPy."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import parabayes as pb
from parabayes.report.document import Verdict
from parabayes.studies.verdicts import RULES
from tests.support import cli, estimate


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    return folder, cli("reanalyse", "--out", folder, "--format", "json")


@pytest.fixture(scope="module")
def page(written):
    return html.unescape((written[0] / "report.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def table(written):
    return lambda name: pd.read_csv(written[0] / f"{name}.csv")


def section(page, name):
    return page.partition(f'<section id="{name}">')[2].partition("</section>")[0]


def test_it_leaves_a_report_tables_and_runs(written, page, table):
    folder, outcome = written
    assert outcome.status == 0
    assert "sampling tahiti" in outcome.err
    k = estimate(outcome.results, "k", run="tahiti")
    assert estimate(pb.open_run(folder / "tahiti.nc").summary(), "k") == k
    assert estimate(table("results"), "k", run="tahiti") == pytest.approx(k)
    assert f"k is {k:.3f}" in page
    assert (folder / "report.html").stat().st_size < 5e6
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert len(table("tahiti-k-by-survey")) == 29
    assert "- k is about 0.3. We disagree." in json.loads(outcome.out)["notes"]


def test_every_released_file_is_still_written(written):
    released = Path(__file__).with_name("released_files.txt").read_text("utf-8").split()
    assert set(released) <= {it.name for it in written[0].iterdir()}


def test_it_opens_with_every_verdict_and_states_the_rules_once(page, table):
    opening, findings = page.partition("<main>")[0], table("verdicts")
    assert opening.count("<table") == 1
    assert all(it in opening for it in findings["claim"])
    assert findings["where"].notna().all()
    assert [page.count(it) for it in RULES] == [1] * len(RULES)
    links = re.findall(r'href="#([^"]+)"', page)
    assert len(links) == len(findings) + 5
    assert all(page.count(f'id="{it}"') == 1 for it in links)
    assert not findings["found"].str.contains(r"\bnan\b|\(\)").any()


@pytest.mark.parametrize(
    ("claim", "verdict", "words"),
    [
        ("One k, characteristic", Verdict.UNDECIDED, "p = 0.020"),
        ("with the endemic level", Verdict.DISAGREES, "an association"),
        ("Mass treatment", Verdict.UNDECIDED, "(SE "),
        ("volume of blood leaves", Verdict.UNDECIDED, "the same people"),
        ("Iripau's second drop", Verdict.AGREES, "92.94 (88 to 99)"),
        ("better than the log-normal", Verdict.UNDECIDED, "11.6 (SE 9.9)"),
        ("the smear missed", Verdict.UNDECIDED, "by the Sichel"),
        ("rejects the log-normal", Verdict.DOES_NOT_FOLLOW, "p = 0.88 for Vairao 1964"),
        ("Method C is the most", Verdict.REPRODUCED, "120 efficiencies are within 0.4"),
        ("The hand methods", Verdict.REPRODUCED, "18 of its 20"),
        ("truly microfilaria-negative", Verdict.AGREES, "over half"),
        ("need not explain", Verdict.AGREES, "true negatives gain 27.3 (SE"),
        ("The Sichel describes", Verdict.AGREES, "(SE 6.1) over the 11 surveys"),
        ("two independent samples", Verdict.DISAGREES, "112.07 (101 to 124)"),
        ("common k is close to 1", Verdict.AGREES, "p = 0.096"),
        ("whatever the species", Verdict.UNDECIDED, "CP/N (variance"),
        ("Aedes are geometric", Verdict.AGREES, "0.940 (0.815 to 1.07)"),
        ("Culex, which", Verdict.UNDECIDED, "0.788 (0.664 to 0.920), a departure"),
        ("depend only on", Verdict.UNDECIDED, "under a wider prior"),
        ("Crans", Verdict.UNDECIDED, "Anopheles gambiae"),
        ("Nicholas & Kershaw", Verdict.UNDECIDED, "Culicoides austeni"),
        ("share a k of 1.199", Verdict.REPRODUCED, "1.204 (SE 0.134)"),
        ("in no experiment", Verdict.REPRODUCED, "13 of the 13"),
        ("School data alone", Verdict.REPRODUCED, "+32.1%"),
        ("Aggregating", Verdict.REPRODUCED, "+19.4%"),
        ("only slightly different", Verdict.UNDECIDED, "−15 (SE 3)"),
        ("narrow confidence", Verdict.DOES_NOT_FOLLOW, "3 of 5"),
        ("Eradication needs", Verdict.REPRODUCED, "28 of its 30"),
        ("Measures multiply", Verdict.REPRODUCED, "6 of its 6"),
        ("In a finite population", Verdict.FOLLOWS, "Simulated"),
        ("An outbreak", Verdict.FOLLOWS, "probability 0%"),
    ],
)
def test_the_verdicts(table, claim, verdict, words):
    findings = table("verdicts")
    [finding] = findings[findings["claim"].str.contains(claim, regex=False)].itertuples()
    assert finding.verdict == verdict
    assert words in finding.found


def test_papers_with_no_data_get_no_verdict_on_the_world_unless_it_names_other_data(table, page):
    findings = table("verdicts").query("study not in ('tahiti', 'ingestion')")
    on_world = findings["verdict"].isin([Verdict.AGREES, Verdict.DISAGREES])
    assert findings.loc[on_world, "other_data"].notna().all()
    assert set(findings.loc[on_world, "study"]) == {"true-negatives"}
    assert "uninfected" not in section(page, "true-negatives")


def test_tables_2_to_4_are_reproduced(table):
    expected = table("tahiti-expected")
    assert expected.groupby("survey", sort=False)["observed"].sum().tolist() == [
        255,
        77,
        86,
        91,
        185,
    ]
    assert expected["NB"].tolist() == pytest.approx(expected["published_NB"].tolist(), abs=0.08)
    assert expected.groupby("survey")["log-normal"].sum().max() == pytest.approx(255, abs=0.05)


def test_what_is_simulated_says_so(page):
    assert all("left no data" in section(page, it) for it in ("prevalence", "eradication"))
    images = re.findall(r"svg\+xml;base64,([^\"]+)", section(page, "prevalence"))
    assert len(images) == 3
    assert all(b"simulated" in base64.b64decode(it) for it in images)


def test_moshkovskys_misprints_are_errata(page):
    errata = section(page, "eradication").partition("Errata")[2].partition("</ul>")[0]
    assert errata.count("<li>") == 2
    assert "for 99.99%" in errata
    assert "printed as 10, and we get 5" in errata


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
    head = page.read_text("utf-8").partition("<main>")[0]
    spoiled.write_text(f'{head}<main><img src="a.png">', "utf-8")
    assert load(spoiled)[1]


def test_an_unknown_study_is_refused_before_any_work(tmp_path):
    outcome = cli("reanalyse", "atlantis", "--out", tmp_path / "results")
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
