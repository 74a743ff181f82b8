"""How a fit's cost grows with hosts, groups and counts. The surveys are simulated."""

import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import parabayes as pb
from benchmarks.timing import PARABAYES, Measure, seconds, with_memory
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import model_of


def _hosts(size: int, villages: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    village = np.arange(size) % villages
    mean = rng.lognormal(3, 0.9, villages)[village]
    return pd.DataFrame({"group": village, "count": rng.negative_binomial(0.3, 0.3 / (0.3 + mean))})


def _fit(data: object, repeats: int = 3, **options: str) -> float:
    """A fit and its summary in this process, once the table is read."""
    tables = [pb.read_counts(data) for _ in range(repeats)]
    return seconds(lambda: pb.fit(pb.Truncated(**options), tables.pop(), seed=1).summary(), repeats)


def _gradient(villages: int) -> float:
    specification, table = pb.Truncated(), pb.read_counts(_hosts(200 * villages, villages))
    sampler = Sampler(specification.build(table))
    density, point = (
        sampler.density.with_gradient(),
        sampler.unconstrain(model_of(specification, table).start),
    )
    return min(timeit.repeat(lambda: density(point), number=100, repeat=10))


def measure() -> Iterator[Measure]:
    tahiti = pb.load("tahiti").to_frame().query("frequency > 0")
    for family in ("nb", "sichel"):
        _fit(tahiti, 1, family=family)
    plain = _fit(tahiti)
    other = _fit(tahiti[tahiti["period"] == "after"], 1)
    yield (
        f"A first fit with 8 groups, over a repeated one with 11 ({plain:.2f} s)",
        other / plain,
        "No compiling",
    )
    yield "The Sichel, over the NB, without imports", _fit(tahiti, family="sichel") / plain, "≤ 5"
    for count in ("1000000", "100001-1000000"):
        added = pd.DataFrame({"group": ["Punaauia 1964"], "count": [count], "frequency": [1]})
        yield (
            f"Tahiti with one host at {count}, over Tahiti",
            _fit(pd.concat([tahiti, added])) / plain,
            "≤ 3",
        )
    many = _hosts(10**6, 11)
    yield "A million hosts, over ten thousand", _fit(many) / _fit(_hosts(10**4, 11)), "≤ 1.5"
    yield (
        "A gradient with 1,000 villages, over one with 100",
        _gradient(1000) / _gradient(100),
        "≤ 12",
    )
    with tempfile.TemporaryDirectory() as folder:
        survey, run = Path(folder, "survey.csv"), Path(folder, "run.nc")
        many.to_csv(survey, index=False)
        fitting = with_memory(PARABAYES, "fit", "truncated", survey, "--seed", 1, "--out", run)[1]
        yield "Peak memory of `fit` on a million rows, over 1 GB", fitting, "≤ 1"
        yield "The same for `check`", with_memory(PARABAYES, "check", run)[1], "≤ 1"
