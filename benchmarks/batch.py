"""100 fits of the Tahiti surveys through `batch`, against one whole `fit` command."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import PARABAYES, Measure, process

FITS = 100


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit = (PARABAYES, "fit", "truncated", "tahiti", "--out", folder / "run.nc", "--seed", 1)
        one = process(*fit, repeats=5)
        run = f'model = "truncated"\ndata = "tahiti"\nseed = {[*range(FITS)]}'
        (folder / "plan.toml").write_text(f"seed = 1\n[[run]]\n{run}\n")
        plan = (PARABAYES, "batch", folder / "plan.toml", "--out", folder / "runs")
        batch = process(*plan, repeats=1)
    yield (
        f"A batch of {FITS} Tahiti fits ({batch:.0f} s), over one `fit --out`",
        batch / one,
        "≤ 15",
    )
