"""100 fits of the Tahiti surveys through `batch`, against one whole `fit` command."""

import tempfile
from pathlib import Path

from benchmarks.timing import PARABAYES, Measure, process

FITS = 100


def measure() -> list[Measure]:
    with tempfile.TemporaryDirectory() as name:
        plan, out = Path(name) / "plan.toml", Path(name) / "runs"
        run = f'model = "truncated"\ndata = "tahiti"\nseed = {[*range(FITS)]}'
        plan.write_text(f"seed = 1\n[[run]]\n{run}\n")
        fit = ("fit", "truncated", "tahiti", "--seed", 1, "--out", Path(name) / "run.nc")
        one = process(PARABAYES, *fit, repeats=5)
        batch = process(PARABAYES, "batch", plan, "--out", out, repeats=1)
    return [
        (f"A batch of {FITS} Tahiti fits, against one whole `fit` command", batch / one, "≤ 15")
    ]
