"""The commands that the manual shows without their output run too, a page's in order."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer

from parabayes.cli.main import application
from tests.docs.test_pages import ROOT, blocks, page
from tests.support import cli, simulated_hosts

INLINE = "docs/which-model.md"
SHORTER = {"calibrate": ["--replicates", "2", "--workers", "1"], "batch": ["--workers", "1"]}
PARSED_ONLY = re.compile(r"--scheduler|^reanalyse$")
"""One needs a cluster, and `make report` is the other."""


def commands(name):
    found = re.findall(r"^parabayes (.*)", "".join(blocks(name, "sh")), re.M)
    found += re.findall(r"`parabayes (.*?)`", page(name)) if name == INLINE else []
    return [shlex.split(it, comments=True) for it in found]


NAMES = ["README.md", *(f"docs/{it.name}" for it in sorted(ROOT.glob("docs/*.md")))]


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Simulated stand-ins for the reader's own."""
    monkeypatch.chdir(tmp_path)
    hosts = simulated_hosts(np.random.default_rng(1), [1, 2, 3, 5, 9, 20], 0.4, 100)
    Path("surveys").mkdir()
    for name in ("survey.csv", "surveys/north.csv"):
        hosts.to_csv(name, index=False)
    sites = hosts.groupby("group")["count"].agg(
        examined="size", positive=np.count_nonzero, abundance="mean"
    )
    sites.assign(mean=24 * sites["abundance"]).to_csv("sites.csv")
    Path("plan.toml").write_text(blocks("docs/batches.md", "toml")[0], "utf-8")


@pytest.mark.parametrize("name", [it for it in NAMES if commands(it)])
def test_the_commands_run(name, files):
    if name == "docs/planning.md":
        cli("fit", "truncated", "survey.csv", "--seed", "1", "--out", "run.nc")
    for command, *rest in commands(name):
        parser = typer.main.get_command(application()).commands[command]
        parser.make_context(command, [*rest])
        if PARSED_ONLY.search(" ".join([command, *rest])):
            continue
        draws = command != "forecast" or "--population" in rest
        seeded = draws and any("--seed" in it.opts for it in parser.params)
        outcome = cli(command, *["--seed", "1"] * seeded, *rest, *SHORTER.get(command, []))
        assert outcome.status == 0, (command, rest, outcome.err)
