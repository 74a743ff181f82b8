"""Repeated samples simulated with NumPy alone, and the bundled `simulated-slides`."""

import numpy as np
import pandas as pd

from parabayes.data.bundled.catalogue import DATASETS

TRUTH = DATASETS["simulated-slides"].truth


def survey(rng, means, k=0.4, k_sample=1.2, k_slide=5.0, samples=3, slides=2):
    """One row a slide, for a host with each of these means. An infinite k is no variation."""

    def around(level, shape, times):
        level = np.repeat(level[..., None], times, axis=-1)
        return level * rng.gamma(shape, 1 / shape, level.shape) if np.all(shape < np.inf) else level

    hosts = np.asarray(means, float) * rng.gamma(k, 1 / np.asarray(k), len(means))
    counts = rng.poisson(around(around(hosts, k_sample, samples), k_slide, slides))
    host, day, slide = np.indices(counts.shape).reshape(3, -1) + 1
    return pd.DataFrame({"host": host, "day": day, "slide": slide, "eggs": counts.ravel()})


def simulated_slides():
    """The mean is that at age 10. Some children gave fewer than three stools."""
    rng = np.random.default_rng(1990)
    age, days = rng.integers(6, 15, 300), rng.choice([1, 2, 3], 300, p=[0.05, 0.15, 0.8])
    means = TRUTH["mean"] * np.exp(TRUTH["age"] * (age - 10))
    frame = survey(rng, means, TRUTH["k"], TRUTH["k_sample"], TRUTH["k_slide"])
    frame.insert(1, "age", age[frame["host"] - 1])
    return frame[frame["day"] <= days[frame["host"] - 1]].reset_index(drop=True)
