"""Surveys of several shapes, simulated by NumPy alone, and how a fit to each fares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import parabayes as pb
from parabayes.inference.checks import predictive
from parabayes.inference.runs.run import analysis_of, draws_of
from tests.support import fit

SHORT = {"chains": 1, "tune": 250, "draws": 500}


@dataclass(frozen=True)
class Shape:
    groups: int
    hosts: int
    log_mean: float
    spread: float
    k: float = 0.35

    def survey(self, rng, true_negative=False, k=None):
        """One row a host. `carrier` is the truth, which a fit is not given."""
        group = np.arange(self.groups).repeat(self.hosts)
        mean = rng.lognormal(self.log_mean, self.spread, self.groups)[group]
        k = np.broadcast_to(self.k if k is None else k, self.groups)[group]
        share = expit(rng.normal(-0.85, 0.5, self.groups))[group] * true_negative
        carrier = rng.random(len(group)) >= share
        count = rng.negative_binomial(k, k / (k + mean)) * carrier
        return pd.DataFrame(
            {"group": [f"g{it}" for it in group], "count": count, "carrier": carrier}
        )


SHAPES = {
    "one group": Shape(1, 300, 2.0, 0.0),
    "Tahiti's shape": Shape(11, 280, 3.0, 0.75),
    "100 small groups": Shape(100, 25, 1.5, 1.0),
    "500 small groups": Shape(500, 15, 1.5, 1.0),
    "almost all zeros": Shape(20, 100, -3.0, 0.7),
}
MODELS = {
    "truncated": pb.Truncated(),
    "complete": pb.Complete(),
    "zero-inflated": pb.ZeroInflated(),
}


def holds(rows, truth):
    """For each row, whether its interval holds the truth."""
    rows = rows[rows["lower"].notna()]
    return (rows["lower"] <= truth) & (truth <= rows["upper"])


def trial(model, shape, seed):
    """Whether each interval held its truth, and whether each test or check raised an alarm."""
    rng = np.random.default_rng([seed, shape.groups])
    hosts = shape.survey(rng, true_negative=model == "zero-inflated")
    run = fit(MODELS[model], hosts[["group", "count"]], seed=seed, **SHORT)
    results = run.summary()
    pooled = results[results["group"].isna()]
    k = pooled[pooled["quantity"] == "k"].set_index("method")
    found = {f"k, {method}": it for method, it in holds(k, shape.k).items()}
    if "k, ml" in found:
        warned = any(
            "ml puts k" in it or "not identified" in it for it in results.attrs["warnings"]
        )
        found["silent miss of ml"] = not (found["k, ml"] or warned)
    if model != "complete":
        found |= missed(results, hosts)
    for row in pooled[pooled["quantity"] == "homogeneity_p"].dropna(subset="estimate").itertuples():
        found["homogeneity_p"] = row.estimate < 0.05
    replicates = analysis_of(run).replicates(draws_of(run), 0.95, rng)
    for it in predictive.verdicts(replicates):
        name = f"ppp_{it.statistic.name}" + ", any group" * bool(it.statistic.group)
        found[name] = found.get(name, False) or it.flagged
    found["pit"] = stats.kstest(replicates.pit, "uniform").pvalue < 0.05
    if model == "truncated":
        found["more missed than zeros"] = any("than there were zeros" in it for it in run.warnings)
    found["diverged"] = run.diagnostics.diverged
    found["k not identified"] = any("k is not identified" in it for it in run.warnings)
    return {name: float(it) for name, it in found.items()}


def missed(results, hosts):
    truth = (hosts["carrier"] & (hosts["count"] == 0)).groupby(hosts["group"]).sum()
    rows = results[(results["quantity"] == "missed") & (results["method"] == "bayes")]
    own = rows[rows["group"].notna()].set_index("group")
    return {
        "missed": holds(rows[rows["group"].isna()], truth[own.index].sum()).item(),
        "missed, by group": holds(own, truth[own.index]).mean(),
    }
