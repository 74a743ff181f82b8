"""Whole commands on a simulated national survey, against glmmTMB's one estimate.

There are 50 hosts in each village, k is 0.3, and the log means are normal with mean 1.5 and sd 1.2.
A fit that failed its diagnostics would exit with 3, and stop the benchmark.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import PARABAYES, Measure, has_r, process, with_memory

SCRIPT = Path(__file__).with_suffix(".R")
OTHERS = (("complete",), ("zero-inflated",), ("truncated", "--k", "hierarchical"))


def _survey(folder: str, villages: int) -> Path:
    rng, path = np.random.default_rng(1), Path(folder, f"{villages}.csv")
    village = np.arange(villages).repeat(50)
    count = rng.negative_binomial(0.3, 0.3 / (0.3 + rng.lognormal(1.5, 1.2, villages)[village]))
    pd.DataFrame({"group": [f"v{it}" for it in village], "count": count}).to_csv(path, index=False)
    return path


def measure() -> Iterator[Measure]:
    if not has_r("glmmTMB"):
        print("glmmTMB is absent. On Debian: apt-get install r-cran-glmmtmb", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        survey, run = _survey(folder, 1000), Path(folder, "run.nc")
        options = ("--seed", 1, "--out", run)
        process(
            PARABAYES, "fit", "truncated", "tahiti", *options, repeats=1
        )  # so that nothing compiles
        peer, seconds = process("Rscript", SCRIPT, survey, repeats=2), {}
        for command, (arguments, target) in {
            "fit": (("truncated", survey, *options), "≤ 1.5, aiming at 1"),
            "check": ((run,), "≤ 1.5, aiming at 1"),
            "report": ((run, "--out", Path(folder, "report.html")), "≤ 3"),
        }.items():
            seconds[command], peak = with_memory(PARABAYES, command, *arguments)
            label = f"1,000 villages: `{command}` ({seconds[command]:.1f} s)"
            yield f"{label}, over glmmTMB ({peer:.1f} s)", seconds[command] / peer, target
            yield "Its peak memory, over 1 GB", peak, "≤ 1"
        for model, *more in OTHERS:
            took = process(PARABAYES, "fit", model, survey, *more, *options, repeats=1)
            yield f"`{' '.join([model, *more])}`, over that `fit`", took / seconds["fit"], "≤ 3"
        took, peak = with_memory(PARABAYES, "fit", "truncated", _survey(folder, 10_000), *options)
        yield "10,000 villages, over 1,000", took / seconds["fit"], "≤ 12"
        yield "Its peak memory, over 1 GB", peak, "≤ 6"
