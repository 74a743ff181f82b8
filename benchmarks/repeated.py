"""Repeated samples: against the Tahiti fit, against JAGS with latent levels, and as hosts grow."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import parabayes as pb
from benchmarks.commands import FIELD
from benchmarks.timing import PARABAYES, Measure, bulk_ess, has_r, process, seconds, with_memory
from parabayes.inference.sampling.building import standard_sampler
from parabayes.inference.sampling.settings import Settings
from parabayes.models.model import accept

UGANDA, MAYUGE = FIELD / "uganda_hookworm_slides.csv", FIELD / "mayuge_mansoni_slides.csv"
SCRIPT = Path(__file__).with_suffix(".R")


def simulated(hosts: int) -> pd.DataFrame:
    """Two samples of two slides, at Uganda's estimates."""
    rng = np.random.default_rng(1)
    level = 12.4 * rng.gamma(0.105, 1 / 0.105, (hosts, 1, 1))
    level = level * rng.gamma(0.4, 1 / 0.4, (hosts, 2, 1)) * rng.gamma(2.7, 1 / 2.7, (hosts, 2, 2))
    host, sample, _ = np.indices(level.shape).reshape(3, -1)
    return pd.DataFrame({"host": host, "sample": sample, "count": rng.poisson(level).ravel()})


def ours(law: str) -> tuple[np.ndarray, float]:
    """Chains × draws of k, and the seconds in the sampler, warm-up included."""
    model = accept(pb.Repeated(slide_law=law), MAYUGE, where=["week=0"])
    pb.fit(model.specification, model.table, seed=0, draws=100)
    sampler, start, began = standard_sampler(model), model.start, time.perf_counter()
    points, _ = sampler.nuts(Settings(seed=1), start, model.correlated, progress=False, cores=None)
    took = time.perf_counter() - began
    return sampler.constrain(points)[0]["k"].reshape(4, -1), took


def jags(law: str) -> tuple[np.ndarray, float]:
    table = pb.read_slides(MAYUGE, where=["week=0"])
    with tempfile.TemporaryDirectory() as folder:
        slides, out = Path(folder, "slides.csv"), Path(folder, "k.csv")
        columns = {"host": table.host + 1, "sample": table.sample + 1, "count": table.count}
        pd.DataFrame(columns).to_csv(slides, index=False)
        command = ["Rscript", SCRIPT, slides, law, out]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        return np.loadtxt(out, delimiter=",").T, float(done.stdout.split()[-1])


def measure() -> Iterator[Measure]:
    pb.fit(pb.Repeated(), "simulated-slides", seed=1, draws=100)
    few, many = (
        seconds(lambda it=it: pb.fit(pb.Repeated(), simulated(it), seed=1).summary(), 1)
        for it in (2_000, 20_000)
    )
    yield f"20,000 hosts with repeated samples, over 2,000 ({few:.1f} s)", many / few, "≤ 10"
    if not (UGANDA.exists() and MAYUGE.exists()):
        print("Set PARABAYES_SURVEYS for the rows on Uganda and Mayuge.", file=sys.stderr)
        return
    tahiti = process(PARABAYES, "fit", "truncated", "tahiti", "--seed", 1)
    took, peak = with_memory(PARABAYES, "fit", "repeated", UGANDA, "--seed", 1)
    yield f"`fit repeated` on Uganda, over Tahiti ({tahiti:.1f} s)", took / tahiti, "≤ 6"
    yield "Its peak memory, over 1 GB", peak, "≤ 1"
    if not has_r("rjags"):
        print("JAGS is absent. On Debian: apt-get install jags r-cran-rjags", file=sys.stderr)
        return
    for law in ("poisson", "nb"):
        runs = ours(law), jags(law)
        rate, theirs = (bulk_ess(k) / took for k, took in runs)
        print("k =", *(f"{k.mean():.4f}" for k, _ in runs), file=sys.stderr)
        label = f"Mayuge, {law} slides: effective draws of k a second ({rate:,.0f}), over JAGS's"
        yield f"{label} ({theirs:.3g})", rate / theirs, "≥ 30"
