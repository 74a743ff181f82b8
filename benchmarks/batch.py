"""100 fits of the Tahiti surveys through `batch`, against one whole `fit` command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

FITS = 100
REPEATS = 5


def _seconds(*arguments: object) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "parabayes", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def measure() -> list[tuple[str, float, str]]:
    """A label, the batch's time over the median `fit`'s, and the target."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fit = ("fit", "truncated", "tahiti", "--out", folder / "run.nc", "--seed")
        _seconds(*fit, 0)  # fills the cache of compiled kernels
        one = median(_seconds(*fit, seed) for seed in range(REPEATS))
        run = f'model = "truncated"\ndata = "tahiti"\nseed = {[*range(FITS)]}'
        (folder / "plan.toml").write_text(f"seed = 1\n[[run]]\n{run}\n")
        batch = _seconds("batch", folder / "plan.toml", "--out", folder / "runs")
    return [(f"A batch of {FITS} Tahiti fits, against one fit command", batch / one, "≤ 15")]


if __name__ == "__main__":
    for label, ratio, target in measure():
        print(f"{label}: {ratio:.2f} (target {target})")
