"""A million rows of CSV: `read_counts`, with all its doubts, against `pandas.read_csv`."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from parabayes.data.counts.read import read_counts

ROWS = 1_000_000
REPEATS = 9


def _surveys(villages: int) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(1)
    village = rng.integers(villages, size=ROWS)
    names = np.array([f"Village {number}" for number in range(villages)])
    counts = rng.negative_binomial(0.3, 0.3 / (0.3 + rng.lognormal(3, 1, villages)[village]))
    plain = pd.DataFrame({"village": names[village], "count": counts})
    full = plain.assign(
        host=np.arange(ROWS),
        period=np.where(village % 2, "before", "after"),
        age=rng.integers(1, 80, ROWS),
        volume=rng.choice([20, 40, 60], ROWS),
    )
    return {
        f"2 columns and {villages:,} villages": plain,
        f"6 columns and {villages:,} villages": full[["host", *full.columns.drop("host")]],
    }


def measure() -> list[tuple[str, float, str]]:
    """For each file: a label, our best time over that of pandas, and the target."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.csv"
        for label, survey in (_surveys(11) | _surveys(1000)).items():
            survey.to_csv(path, index=False)
            # The two take turns, so that a busy spell of the machine slows both.
            times = [
                [
                    timeit.timeit(partial(read, path), number=1)
                    for read in (read_counts, pd.read_csv)
                ]
                for _ in range(REPEATS)
            ]
            ours, theirs = np.min(times, axis=0)
            label = f"Reading a million rows of {label}, over `pandas.read_csv`"
            results.append((label, float(ours / theirs), "≤ 3"))
    return results
