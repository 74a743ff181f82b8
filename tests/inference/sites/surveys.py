"""Simulated surveys, drawn host by host with NumPy and then summed by site."""

import numpy as np

from tests.support import simulated_hosts


def hosts(seed, sites=25, size=100, k=0.3, median=3.0, slope=0.0, scatter=0.0):
    rng = np.random.default_rng(seed)
    means = rng.lognormal(np.log(median), 1.2, sites)
    return simulated_hosts(rng, means, k * means**slope * rng.lognormal(0, scatter, sites), size)


def summed(rows):
    counts = rows.assign(positive=rows["count"] > 0).groupby("group", sort=False)
    figures = {"examined": ("count", "size"), "positive": ("positive", "sum")}
    return counts.agg(**figures, total=("count", "sum")).reset_index()
