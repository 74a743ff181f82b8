"""Whatever the last release offered is still there, and still takes the same calls."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import command_surface, python_surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text("utf-8"))
ADDED = {
    "series.unit",
    "pb.plots.prevalence_curve",
    "pb.Run.to_arviz",
    "pb.predict",
    "pb.analyse",
    "pb.read_slides",
    "pb.Repeated",
    *(f"pb.Repeated.{it}" for it in ("build", "from_json", "name", "priors", "to_json")),
    *(f"pb.Repeated.{it}" for it in ("family", "k", "mean", "slide_law", "true_negative")),
    "pb.Repeated.unit_volume",
    "pb.plots.host_totals",
    "pb.plots.sampling_designs",
    *(f"pb.{it}.mean" for it in ("Complete", "Truncated", "ZeroInflated")),
    *(f"pb.plots.{it}" for it in ("coefficient_forest", "effect_curves", "residual_bands")),
    *(f"pb.{it}.k_spread" for it in ("Complete", "Ingestion", "Truncated", "ZeroInflated")),
}
"""Public names since the release. Each is a promise, so each is listed here on purpose."""


@pytest.fixture(scope="module")
def python():
    return python_surface()


def test_the_public_names_are_the_released_ones_and_those_added_on_purpose(python):
    assert python.keys() == RELEASED["python"].keys() | ADDED


def test_every_released_call_is_still_valid(python):
    for name, released in RELEASED["python"].items():
        if released is None:
            continue
        now = python[name]
        assert [it for it in released if it not in now] == [], name
        positional = [it for it in released if it[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        needed = [it for it in now if it[2] is None and not it[1].startswith("VAR")]
        assert [it for it in needed if it not in released] == [], name


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_released_command_keeps_its_arguments_and_flags(command):
    released, now = RELEASED["commands"][command], command_surface()[command]
    assert now["arguments"] == released["arguments"]
    assert {flag: now["flags"].get(flag) for flag in released["flags"]} == released["flags"]
    added = now["flags"].keys() - released["flags"].keys()
    assert [flag for flag in added if now["flags"][flag]["required"]] == []


def test_a_script_written_against_the_release_runs(tmp_path):
    done = subprocess.run(
        [sys.executable, HERE / "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "done"
