"""Helpers that tests share."""

import io
import json
import os
import warnings
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.cli.main import main
from parabayes.inference.results import pick

CASES = Path(__file__).parent / "fixtures" / "cases"
"""Small made-up files, each of which stands for a kind of fault."""


def record(name, figures):
    """Keep a study's figures in `results/studies`, from which docs/validation.md is written."""
    folder = Path(__file__).parents[1] / "results" / "studies"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(pd.Series(figures).to_json(indent=1), "utf-8")


def field(name):
    """A real survey, which is not ours to copy into the project."""
    folder = os.environ.get("PARABAYES_SURVEYS")
    if not folder or not (path := Path(folder, name)).exists():
        pytest.skip(f"other people's data: put {name} in the folder that PARABAYES_SURVEYS names")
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


def classical(specification, data, **options):
    """`pb.classical`, with our own warnings left in the table's `attrs`."""
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
        return pb.classical(specification, data, **options)


def estimate(results, quantity, method="bayes", group=None, **keys):
    return pick(results, quantity, method, group, **keys)["estimate"]


def frequencies(table):
    """A frequency table from `{count: frequency}`."""
    return pd.DataFrame({"count": list(table), "frequency": list(table.values())})


def field_counts(name):
    if name != "mbita":
        return pb.read_counts(field(f"{name}.csv"))
    with pytest.warns(pb.ParabayesWarning, match="237"):
        return pb.read_counts(
            field("mbita_eggs_per_gram.csv"),
            columns={"count": "sm_epg", "group": "vid"},
            per_count=12,
        )


def simulated_hosts(rng, means, k, hosts, true_negative=0.0):
    """One row a host, from NumPy's own negative binomial."""
    group = np.repeat(np.arange(len(means)), hosts)
    mean, k = np.array(means, float)[group], np.broadcast_to(k, len(means))[group]
    counts = rng.negative_binomial(k, k / (k + mean)) * (rng.random(len(group)) >= true_negative)
    return pd.DataFrame({"group": [f"g{it}" for it in group], "count": counts})
