"""The manual's examples run, and its references are complete."""

import re
import shlex
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
import typer

import parabayes as pb
from parabayes.cli.main import application
from parabayes.models.model import model_of
from tests.docs import quantities, survey
from tests.support import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = r"-?\d[\d,]*\.?\d*"


def page(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.M | re.S)


def unwrapped(lines):
    """A sentence is one line, wherever it was broken."""
    return re.sub(r"\n  (?=\S)", " ", "\n".join(lines)).splitlines()


def is_among(shown, printed, sampled):
    """The same words, and the same numbers to within what another machine's draws would give."""

    def parts(line):
        numbers = [float(it.replace(",", "")) for it in re.findall(NUMBER, line)]
        return re.sub(NUMBER, "#", line).split(), numbers

    words, numbers = parts(shown)
    slack = 0.12 if sampled or "bayes" in words else 1e-3
    expected = [pytest.approx(it, rel=slack) for it in numbers]
    if "bayes" in words and (row := re.search(rf"({NUMBER} +){{3}}to {NUMBER}", shown)):
        # The Monte Carlo error of an estimate and its ends goes with the interval's width, not with
        # their size. This is four such errors of an end, between runs of 1,000 effective draws.
        at = len(parts(shown[: row.start()])[1])
        width = numbers[at + 3] - numbers[at + 2]
        for it in (at, at + 2, at + 3):
            expected[it] = pytest.approx(numbers[it], abs=slack * width)
    return any(found == words and values == expected for found, values in map(parts, printed))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copy(survey.PATH, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return tmp_path


@pytest.mark.parametrize(
    "name", ["README.md", "docs/tutorial.md", "docs/covariates.md", "docs/repeated.md"]
)
def test_commands_print_what_is_shown(name, folder):
    examples = "".join(blocks(name, "console")).split("$ parabayes ")[1:]
    assert examples
    for example in examples:
        command, *shown = example.splitlines()
        outcome = cli(*shlex.split(command))
        assert outcome.status == 0, outcome.err
        printed = unwrapped((outcome.out + outcome.err).splitlines())
        sampled = command.startswith("analyse")
        shown = [it for it in unwrapped(shown) if it != "…"]
        assert [it for it in shown if not is_among(it, printed, sampled)] == [], command


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_the_python_examples_run(name, folder):
    [code], names = blocks(name, "python"), {}
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
        exec(code, names)
    assert names["run"].diagnostics.passed


def test_the_tutorial_s_spreadsheet_is_the_simulated_survey():
    pd.testing.assert_frame_equal(
        pd.read_excel(survey.PATH, header=2, engine="calamine"), survey.survey()
    )


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", page("docs/python.md")))
    assert {*pb.__all__, *pb.plots.__all__} <= listed
    assert all(getattr(pb, name).__doc__ for name in pb.__all__)


def test_the_reference_lists_every_command_and_flag():
    text = page("docs/commands.md")
    for name, command in typer.main.get_command(application()).commands.items():
        assert command.hidden or f"| `{name} " in text
        flags = {flag for it in command.params for flag in it.opts if flag.startswith("--")}
        assert flags <= set(re.findall(r"`(--[a-z-]+)`", text))


def test_the_page_of_quantities_is_the_glossary():
    assert quantities.PATH.read_text("utf-8") == quantities.page()


def test_the_stated_priors_are_the_defaults():
    stated = dict(
        re.findall(
            r"^\| `(\w+)` \| `(\w+\(.*?\))`",
            page("docs/counts.md") + page("docs/ingestion.md"),
            re.M,
        )
    )
    table, defaults = pb.load("ingestion"), {}
    for model in (
        pb.ZeroInflated(k="hierarchical"),
        pb.Truncated(k="trend"),
        pb.Truncated(family="sichel"),
        pb.Truncated(family="poisson-lognormal"),
        pb.Ingestion(),
    ):
        defaults |= {name: str(prior) for name, prior in model_of(model, table).priors.items()}
    assert stated == defaults


@pytest.mark.parametrize("path", PAGES, ids=lambda it: it.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]+)(?:#([^)]+))?\)", path.read_text("utf-8")
    ):
        assert (path.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (path.parent / target).read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings
            ]
