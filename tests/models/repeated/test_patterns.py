"""One host's probability, against mpmath, SciPy and simulation."""

from collections import Counter

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from parabayes.models.repeated.patterns import LEVELS, Patterns
from tests.inference.repeated.example import survey


def host(*samples):
    return tuple(tuple(it if isinstance(it, tuple) else (1.0, it) for it in own) for own in samples)


def linked(**values):
    return {it: np.log(values[it]) for it in LEVELS if it in values}


def logs(hosts, lognormal=False, **values):
    return Patterns(hosts, tuple(linked(**values)), lognormal).log_probability(linked(**values))


def by_tricomi(samples, mean, host, k_sample, k_slide):
    """A sample's integral is Tricomi's U. The host's is by mpmath's tanh-sinh rule."""
    k, a, r = map(mp.mpf, (host, k_sample, k_slide))

    def given(level):
        found, z = mp.mpf(1), a * r / level
        for counts in samples:
            total, exponent = sum(counts), len(counts) * r
            found *= z**a * mp.rf(a, total) * mp.hyperu(a + total, a + 1 - exponent, z)
            found *= mp.fprod(mp.rf(r, it) / mp.factorial(it) for it in counts)
        return found

    empty = not any(map(any, samples))

    def integrand(u):
        x = k * mp.exp(u) / mean
        return x**k * mp.exp(-x) / mp.gamma(k) * (given(mp.exp(u)) - empty)

    top = np.log(mean / host * 60)
    low = np.log(max(map(max, samples)) / 400) if max(map(max, samples)) > 100 else -24
    return float(mp.log(empty + mp.quad(integrand, np.linspace(low, top, 8), maxdegree=3)))


def by_brute_force(own, mean, host, k_sample=None, k_slide=None, lognormal=False, low=-14.0):
    """Both integrals by a plain sum in logs, over a fine grid, with SciPy's densities."""
    v, step = np.linspace(low, 13, 1100, retstep=True)
    total = np.log(step) + (
        stats.norm.logpdf(v, np.log(mean) - host**2 / 2, host)
        if lognormal
        else stats.loggamma.logpdf(v, host, np.log(mean / host))
    )
    for sample in own:
        volume, count = np.array(sample).T[..., None]
        level = volume * np.exp(v)
        law = (
            stats.nbinom(k_slide, k_slide / (k_slide + level)) if k_slide else stats.poisson(level)
        )
        curve = law.logpmf(count).sum(axis=0)
        if k_sample:
            spread = stats.loggamma.logpdf(v - v[:, None] + np.log(k_sample), k_sample)
            curve = special.logsumexp(spread + curve, axis=1) + np.log(step)
        total += curve
    return special.logsumexp(total)


@pytest.mark.parametrize(
    ("samples", "values"),
    [
        ([[0, 0], [0, 0]], (12, 0.02, 0.4, 2.7)),
        ([[0, 1], [0, 0]], (12, 0.02, 0.02, 2.7)),
        ([[0, 0, 0]], (0.01, 0.02, 3.3, 0.3)),
        ([[2400, 3100], [1700, 1250]], (150, 0.02, 2.3, 2.1)),
    ],
)
def test_against_mpmath(samples, values):
    values = dict(zip(LEVELS, values, strict=False))
    [found] = logs([host(*samples)], **values)
    assert found == pytest.approx(by_tricomi(samples, **values), abs=1e-6)


HARD = {
    "0 on Monday and 3,000 on Tuesday": (
        host([0, 0], [3000, 2800]),
        {"mean": 50, "host": 0.5, "k_sample": 20, "k_slide": 10},
    ),
    "far beyond the hosts' law": (
        host([900, 1100], [700, 1500]),
        {"mean": 2, "host": 0.5, "k_sample": 1.5, "k_slide": 4},
    ),
    "narrow at every level": (
        host([52, 61], [48, 55], [70, 66]),
        {"mean": 60, "host": 200, "k_sample": 300, "k_slide": 500},
    ),
    "unequal volumes": (
        host([(1.0, 3), (2.5, 14)], [(0.5, 0)], [(2.5, 2), (2.5, 9), (1.0, 1)]),
        {"mean": 4, "host": 0.3, "k_sample": 2, "k_slide": 3},
    ),
    "Poisson slides": (
        host([(1.0, 30), (2.0, 71)], [4, 9], [0]),
        {"mean": 10, "host": 0.1, "k_sample": 2},
    ),
    "no level of samples": (host([30, 7], [0]), {"mean": 10, "host": 0.1, "k_slide": 0.7}),
    "lognormal hosts": (
        host([0, 2], [11, 5]),
        {"mean": 20, "host": 1.6, "k_sample": 1.5, "k_slide": 3, "lognormal": True},
    ),
    "an empty lognormal host": (
        host([0, 0], [0, 0]),
        {"mean": 5, "host": 1.2, "k_sample": 4, "k_slide": 3, "lognormal": True},
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_against_brute_force(name):
    own, values = HARD[name]
    [found] = logs([own], **values)
    assert found == pytest.approx(by_brute_force(own, **values), abs=1e-5)


@pytest.mark.parametrize("name", HARD)
def test_slopes_are_the_derivatives(name):
    own, values = HARD[name]
    point = linked(**values, true_negative=0.4)
    patterns = Patterns([own, host([0, 0], [0])], tuple(point), values.get("lognormal", False))
    for level, slope in zip(point, patterns.slopes(point), strict=True):
        up, down = (
            patterns.log_probability(point | {level: point[level] + it}) for it in (1e-4, -1e-4)
        )
        np.testing.assert_allclose(slope, (up - down) / 2e-4, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("k", [0.02, 1, 300])
def test_one_poisson_slide_is_negative_binomial(k):
    counts = np.array([0, 1, 7, 180, 250] + [4000] * (k < 300))
    found = logs([host([it]) for it in counts], mean=200, host=k)
    np.testing.assert_allclose(found, stats.nbinom.logpmf(counts, k, k / (k + 200)), atol=1e-6)


def test_true_negatives_are_a_mixture():
    hosts, values = [host([0, 0], [0]), host([0, 3], [1])], HARD["unequal volumes"][1]
    expected = 0.8 * np.exp(logs(hosts, **values)) + [0.2, 0]
    np.testing.assert_allclose(np.exp(logs(hosts, **values, true_negative=0.2 / 0.8)), expected)


def test_a_host_is_the_same_alone_as_among_others():
    hosts = [it for it, _ in HARD.values()]
    rng, size = np.random.default_rng(1), len(hosts)
    values = {"mean": rng.uniform(5, 50, size), "host": rng.uniform(0.1, 1, size)}
    values |= {"k_sample": np.repeat([0.5, 6], size // 2), "k_slide": np.full(size, 3.0)}
    alone = [logs([it], **{n: x[at] for n, x in values.items()})[0] for at, it in enumerate(hosts)]
    np.testing.assert_allclose(logs(hosts, **values), alone, atol=1e-6)


@pytest.mark.parametrize("k", [0.02, 0.6])
def test_against_simulation(k):
    size, values = 200_000, {"k_sample": 0.7, "k_slide": 2.0}
    frame = survey(np.random.default_rng(1), np.full(size, 1.5), k, **values, samples=2)
    seen = Counter(map(tuple, frame["eggs"].to_numpy().reshape(size, 4).tolist()))
    small = list(np.ndindex(3, 3, 3, 3))
    chances = np.exp(logs([host(it[:2], it[2:]) for it in small], mean=1.5, host=k, **values))
    observed = [seen[it] for it in small]
    expected = size * np.r_[chances, 1 - chances.sum()]
    assert stats.chisquare([*observed, size - sum(observed)], expected).pvalue > 0.001


@pytest.mark.parametrize("level", LEVELS[:4])
@pytest.mark.parametrize("value", [-800, -30, 30, 800, np.nan])
def test_absurd_parameters_give_a_probability_or_none(level, value):
    point = linked(**HARD["unequal volumes"][1]) | {level: value}
    found = Patterns([host([0, 0], [0]), host([5, 9], [0])], tuple(point)).log_probability(point)
    assert (found < 1e-6).all()
