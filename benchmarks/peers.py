"""The Tahiti fit against plain PyMC and JAGS: 4 chains of 1,000 draws after 500.

A rate is the bulk ESS of k over the seconds spent in the sampler, warm-up included.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import parabayes as pb
from benchmarks.timing import PARABAYES, Measure, bulk_ess, has_r, process
from parabayes.inference.sampling.sampler import Sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import model_of

SEEDS = (1, 2, 3)
FIT = (PARABAYES, "fit", "truncated", "tahiti", "--seed", 1, "--draws", 1000)
SCRIPT = Path(__file__).with_name("tahiti.R")

type Sampled = tuple[np.ndarray, float]
"""Chains × draws of k, and the seconds that they took."""


def _classes() -> pd.DataFrame:
    table = pb.load("tahiti")
    is_open = np.isinf(table.high)
    columns = {"group": table.group + 1, "low": table.low, "open": 1 * is_open}
    columns |= {"high": np.where(is_open, table.low, table.high), "frequency": table.frequency}
    return pd.DataFrame(columns).query("frequency > 0")


def ours() -> Iterator[Sampled]:
    specification, table = pb.Truncated(), pb.load("tahiti")
    pb.fit(specification, table, seed=0)
    sampler, start = Sampler(specification.build(table)), model_of(specification, table).start
    for seed in SEEDS:
        began = time.perf_counter()
        points, _ = sampler.nuts(Settings(seed=seed), start, {}, progress=False, cores=None)
        took = time.perf_counter() - began
        yield sampler.constrain(points)[0]["k"].reshape(4, -1), took


def plain_pymc() -> Iterator[Sampled]:
    """Differences of the incomplete beta function, under nutpie. They are of upper tails, and the
    chains start near the answer, since otherwise they cancel and a chain sticks."""
    group, low, is_open, high, frequency = _classes().to_numpy().T
    at = group.astype(int) - 1
    with pm.Model() as model:
        k = pm.LogNormal("k", -1, 2)
        centre, spread = pm.Normal("centre", 3, 3.5), pm.HalfNormal("spread", 2)
        q = pt.sigmoid(pm.Normal("log_odds", centre, spread, shape=int(group.max())))[at]
        chance = pt.betainc(low, k, q) - (1 - is_open) * pt.betainc(high + 1, k, q)
        pm.Potential("classes", frequency * (pt.log(chance) - pt.log1p(-((1 - q) ** k))))
    start = {"k": 0.3, "log_odds": np.full(int(group.max()), 4.5)}
    compiled = nutpie.compile_pymc_model(model, initial_points=start)
    for seed in SEEDS:
        began = time.perf_counter()
        trace = nutpie.sample(
            compiled, chains=4, draws=1000, tune=500, seed=seed, progress_bar=False
        )
        yield trace["posterior"]["k"].to_numpy(), time.perf_counter() - began


def jags(draws: int) -> tuple[Sampled, float]:
    """With the seconds of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        classes, out = Path(folder, "classes.csv"), Path(folder, "k.csv")
        _classes().to_csv(classes, index=False)
        began = time.perf_counter()
        done = subprocess.run(
            ["Rscript", SCRIPT, classes, str(draws), out],
            check=True,
            capture_output=True,
            text=True,
        )
        whole = time.perf_counter() - began
        return (np.loadtxt(out, delimiter=",").T, float(done.stdout.split()[-1])), whole


def _rate(name: str, runs: list[Sampled]) -> float:
    """The median rate. A peer's mean of k shows that it fitted the same thing."""
    rate = float(np.median([bulk_ess(k) / took for k, took in runs]))
    print(
        f"{name}: {rate:,.0f} effective draws a second; k = {np.mean([k for k, _ in runs]):.4f}",
        file=sys.stderr,
    )
    return rate


def measure() -> Iterator[Measure]:
    runs = list(ours())
    rate, plain = _rate("parabayes", runs), _rate("Plain PyMC", list(plain_pymc()))
    yield (
        f"Effective draws of k a second ({rate:,.0f}), over plain PyMC's ({plain:,.0f})",
        rate / plain,
        "≥ 22, aiming at 50",
    )
    if not has_r("rjags"):
        print("JAGS is absent. On Debian: apt-get install jags r-cran-rjags", file=sys.stderr)
        return
    pilot, _ = jags(1000)
    theirs = _rate("JAGS", [pilot])
    yield f"The same, over JAGS's ({theirs:,.0f})", rate / theirs, "≥ 30"
    ess = bulk_ess(runs[0][0])
    (k, _), whole = jags(math.ceil(1000 * ess / bulk_ess(pilot[0])))
    whole *= ess / bulk_ess(k)
    warm = process(*FIT)
    label = f"The whole `fit` ({warm:.1f} s), over JAGS to its ESS of {ess:,.0f} ({whole:.0f} s)"
    yield label, warm / whole, "≤ 0.4, aiming at 0.25"
    with tempfile.TemporaryDirectory() as empty:
        cold = process(*FIT, repeats=1, env=os.environ | {"NUMBA_CACHE_DIR": empty})
    yield (
        f"Its first run, which compiles the kernels ({cold:.1f} s), over the same",
        cold / whole,
        "",
    )
