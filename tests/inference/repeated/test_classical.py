"""Maximum likelihood for repeated samples.

The references on real surveys are from another program's quadrature, and from R's glmmTMB.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.inference.repeated.example import TRUTH, simulated_slides, survey
from tests.support import classical, estimate, field

UGANDA, MAYUGE = "uganda_hookworm_slides.csv", "mayuge_mansoni_slides.csv"
POISSON, NEGATIVES = {"slide_law": "poisson"}, {"true_negative": "common"}
ONE_SAMPLE = {"columns": {"host": "host", "sample": "host", "slide": ""}}
WEEK_0 = {"where": ["week=0"]}

# fmt: off
REFERENCES = [
    (UGANDA, POISSON, ONE_SAMPLE, -27630.878, {"mean": 13.015, "k": 0.07760}),
    (UGANDA, POISSON, {}, -11106.163, {"mean": 11.998, "k": 0.10501, "k_sample": 0.38363}),
    (UGANDA, {}, {}, -9764.746,
     {"mean": 12.445, "k": 0.10526, "k_sample": 0.39832, "k_slide": 2.7059}),
    (UGANDA, NEGATIVES, {}, -9750.722, {"mean": 19.614, "k": 0.36123, "true_negative": 0.46309}),
    (UGANDA, NEGATIVES | {"family": "poisson-lognormal"}, {}, -9730.025,
     {"mean": 26.534, "sigma": 1.6156, "true_negative": 0.53453}),
    (MAYUGE, POISSON, WEEK_0, -1888.620, {"mean": 3.4254, "k": 0.37279, "k_sample": 0.8045}),
    (MAYUGE, {}, WEEK_0, -1782.838, {"k": 0.37336, "k_sample": 0.98237, "k_slide": 2.0815}),
    (MAYUGE, NEGATIVES, WEEK_0, -1782.838, {"k": 0.37336, "true_negative": 0}),
]
# fmt: on


@pytest.mark.parametrize(("name", "options", "reading", "log_likelihood", "values"), REFERENCES)
def test_references(name, options, reading, log_likelihood, values):
    results = classical(pb.Repeated(**options), field(name), **reading)
    assert estimate(results, "log_likelihood", "ml") == pytest.approx(log_likelihood, abs=0.002)
    assert {it: estimate(results, it, "ml") for it in values} == pytest.approx(values, rel=1e-3)


def test_the_shares_positive_in_uganda():
    results = classical(pb.Repeated(), field(UGANDA))
    shares = results[results["quantity"] == "prevalence"].groupby("method")["estimate"].agg(list)
    assert shares["observed"] == pytest.approx([0.2890, 0.3348, 0.3877, 0.4352], abs=6e-5)
    assert shares["ml"] == pytest.approx([0.2825, 0.3296, 0.3776, 0.4244], abs=6e-5)


@pytest.fixture(scope="module")
def results():
    return classical(pb.Repeated(), "simulated-slides")


def test_the_bundled_survey_is_the_simulated_one_and_gives_back_its_truth():
    assert pb.load("simulated-slides").count.tolist() == simulated_slides()["eggs"].tolist()
    found = classical(pb.Repeated(mean="~ age"), "simulated-slides")
    rows = {it: pick(found, it, "ml") for it in ("mean", "k", "k_sample", "k_slide")}
    rows["age"] = pick(found, "coefficient", "ml", term="age")
    assert all(abs(it["estimate"] - TRUTH[name]) < 3 * it["sd"] for name, it in rows.items())


def scipys_k(counts, volume, weight):
    def cost(point):
        mean, k = np.exp(point)
        return -weight @ stats.nbinom.logpmf(counts, k, k / (k + mean * volume))

    return np.exp(optimize.minimize(cost, [1, -1], method="Nelder-Mead").x[1])


def test_the_ordinary_ks_are_scipys(results):
    eggs = simulated_slides().groupby("host")["eggs"]
    total = scipys_k(eggs.sum(), eggs.size(), np.ones(300))
    one = scipys_k(eggs.obj, 1, 1 / eggs.transform("size"))
    assert estimate(results, "k_host_total", "ml") == pytest.approx(total, rel=1e-3)
    assert estimate(results, "k_one_slide", "ml") == pytest.approx(one, rel=1e-3)


def test_the_observed_prevalence_is_over_every_subset(results):
    whole = simulated_slides().groupby("host").filter(lambda it: len(it) == 6)
    eggs = whole["eggs"].to_numpy().reshape(-1, 3, 2)
    subsets = product(combinations(range(3), 2), product(range(2), repeat=2))
    expected = np.mean([eggs[:, days, slides].any(axis=1) for days, slides in subsets])
    assert estimate(results, "prevalence", "observed", samples=2, slides=1) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("where", "shapes", "said"),
    [
        (["slide=1"], {"k", "k_sample"}, "k_sample includes the variation between one sample's"),
        (["day=1"], {"k", "k_slide"}, "k includes the variation between one host's samples"),
        (["day=1", "slide=1"], {"k"}, "k includes the variation between samples and between"),
    ],
)
def test_a_level_that_the_design_lacks_is_dropped(where, shapes, said):
    found = classical(pb.Repeated(), "simulated-slides", where=where)
    assert {"k", "k_sample", "k_slide"}.intersection(found["quantity"]) == shapes
    assert said in " ".join(found.attrs["notes"])


def test_one_slide_a_host_is_the_complete_model():
    hosts = simulated_slides().query("day == 1 and slide == 1")
    ours, theirs = (classical(it, hosts) for it in (pb.Repeated(), pb.Complete()))
    for name in ("k", "log_likelihood"):
        assert estimate(ours, name, "ml") == pytest.approx(estimate(theirs, name, "ml"), rel=1e-5)


def test_volume_multiplies_the_mean(results):
    doubled = classical(pb.Repeated(unit_volume=20), simulated_slides().assign(volume=40))
    assert estimate(doubled, "mean", "ml") == pytest.approx(
        estimate(results, "mean", "ml") / 2, 1e-4
    )
    for name, keys in {"k_slide": {}, "prevalence": {"samples": 1, "slides": 2}}.items():
        ours, theirs = (estimate(it, name, "ml", **keys) for it in (doubled, results))
        assert ours == pytest.approx(theirs, rel=1e-4)


def test_pichons_law_is_a_boundary():
    """With the same count on every slide, no level within a host can vary."""
    counts = np.random.default_rng(1).negative_binomial(1, 0.1, 60)
    frame = pd.DataFrame({"host": np.arange(60).repeat(2), "eggs": counts.repeat(2)})
    found = classical(pb.Repeated(), frame)
    assert estimate(found, "k_sample", "ml") == np.inf
    assert "k_sample is not identified toward infinity" in " ".join(found.attrs["warnings"])


def test_few_repeats_are_warned_of():
    frame = survey(np.random.default_rng(1), np.full(80, 20)).query("day == 1 or host <= 4")
    assert "too few further samples" in " ".join(classical(pb.Repeated(), frame).attrs["warnings"])


@pytest.mark.parametrize(
    "options",
    [{"k": "trend"}, {"k": 0.3}, {"family": "sichel"}, {"slide_law": "x"}, {"mean": "age"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(pb.InputError):
        pb.Repeated(**options)


def test_nothing_but_zeros_is_refused():
    with pytest.raises(pb.InputError, match="no positive counts"):
        pb.classical(pb.Repeated(), simulated_slides().assign(eggs=0))
