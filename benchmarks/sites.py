"""Whole fits of 1,000 summaries of sites, each against the Tahiti fit."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import PARABAYES, Measure, process

SITES, HOSTS, K = 1000, 50, 0.3


def simulated(median: float) -> pd.DataFrame:
    """Hosts drawn one by one, and summed. The sites' log means have an sd of 1.2."""
    rng = np.random.default_rng(1)
    mean = rng.lognormal(np.log(median), 1.2, (SITES, 1))
    counts = rng.negative_binomial(K, K / (K + mean), (SITES, HOSTS))
    figures = {"examined": HOSTS, "positive": (counts > 0).sum(axis=1), "total": counts.sum(axis=1)}
    return pd.DataFrame({"site": [f"S{it}" for it in range(SITES)], **figures})


def measure() -> Iterator[Measure]:
    """A fit that fails its diagnostics exits with an error, which stops the benchmark."""
    tahiti = process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1)
    with tempfile.TemporaryDirectory() as folder:
        for total in (200, 10_000_000):
            simulated(total / HOSTS).to_csv(path := Path(folder, "sites.csv"), index=False)
            ratio = process(PARABAYES, "fit", "complete", path, "--seed", 1) / tahiti
            label = f"`fit complete` on {SITES:,} sites with totals near {total:,}"
            yield f"{label}, over Tahiti ({tahiti:.1f} s)", ratio, "≤ 3"
