import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import parabayes as pb
from parabayes import dynamics
from parabayes.data.bundled.catalogue import published

LEVELS = [0.9, 0.3, 1e-3, 1e-7, 1e-13, 0, -1e-13, -1e-7, -1e-3, -0.5, -20]


def test_the_papers_table_of_efforts_is_reproduced_but_for_its_erratum():
    table = published("eradication-efforts")
    found = [float(f"{it:.3g}") for it in dynamics.effort_needed(table["level_percent"] / 100)]
    assert len(table) == 26
    assert found[:-1] == table["effort"].tolist()[:-1]
    assert (found[-1], table["effort"].iloc[-1]) == (1000, 10_000)
    assert dynamics.effort_needed(0.9999) == pytest.approx(10_000)


def test_the_papers_worked_examples():
    assert dynamics.combined_effort(vectors=10, duration=8, contact=5) == 2000
    assert dynamics.combined_effort(2, 3, contact=2) == 24
    assert dynamics.endemic_level(5, 1) == pytest.approx(0.8)
    assert dynamics.plateau(0.8, [1, 2, 3]) == pytest.approx([0.8, 0.6, 0.4])
    assert dynamics.plateau(0.8, [5, 50]).tolist() == [0, 0]
    assert dynamics.plateau(0.9, 10) == 0
    assert dynamics.half_time(0.25, 0.25) == pytest.approx(4)
    assert dynamics.safety_margin(1, 1.5) == pytest.approx(0.5)


def test_equations_five_and_six_hold_at_the_threshold():
    time = np.array([0, 0.5, 3, 1e6])
    m = 1 / (1 + 2 * time)
    assert dynamics.prevalence(time, 1, 2, 2) == pytest.approx(m, rel=1e-14)
    assert dynamics.time_to(m, 1, 2, 2) == pytest.approx((1 - m) / (2 * m), rel=1e-12)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("start", [0.01, 0.6, 1])
def test_the_closed_form_solves_the_differential_equation(level, start):
    tau = 1.7
    alpha, times = tau / (1 - level), np.linspace(0, 6, 13)
    solved = solve_ivp(
        lambda _, m: alpha * m * (1 - m) - tau * m, (0, 6), [start], t_eval=times,
        method="DOP853", rtol=1e-12, atol=1e-20,
    )  # fmt: skip
    assert dynamics.prevalence(times, start, alpha, tau) == pytest.approx(solved.y[0], rel=1e-9)


@pytest.mark.parametrize("level", [it for it in LEVELS if it])
def test_times_match_equation_four_in_high_precision(level):
    alpha, start = 2.0, 0.95
    tau, goal = alpha * (1 - level), max(level, 0) + 0.01
    with mpmath.workdps(60):
        big_m = 1 - mpmath.mpf(tau) / alpha
        exact = mpmath.log((big_m / start - 1) / (big_m / goal - 1)) / (alpha * big_m)
    assert dynamics.time_to(goal, start, alpha, tau) == pytest.approx(float(exact), rel=1e-11)


def test_time_inverts_the_path_whether_it_rises_or_falls():
    rng = np.random.default_rng(1)
    start, time = rng.uniform(0.001, 1, 2000), rng.uniform(0, 2, 2000)
    alpha, tau = rng.uniform(0, 3, 2000), rng.uniform(0.1, 3, 2000)
    level = dynamics.prevalence(time, start, alpha, tau)
    assert (level > start).sum() > 100
    assert dynamics.time_to(level, start, alpha, tau) == pytest.approx(time, rel=1e-6)


@pytest.mark.parametrize(
    ("level", "start", "alpha"),
    [(0.3, 0.8, 2), (0.5, 0.8, 2), (0.9, 0.8, 2), (0.6, 0.1, 2), (0.05, 0.1, 2), (0.3, 0.5, 2),
     (0, 0.5, 0.5), (0.6, 0.5, 0.5), (0.1, 0, 2), (0.4, 0.8, 1 / 0.6)],
)  # fmt: skip
def test_a_level_off_the_path_is_never_reached(level, start, alpha):
    assert dynamics.time_to(level, start, alpha, 1) == np.inf


def test_extremes_stay_finite():
    assert dynamics.prevalence(1e9, [0, 0.3], 4, 1) == pytest.approx([0, 0.75])
    assert dynamics.prevalence(1e9, 0.3, 1, 4) == 0
    assert dynamics.prevalence(2, 0.5, 0, 1) == pytest.approx(0.5 * np.exp(-2))
    assert dynamics.time_to(1e-200, 1, 0, 1) == pytest.approx(200 * np.log(10))
    assert dynamics.endemic_level(0, 1) == -np.inf
    assert dynamics.effort_needed(1) == np.inf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dynamics.prevalence(1, 80, 1, 1), "between 0 and 1, not 80. Give a share"),
        (lambda: dynamics.prevalence(-1, 0.5, 1, 1), "time must"),
        (lambda: dynamics.time_to(-0.1, 0.5, 1, 1), "between 0 and 1"),
        (lambda: dynamics.effort_needed(1.2), "at most 1"),
        (lambda: dynamics.endemic_level([1, np.nan], 1), "alpha must"),
        (lambda: dynamics.endemic_level(1, 0), "tau must be above 0"),
        (lambda: dynamics.plateau(0.5, "much"), "must be a number"),
    ],
)
def test_impossible_values_are_refused(call, words):
    with pytest.raises(pb.InputError, match=words):
        call()
