import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import parabayes as pb
from parabayes import dynamics
from parabayes.models.eradication import chain


def generator(alpha, tau, size):
    i = np.arange(size + 1)
    birth, death = alpha * i * (1 - i / size), tau * i
    return sparse.diags([death[1:], -(birth + death), birth[:-1]], [-1, 0, 1], format="csc")


def agrees(sample, expected):
    return abs(np.mean(sample) - expected) < 4 * np.std(sample) / np.sqrt(len(sample))


@pytest.mark.parametrize("alpha", [0, 0.7, 1.5, 2.4])
def test_the_exact_mean_solves_the_backward_equations(alpha):
    times = np.linalg.solve(generator(alpha, 1.5, 40).toarray()[1:, 1:], -np.ones(40))
    found = dynamics.mean_extinction_time(np.arange(41) / 40, alpha, 1.5, population=40)
    assert found == pytest.approx([0, *times], rel=1e-9)


def test_above_the_threshold_the_mean_is_astronomical():
    assert dynamics.mean_extinction_time(0.5, 2, 1, population=1000) > 1e80
    assert dynamics.mean_extinction_time(0.5, 2, 1, population=10**5) == np.inf


@pytest.mark.parametrize("size", [10, 500, 10**6])
@pytest.mark.parametrize("alpha", [0, 1, 1.9, 2])
def test_simulated_extinction_agrees_with_the_exact_mean(size, alpha):
    found = dynamics.stochastic_paths(
        0.8, alpha, 2, population=size, horizon=1e6, paths=3000, points=2, seed=1
    )
    assert found.outlasting == 0
    exact = dynamics.mean_extinction_time(0.8, alpha, 2, population=size)
    assert agrees(found.extinction_time, exact)


@pytest.mark.parametrize(("alpha", "size", "horizon"), [(1.12, 400, 40), (3, 600, 8), (3, 600, 1)])
def test_paths_follow_the_forward_equations(alpha, size, horizon):
    """The cases cover exact events with leaps, a draw from the plateau, and leaps alone."""
    law = expm_multiply(horizon * generator(alpha, 1, size).T, np.eye(size + 1)[size // 2])
    share = np.arange(size + 1) / size
    found = dynamics.stochastic_paths(
        0.5, alpha, 1, population=size, horizon=horizon, paths=6000, points=2, seed=2
    )
    last, mean = found.prevalence[:, -1], law @ share
    assert agrees(last, mean)
    assert agrees((last - mean) ** 2, law @ (share - mean) ** 2)
    assert found.outlasting == pytest.approx(1 - law[0], abs=4 * np.sqrt(law[0] / 6000) + 1e-9)


def test_a_million_people_follow_the_curve_in_little_memory():
    options = {"population": 10**6, "horizon": 20, "paths": 200, "seed": 3}
    dynamics.stochastic_paths(0.8, 1, 1, **options)
    tracemalloc.start()
    found = dynamics.stochastic_paths(0.8, 1 / 0.6, 1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    assert found.outlasting == 1
    curve = dynamics.prevalence(found.times, 0.8, 1 / 0.6, 1)
    assert found.prevalence.mean(axis=0) == pytest.approx(curve, rel=2e-3)


def test_a_safe_plateau_costs_nothing_however_far_the_horizon(monkeypatch):
    monkeypatch.setattr(chain, "_MOST_WORK", 10**6)
    options = {"horizon": 1e9, "paths": 100, "seed": 4}
    assert dynamics.stochastic_paths(0.8, 2, 1, population=10**6, **options).outlasting == 1
    with pytest.raises(pb.InputError, match="too long to simulate"):
        dynamics.stochastic_paths(0.8, 2, 1, population=200, **options)


@pytest.mark.parametrize("alpha", [0.6, 2.5])
def test_a_reintroduced_case_behaves_as_a_branching_process(alpha):
    found = dynamics.stochastic_paths(
        1e-6, alpha, 1, population=10**6, horizon=100, paths=8000, points=2, seed=5
    )
    lasting = np.isinf(found.extinction_time)
    takeoff = dynamics.takeoff_probability(alpha, 1)
    assert lasting.mean() == pytest.approx(takeoff, abs=4 * np.sqrt(takeoff * (1 - takeoff) / 8000))
    assert agrees(found.infections[~lasting], dynamics.outbreak_size(alpha, 1))


def test_each_draw_gets_a_path_and_a_seed_repeats_them():
    first, again = (
        dynamics.stochastic_paths([0.5, 0.5, 0], [0.1, 5, 5], 1, population=999, horizon=50, seed=6)
        for _ in range(2)
    )
    assert np.isinf(first.extinction_time).tolist() == [False, True, False]
    assert first.extinction_time[2] == 0
    assert (first.prevalence == again.prevalence).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [({"population": 0}, "population must"), ({"horizon": np.inf}, "horizon must"),
     ({"paths": 10**7}, "past the limit"), ({"tau": [1, 2, 3]}, "same number of draws")],
)  # fmt: skip
def test_impossible_requests_are_refused(change, words):
    request = {"start": 0.5, "alpha": [1, 2], "tau": 1, "population": 100, "horizon": 5}
    with pytest.raises(pb.InputError, match=words):
        dynamics.stochastic_paths(**request | change)
