"""A model with two covariates on 20,000 simulated hosts in 200 villages, against two peers."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import parabayes as pb
from benchmarks.timing import PARABAYES, Measure, bulk_ess, has_r, process, with_memory
from parabayes.inference.sampling.building import standard_sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import accept

SCRIPT = Path(__file__).with_suffix(".R")
FORMULA = "~ age + sex"


def survey(hosts: int) -> pd.DataFrame:
    """Ages are to a hundredth of a year, so that hardly any two hosts merge."""
    rng, village = np.random.default_rng(1), np.arange(200).repeat(hosts // 200)
    age, male = rng.uniform(2, 60, hosts).round(2), rng.random(hosts) < 0.5
    mean = np.exp(1.5 - 0.02 * (age - 30) + 0.3 * male + rng.normal(0, 1, 200)[village])
    count = rng.negative_binomial(0.3, 0.3 / (0.3 + mean))
    return pd.DataFrame(
        {"group": village, "age": age, "sex": np.where(male, "M", "F"), "count": count}
    )


def _ours(hosts: pd.DataFrame) -> float:
    """Effective draws a second of the slowest coefficient, the rough fit and warm-up included."""
    model = accept(pb.Complete(mean=FORMULA), hosts)
    sampler, began = standard_sampler(model), time.perf_counter()
    points, _ = sampler.nuts(
        Settings(seed=1), model.start, model.correlated, progress=False, cores=None
    )
    seconds, draws = time.perf_counter() - began, sampler.constrain(points)[0]
    names = ("mean", "mean_by_age", "mean_by_sex_M")
    return min(bulk_ess(draws[it].reshape(4, -1)) for it in names) / seconds


def _plain(hosts: pd.DataFrame) -> float:
    """The same, with standardised covariates and centred villages, which suit it best."""
    import nutpie
    import pymc as pm

    x = np.c_[hosts["age"], hosts["sex"] == "M"]
    with pm.Model() as model:
        slopes = pm.Normal("slopes", 0, 1.25, shape=2)
        village = pm.Normal("village", pm.Normal("mean", 2, 3.5), pm.HalfNormal("sd", 2), shape=200)
        mean = pm.math.exp(village[hosts["group"].to_numpy()] + (x - x.mean(0)) / x.std(0) @ slopes)
        pm.NegativeBinomial("count", mean, pm.LogNormal("k", -1, 2), observed=hosts["count"])
    compiled, began = nutpie.compile_pymc_model(model), time.perf_counter()
    draws = nutpie.sample(
        compiled, chains=4, draws=1000, tune=500, seed=1, progress_bar=False
    ).posterior
    seconds = time.perf_counter() - began
    return (
        min(
            bulk_ess(it.values)
            for it in (draws["mean"], *draws["slopes"].transpose(..., "chain", "draw"))
        )
        / seconds
    )


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, peaks = {}, {}
        for hosts in (2000, 20_000, 200_000):  # the first so that nothing compiles later
            survey(hosts).to_csv(path := Path(folder, f"{hosts}.csv"), index=False)
            options = ("--mean", FORMULA, "--seed", 1, "--out", Path(folder, "run.nc"))
            seconds[hosts], peaks[hosts] = with_memory(PARABAYES, "fit", "complete", path, *options)
        label = f"20,000 hosts with two covariates: `fit` ({seconds[20_000]:.1f} s)"
        if has_r("glmmTMB"):
            peer = process("Rscript", SCRIPT, Path(folder, "20000.csv"), repeats=1)
            yield f"{label}, over glmmTMB ({peer:.1f} s)", seconds[20_000] / peer, "≤ 1.5"
        yield "Its peak memory, over 1 GB", peaks[20_000], "≤ 1"
        yield "200,000 hosts, over 20,000", seconds[200_000] / seconds[20_000], "≤ 12"
    ours, plain = _ours(survey(20_000)), _plain(survey(20_000))
    label = f"Effective draws a second of the slowest coefficient ({ours:,.0f})"
    yield f"{label}, over plain PyMC's ({plain:,.0f})", ours / plain, "≥ 10"
