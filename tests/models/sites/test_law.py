"""The law of the positives given the total, against enumeration, its urn, and its closed form."""

from itertools import product

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.sampling.building import standard_sampler
from parabayes.models.counts.design import Parameters
from parabayes.models.model import accept
from parabayes.models.sites import law


def urn(n, total, k):
    """With t parasites dealt and j hosts positive, the next finds a new host with the chance
    (n − j)k/(nk + t). The logs of the chances of 0 to n positives."""
    logs, j = np.r_[0, np.full(n, -np.inf)], np.arange(n + 1)
    with np.errstate(divide="ignore"):
        for t in range(total):
            old, new = (logs + np.log(it / (n * k + t)) for it in (t + j * k, (n - j) * k))
            logs = np.logaddexp(old, np.r_[-np.inf, new[:-1]])
    return logs


def closed_form(j, n, t, k):
    """By inclusion and exclusion, with enough digits to outlast the cancellation."""
    with mpmath.workdps(60 + 12 * j):
        k = mpmath.mpf(k)
        ways = sum(
            (-1) ** (j - i) * mpmath.binomial(j, i) * mpmath.rf(i * k, t) for i in range(1, j + 1)
        )
        return float(mpmath.log(mpmath.binomial(n, j) * ways / mpmath.rf(n * k, t)))


@pytest.mark.parametrize(("n", "total"), [(4, 7), (3, 60)])
@pytest.mark.parametrize(("k", "mean"), [(0.05, 9.0), (0.7, 0.3), (20, 2.0)])
def test_against_every_way_to_deal_the_total(n, total, k, mean):
    most = np.array([it for it in product(range(total + 1), repeat=n - 1) if sum(it) <= total])
    counts = np.c_[most, total - most.sum(axis=1)]
    chances = stats.nbinom.pmf(counts, k, k / (k + mean)).prod(axis=1)
    expected = np.bincount((counts > 0).sum(axis=1), chances) / chances.sum()
    found = np.exp(law.log_positives(np.arange(n + 1), n, total, k))
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    assert law.expected_positives(n, total, k) == pytest.approx(expected @ np.arange(n + 1))


@pytest.mark.parametrize(
    ("n", "total"), [(1, 5), (9, 0), (9, 1), (2, 49), (60, 48), (60, 49), (400, 300), (80, 2500)]
)
def test_against_the_urn_for_every_number_positive(n, total):
    for k in np.exp([-22, -9, -4, -2, -1, 0, 1, 3, 8, 22]):
        found = law.log_positives(np.arange(n + 1), n, total, k)
        np.testing.assert_allclose(found, urn(n, total, k), rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("k", [1e-6, 0.01, 0.3, 4])
@pytest.mark.parametrize("j", [1, 2, 17, 40])
def test_a_total_of_ten_million(j, k):
    expected = closed_form(j, 40, 10**7, k)
    assert law.log_positives(j, 40, 10**7, k) == pytest.approx(expected, rel=1e-10, abs=1e-9)


def test_a_large_site_s_chances_sum_to_one():
    assert np.exp(law.log_positives(np.arange(20_001), 20_000, 1e7, 0.1)).sum() == pytest.approx(
        1, abs=1e-9
    )


@pytest.mark.parametrize(
    ("n", "total", "k"), [(8, 20, 0.3), (60, 3000, 0.02), (900, 1500, 0.4), (300, 2500, 3.0)]
)
def test_draws_follow_the_urn(n, total, k):
    size, chances = 8000, np.exp(urn(n, total, k))
    drawn = law.draw_positives(np.full(size, n), total, k, np.random.default_rng(1)).astype(int)
    starts = np.r_[0, np.flatnonzero(chances * size > 5)[1:]]  # the tails join their neighbours
    observed, expected = (
        np.add.reduceat(it, starts) for it in (np.bincount(drawn, minlength=n + 1), chances * size)
    )
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_the_bound_on_a_tail_holds_and_is_close_far_out():
    chances, j = np.exp(urn(100, 400, 0.3)), np.arange(1, 101)
    for step, tail in ((1, chances[::-1].cumsum()[::-1]), (-1, chances.cumsum())):
        ratio = np.exp(law.log_tail_bound(j, 100, 400, 0.3, step)) / tail[1:]
        assert ratio.min() > 1 - 1e-9
        assert ratio[tail[1:] < 1e-4].max() < 1.1


SITES = pd.DataFrame(
    [(8, 3, 20), (50, 50, 10**7), (900, 400, 10**7), (10**5, 50, 70), (70, 0, 0), (1, 1, 9)],
    columns=["examined", "positive", "total"],
).assign(site=list("abcdef"))


def test_the_tables_give_the_law_and_the_total_s():
    likelihood, (n, j, t) = accept(pb.Complete(), SITES).likelihood, SITES.to_numpy()[:, :3].T
    n, j, t = (it.astype(float) for it in (n, j, t))
    k, mean = np.exp(np.linspace(-12, 7, 211))[:, None] + 0 * n, 1.3 * (t + 0.3) / n
    cells = Parameters(np.log(mean) + 0 * k, (k,))
    np.testing.assert_allclose(
        likelihood.of_positives(cells), law.log_positives(j, n, t, k), rtol=1e-8, atol=1e-7
    )

    @np.vectorize
    def total(t, size, mean):
        t, size, mean = map(mpmath.mpf, (t, size, mean))
        ways = mpmath.loggamma(size + t) - mpmath.loggamma(size) - mpmath.loggamma(t + 1)
        return float(ways - size * mpmath.log1p(mean / size) - t * mpmath.log1p(size / mean))

    with mpmath.workdps(40):
        totals = total(t, n * k, n * mean)
    np.testing.assert_allclose(likelihood.of_totals(cells), totals, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("k", ["common", "trend", "separate"])
def test_the_tape_is_pymc_s_density_with_its_gradient(k):
    model = accept(pb.Complete(k=k), SITES)
    sampler = standard_sampler(model)
    point = sampler.unconstrain(model.start) + np.random.default_rng(1).normal(0, 0.1, sampler.size)
    run = sampler.density.with_gradient()
    value, gradient = (np.copy(it) for it in run(point))
    ends = np.cumsum([int(np.prod(it)) for it in sampler.unconstrained.values()])
    named = {
        it.name: part.reshape(shape)
        for (it, shape), part in zip(
            sampler.unconstrained.items(), np.split(point, ends[:-1]), strict=True
        )
    }
    assert value == pytest.approx(sampler.model.compile_logp(mode="FAST_COMPILE")(named))
    steps = [(run(point + it)[0] - run(point - it)[0]) / 2e-4 for it in 1e-4 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, steps, rtol=1e-4, atol=1e-3)
