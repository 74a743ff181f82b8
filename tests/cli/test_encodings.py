"""Output where the locale is not UTF-8."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
import pytest

from parabayes._text import plain
from parabayes.cli.main import main
from tests.support import cli, simulated_hosts

NAMES = ["Paéa", "北京", "α site"]


@pytest.fixture
def survey(tmp_path):
    hosts = simulated_hosts(np.random.default_rng(1), [5] * 3, 1, 30)
    hosts.assign(group=np.repeat(NAMES, 30)).to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "survey.csv"


def printed(encoding, *arguments):
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stopped:
        main([str(it) for it in arguments])
    assert not stopped.value.code
    return out.buffer.getvalue()


def test_only_what_an_encoding_lacks_is_spelled_out():
    text = "α ≤ τ × m₀², Paéa 北"
    assert plain(text, "ascii") == r"alpha <= tau x m0^2, Paea \u5317"
    assert plain(text, "cp1252") == r"alpha <= tau × m0², Paéa \u5317"
    assert plain(text, "utf-8") == text


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_text_falls_back_and_keeps_its_columns(encoding, saved_tahiti, survey):
    assert "R-hat <= 1." in " ".join(
        printed(encoding, "summary", saved_tahiti).decode(encoding).split()
    )
    lines = printed(encoding, "classical", "complete", survey).decode(encoding).splitlines()
    at = next(at for at, it in enumerate(lines) if it.startswith("alpha site"))
    assert len({it.index(".") for it in lines[at - 2 : at + 1]}) == 1


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-16"])
def test_csv_and_json_are_utf_8(encoding, survey):
    command = ("classical", "complete", survey, "--format")
    table = pd.read_csv(io.BytesIO(printed(encoding, *command, "csv")), encoding="utf-8")
    rows = json.loads(printed(encoding, *command, "json").decode("utf-8"))["results"]
    assert set(table["group"].dropna()) == {it["group"] for it in rows} - {None} == set(NAMES)
    assert printed(encoding, "datasets", "tahiti") == cli("datasets", "tahiti").out.encode()


@pytest.mark.parametrize("arguments", [("datasets",), ("forecast", "--help")])
def test_the_command_itself_runs_in_ascii(arguments):
    done = subprocess.run(
        [sys.executable, "-m", "parabayes", *arguments],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert (done.returncode, done.stderr, done.stdout.isascii()) == (0, b"", True)
