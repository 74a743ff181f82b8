"""A terminal gets one screen, with the answer at its top. A pipe gets everything."""

import io
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pytest

import parabayes as pb
from parabayes.cli.brief import LINES, gathered
from parabayes.cli.main import main
from tests.support import cli, fit, simulated_hosts


class Terminal(io.StringIO):
    encoding = "utf-8"

    def isatty(self):
        return True


def on_terminal(*arguments):
    with (
        redirect_stdout(Terminal()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit),
    ):
        main([str(it) for it in arguments])
    return out.getvalue().splitlines(), err.getvalue().splitlines()


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    rng, folder = np.random.default_rng(1), tmp_path_factory.mktemp("many")
    hosts = simulated_hosts(rng, rng.lognormal(1.5, 1, 60), 0.3, 20)
    for name, model in {"common": pb.Truncated(), "own": pb.Truncated(k="hierarchical")}.items():
        fit(model, hosts, chains=1, draws=200, tune=200).save(folder / f"{name}.nc")
    return folder


@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("summary own.nc", "k is 0."),
        ("check common.nc", "The fit"),
        ("compare common.nc own.nc", "For a new host"),
        ("plan common.nc --volume-ratio 2 --target-detection 0.9", "A sample finds"),
    ],
)
def test_one_screen_however_many_groups(command, answer, width, many, monkeypatch):
    monkeypatch.chdir(many)
    monkeypatch.setenv("COLUMNS", str(width))
    out, err = on_terminal(*command.split())
    assert len(out) + len(err) <= LINES
    assert any(it.startswith(answer) for it in out[:4])
    assert "--all" in out[-1]


def test_all_and_a_pipe_keep_every_row(saved_tahiti):
    piped = cli("summary", saved_tahiti).out.splitlines()
    assert len(on_terminal("summary", saved_tahiti, "--all")[0]) == len(piped) > 2 * LINES
    assert any(it.startswith("excess_spread") for it in piped)


def test_like_warnings_are_gathered():
    warnings = ["a: Left out 3 rows.", "b: Left out 3 rows.", "c: Left out 7 rows.", "Another."]
    assert gathered(warnings) == ["a, b: Left out 3 rows. And 1 more like it.", "Another."]
    many = [f"Kind {'x' * n}." for n in range(9)] + ["Sampling diagnostics FAILED: R-hat."]
    assert gathered(many)[0] == many[-1]
    assert gathered(many)[-1] == "5 more, which --all prints."


def test_a_notebook_shows_the_findings_and_the_pooled_table(tahiti):
    page = tahiti._repr_html_()
    assert page.index("k is 0.2") < page.index("<table") < page.index("Aggregation, k")
    assert "Papara" not in page
