"""Helpers that tests share."""

import io
import json
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.cli.main import main

SHARED = Path(__file__).parents[2] / "shared"


def field(name):
    """A real survey from `../shared/field/`, which is not ours to copy into the project."""
    path = SHARED / "field" / name
    if not path.exists():
        pytest.skip(f"other people's data, not in this checkout: ../shared/field/{name}")
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def results(self):
        """The rows that `--format json` printed."""
        return pd.DataFrame(json.loads(self.out)["results"])


def cli(*arguments):
    """Run the command line in this process."""
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        pytest.raises(SystemExit) as stopped,
    ):
        main([str(argument) for argument in arguments])
    return Outcome(stopped.value.code or 0, out.getvalue(), err.getvalue())


def fit(specification, data, *, seed=1, **options):
    """`pb.fit`, with our own warnings left in `run.warnings` for the test to look at."""
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
        return pb.fit(specification, data, seed=seed, **options)


def monte_carlo_error(chains):
    """The standard error of the mean of draws laid out as chains × draws."""
    from arviz_stats.base import array_stats

    return float(array_stats.mcse(np.asarray(chains), chain_axis=0, draw_axis=1))
