import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import parabayes as pb
from parabayes.inference.results import pick
from tests.support import field


def equation_three(time, start, alpha, tau):
    level = 1 - tau / alpha
    return level / (1 + (level / start - 1) * np.exp(-alpha * level * time))


def surveys(start, alpha, tau, examined=400, seed=1, site="a"):
    time = np.array([0, 0.2, 0.5, 1, 2, 3, 5, 8])
    rate = equation_three(time, start, alpha, tau)
    positive = np.random.default_rng(seed).binomial(examined, rate)
    return pd.DataFrame({"site": site, "time": time, "examined": examined, "positive": positive})


def best(frame, parameters, guess):
    """The binomial log-likelihood's maximum, by a simplex on equation III as printed."""

    def loss(x):
        rate = equation_three(frame["time"].to_numpy(), *parameters(x))
        total = stats.binom.logpmf(frame["positive"], frame["examined"], rate).sum()
        return -total if np.isfinite(total) else 1e300

    found = optimize.minimize(
        loss, guess, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-9, "maxfev": 9000}
    )
    return found.x, -found.fun


def fall(results, freedom):
    scale = pick(results, "dispersion", "ml")["estimate"]
    return (scale * stats.f.ppf(0.95, 1, freedom) if scale > 1 else stats.chi2.ppf(0.95, 1)) / 2


@pytest.mark.parametrize("truth", [(0.9, 1.5, 1), (0.9, 0.8, 1), (0.05, 2, 0.8)])
def test_estimates_and_profile_intervals_match_direct_optimisation(truth):
    frame = surveys(*truth)
    results = pb.classical(pb.Eradication(), frame)
    (m, a, t), top = best(frame, lambda x: x, truth)
    assert pick(results, "log_likelihood", "ml")["estimate"] == pytest.approx(top, abs=1e-6)
    held = {
        "alpha": (a, lambda v, x: (x[0], v, x[1]), [m, t]),
        "tau": (t, lambda v, x: (x[0], x[1], v), [m, a]),
        "duration": (1 / t, lambda v, x: (x[0], x[1], 1 / v), [m, a]),
        "growth_rate": (a - t, lambda v, x: (x[0], x[1] + v, x[1]), [m, t]),
        "reproduction_number": (a / t, lambda v, x: (x[0], x[1] * v, x[1]), [m, t]),
        "start_prevalence": (m, lambda v, x: (v, *x), [a, t]),
    }
    for name, (estimate, parameters, guess) in held.items():
        row = pick(results, name, "ml")
        assert row["estimate"] == pytest.approx(estimate, rel=1e-4)
        for end in (row["lower"], row["upper"]):
            _, there = best(frame, lambda x, at=parameters, v=end: at(v, x), guess)
            assert top - there == pytest.approx(fall(results, 5), rel=2e-3), name


@pytest.mark.parametrize(
    "positive", [[4, 11, 9, 5, 7, 8], [14, 10, 14, 13, 6, 6], [12, 21, 18, 19, 24, 19]]
)
def test_intervals_hold_every_curve_that_fits_although_there_are_two_ridges(positive):
    time = np.array([0, 0.4, 0.9, 1.4, 1.8, 2.4])
    frame = pd.DataFrame({"time": time, "examined": 50, "positive": positive})
    results = pb.classical(pb.Eradication(), frame)
    rates = np.geomspace(0.003, 50, 70)
    m, a, t = np.meshgrid(np.linspace(0.005, 0.6, 80), rates, rates * 1.01)
    curve = pb.dynamics.prevalence(time, m[..., None], a[..., None], t[..., None])
    height = stats.binom.logpmf(positive, 50, curve).sum(axis=-1)
    fits = height > pick(results, "log_likelihood", "ml")["estimate"] - fall(results, 3)
    grid = {"start_prevalence": m, "alpha": a, "growth_rate": a - t, "reproduction_number": a / t}
    for name, values in grid.items():
        row = pick(results, name, "ml")
        assert row["lower"] <= values[fits].min() < values[fits].max() <= row["upper"], name


def test_pooled_sites_share_their_rates_and_keep_their_starts():
    frame = pd.concat([surveys(0.9, 0.8, 1), surveys(0.4, 0.8, 1, seed=2, site="b")])
    results = pb.classical(pb.Eradication(), frame)

    def starts(x):
        return np.repeat(x[:2], 8)

    found, top = best(frame, lambda x: (starts(x), *x[2:]), [0.9, 0.4, 0.8, 1])
    row = pick(results, "alpha", "ml")
    assert row["estimate"] == pytest.approx(found[2], rel=1e-4)
    _, there = best(frame, lambda x: (starts(x), row["upper"], x[2]), [0.9, 0.4, 1])
    assert top - there == pytest.approx(fall(results, 12), rel=2e-3)
    alone = pb.classical(pb.Eradication(), frame[8:])
    columns = ["estimate", "lower", "upper"]
    assert pick(results, "tau", "ml", "b")[columns].tolist() == pytest.approx(
        pick(alone, "tau", "ml")[columns].tolist(), rel=1e-3
    )


def test_the_start_of_control_and_the_sensitivity_are_honoured():
    time = np.array([-2, -1, 0, 0.5, 1, 2, 4])
    rate = 0.7 * equation_three(np.maximum(time, 0), 0.8, 1.2, 0.9)
    frame = pd.DataFrame({"time": time + 10, "examined": 10**7, "positive": np.rint(1e7 * rate)})
    results = pb.classical(pb.Eradication(control_start=10, sensitivity=0.7), frame)
    found = [pick(results, it, "ml")["estimate"] for it in ("start_prevalence", "alpha", "tau")]
    assert found == pytest.approx([0.8, 1.2, 0.9], rel=1e-4)


def test_kenya_is_on_the_boundary_where_the_curve_is_an_exponential():
    frame = pd.read_csv(field("kenya_malaria_series.csv"))
    results = pb.classical(pb.Eradication(), frame)
    alpha = results[results["quantity"] == "alpha"]
    assert (alpha[["estimate", "lower"]] == 0).all(axis=None)
    assert (alpha["note"] == "boundary: α → 0").all()
    site = frame["site"].factorize()[0]
    frame["time"] -= frame.groupby("site")["time"].transform("min")
    found, _ = best(frame, lambda x: (x[site], 1e-9, x[6]), [0.6] * 7)
    assert pick(results, "tau", "ml")["estimate"] == pytest.approx(found[6], rel=1e-4)


@pytest.mark.parametrize(
    ("positive", "note"),
    [([0, 0, 0, 0], "nobody was positive"), ([50, 30], "needs three time points"),
     ([80, 30, 33, 36], "boundary: a step fits as well"),
     ([40, 40, 40, 40], "boundary: a step fits as well")],
)  # fmt: skip
def test_a_series_that_cannot_give_the_rates_says_why(positive, note):
    frame = pd.DataFrame({"time": range(len(positive)), "examined": 100, "positive": positive})
    row = pick(pb.classical(pb.Eradication(), frame), "alpha", "ml")
    assert np.isnan(row["estimate"])
    assert row["note"] == note


def test_ml_and_forecasts_do_not_import_pymc():
    code = (
        "import sys, parabayes as pb; from parabayes.inference.analysis import analysis;"
        "analysis(pb.Eradication(), pb.load('simulated-series')).classical(0.95);"
        "pb.forecast(prevalence=0.8, duration=1, effort=3);"
        "print({'pymc', 'pytensor', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "set()\n"


def test_a_sensitivity_below_the_parasite_rate_is_questioned():
    table = pd.DataFrame({"time": [0, 1, 2, 3], "examined": 200, "positive": [150, 90, 50, 20]})
    with pytest.warns(pb.ParabayesWarning, match="In 1 of the surveys .* sensitivity 0.5"):
        pb.classical(pb.Eradication(sensitivity=0.5), table)
    assert not pb.classical(pb.Eradication(sensitivity=0.8), table).attrs["warnings"]
