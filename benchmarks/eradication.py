"""Whole fits of series with many sites, each against the Tahiti fit."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from benchmarks.timing import PARABAYES, Measure, process
from parabayes import dynamics

NOISY = Path(__file__).parents[1] / "tests" / "fixtures" / "cases" / "noisy_series.csv"


def simulated(sites: int) -> pd.DataFrame:
    """Five yearly surveys of 200 at each site, with a duration of 1.4 and a scatter of 0.1."""
    rng, years = np.random.default_rng(1), np.arange(5)
    start = expit(logit(0.3) + 0.8 * rng.normal(size=(sites, 1)))
    number = 0.9 * np.exp(0.3 * rng.normal(size=(sites, 1)))
    rate = dynamics.prevalence(years, start, number / 1.4, 1 / 1.4).ravel()
    return pd.DataFrame(
        {
            "site": np.repeat([f"S{it}" for it in range(sites)], len(years)),
            "year": np.tile(2007 + years, sites),
            "examined": 200,
            "positive": rng.binomial(200, rng.beta(100 * rate, 100 * (1 - rate))),
        }
    )


def measure() -> Iterator[Measure]:
    """A fit that fails its diagnostics exits with an error, which stops the benchmark."""
    tahiti = process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1)
    with tempfile.TemporaryDirectory() as folder:
        simulated(200).to_csv(many := Path(folder, "sites.csv"), index=False)
        for label, path, target in (("52 noisy", NOISY, "≤ 4"), ("200", many, "≤ 15")):
            arguments = ("fit", "eradication", path, "--duration", "1-2 years", "--seed", 1)
            ratio = process(PARABAYES, *arguments, repeats=1) / tahiti
            yield f"`fit eradication` on {label} sites, over Tahiti ({tahiti:.1f} s)", ratio, target
