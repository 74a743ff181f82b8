"""Surveys with covariates, simulated by NumPy alone.

`python -m tests.inference.regression.surveys` writes the bundled one.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from parabayes.data.bundled.catalogue import DATASETS

TRUTH = DATASETS["simulated-hosts"].truth
PATH = Path(__file__).parents[3] / "parabayes/data/bundled/tables/simulated_hosts.csv"


def bundled():
    rng, village = np.random.default_rng(19), np.arange(15).repeat(60)
    age, male = rng.integers(2, 61, len(village)), rng.random(len(village)) < 0.5
    log_mean = 2.5 - 0.6 * np.log(age / TRUTH["peak_age"]) ** 2 + TRUTH["sex[M]"] * male
    mean = np.exp(log_mean + rng.normal(0, TRUTH["mean_spread"], 15)[village])
    return pd.DataFrame(
        {
            "village": [f"V{it + 1:02}" for it in village],
            "age": age,
            "sex": np.where(male, "M", "F"),
            "count": rng.negative_binomial(TRUTH["k"], TRUTH["k"] / (TRUTH["k"] + mean)),
        }
    )


def linear(rng, groups, hosts, intercept=1.0, k=0.4, spread=0.7, negative=None):
    """The log mean rises by 0.03 a year of age, and by 0.4 in men."""
    group = np.arange(groups).repeat(hosts)
    age, male = rng.uniform(2, 60, len(group)).round(1), rng.random(len(group)) < 0.5
    mean = np.exp(intercept + 0.03 * (age - 30) + 0.4 * male + rng.normal(0, spread, groups)[group])
    count = rng.negative_binomial(k, k / (k + mean))
    if negative is not None:
        count *= rng.random(len(group)) >= expit(negative - 0.03 * (age - 30))
    sex = np.where(male, "M", "F")
    return pd.DataFrame(
        {"group": [f"g{it}" for it in group], "age": age, "sex": sex, "count": count}
    )


if __name__ == "__main__":
    bundled().to_csv(PATH, index=False)
