"""One contract, for every family."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from parabayes.models.families import FAMILIES, family_named
from parabayes.models.families.family import Terms
from parabayes.models.families.sichel import from_grenfell
from parabayes.models.kernels.classes import Classes
from tests.models import oracles

INF = np.inf

SHAPES = {
    "nb": [(0.3,), (1e-4,), (5.9,), (40.0,), (500.0,)],
    "geometric": [()],
    "poisson": [()],
    "log-series": [()],
    "sichel": [(0.2, -0.1), (1e-4, 0.5), (0.02, -1.5), (30.0, 2.3)],
    "poisson-lognormal": [(1.8,), (0.1,), (0.6,), (4.0,)],
}
CASES = [(name, shapes) for name in FAMILIES for shapes in SHAPES[name]]
CLASSES = [(0, 0), (1, 1), (7, 7), (31, 31), (900, 900), (0, 4), (11, 20), (101, 400), (2, INF)]
CLASSES += [(1, INF), (300, INF), (2500, 5000), (5001, INF)]

every_family = pytest.mark.parametrize(("name", "shapes"), CASES)


def log_mean_of(family, shapes, positive_mean):
    return family.log_mean(np.log([positive_mean - 1.0]), shapes)[0]


def one_cell(classes, weight=1.0):
    low, high = np.array(classes, float).T
    return Classes(1, np.zeros(len(low), int), low, high, weight * np.ones(len(low)))


def kernel_output(kernel, parameters, *data):
    out = np.empty((4, 1))
    kernel(np.array(parameters, float).reshape(3, 1), out, np.empty(0), *data)
    return out[:, 0]


def oracle(name, shapes, low, high, mean):
    if name == "poisson":
        return (
            mp.gammainc(low, 0, mean, regularized=True)
            if high == INF
            else mp.fsum(
                mp.exp(x * mp.log(mean) - mean - mp.loggamma(x + 1)) for x in range(low, high + 1)
            )
        )
    if name in ("sichel", "poisson-lognormal"):
        return getattr(oracles, name.replace("-", "_"))(low, high, mean, *shapes)
    return oracles.negative_binomial(low, high, mean, *(shapes or family_named(name).fixed))


@every_family
@pytest.mark.parametrize("positive_mean", [1.5, 80])
def test_classes_match_the_textbook_formula(name, shapes, positive_mean):
    family = family_named(name)
    log_mean = log_mean_of(family, shapes, positive_mean)
    checked = 0
    for low, high in CLASSES:
        found = family.log_class(log_mean, shapes, low, high)
        # The quadrature, and one minus a sum, do not reach any depth.
        if found < -50 and (name == "poisson-lognormal" or high == INF):
            continue
        expected = float(mp.log(oracle(name, shapes, low, high, np.exp(log_mean))))
        assert found == pytest.approx(expected, abs=1e-8, rel=1e-12), (low, high)
        checked += 1
    assert checked >= 6


@every_family
@pytest.mark.parametrize("positive_mean", [1.001, 12, 3e4])
def test_a_partition_sums_to_one(name, shapes, positive_mean):
    family = family_named(name)
    log_mean = log_mean_of(family, shapes, positive_mean)
    edges = np.r_[1:12, 21, 101, 1001, 29_990, 30_001, 100_001, 1_000_001, INF]
    chances = family.log_class(log_mean, shapes, edges[:-1], edges[1:] - 1)
    positive = family.log_class(log_mean, shapes, 1, INF)
    assert np.exp(chances - positive).sum() == pytest.approx(1, abs=1e-9)
    assert np.exp(positive) + np.exp(family.log_class(log_mean, shapes, 0, 0)) == pytest.approx(1)
    assert np.exp(log_mean - positive) == pytest.approx(positive_mean, rel=1e-10)


@every_family
def test_a_weighted_total_is_the_sum_of_its_classes(name, shapes):
    """The two take different routes through the kernel."""
    family = family_named(name)
    parameters = family.parameters(np.array([log_mean_of(family, shapes, 40)]), shapes)
    classes = [*CLASSES, (24, 24), (25, 25), (10**6, 10**6)]
    terms = Terms(family, one_cell(classes, np.arange(1.0, 1 + len(classes))))
    expected = terms.each(parameters[None])[0] @ terms.classes.weight
    assert terms.total(parameters)[0] == pytest.approx(expected, rel=1e-12, abs=1e-8)


@every_family
@pytest.mark.parametrize("positive_mean", [1.5, 80])
def test_gradients_match_finite_differences(name, shapes, positive_mean):
    family = family_named(name)
    point = family.parameters(np.array([log_mean_of(family, shapes, positive_mean)]), shapes)[:, 0]
    calls = [(family.locate, [np.log(positive_mean - 1), *point[1:]], ())]
    for ends in [*CLASSES, (100_001, 1_000_000)]:
        calls.append((family.log_classes, point, family.pack(one_cell([ends]), False)))
    for kernel, at, data in calls:
        value, *gradient = kernel_output(kernel, at, *data)
        for j, scale in enumerate([1, *np.abs(shapes)]):
            step = 1e-4 * scale * np.eye(3)[j]
            up, down = (kernel_output(kernel, at + sign * step, *data)[0] for sign in (1, -1))
            noise = 1e-5 + 1e-11 * abs(value)
            assert gradient[j] * scale == pytest.approx((up - down) / 2e-4, rel=1e-6, abs=noise)


@every_family
def test_draws_follow_the_probabilities(name, shapes):
    family = family_named(name)
    log_mean, hosts = log_mean_of(family, shapes, 9), 50_000
    parameters = family.parameters(np.array([log_mean]), shapes)
    drawn = family.draw(parameters, np.array([hosts]), 1, np.random.default_rng(1))
    assert drawn.weight.sum() == hosts
    assert (drawn.low == drawn.high).all()
    edges = np.r_[1:14, 17, INF]
    chances = family.log_class(log_mean, shapes, edges[:-1], edges[1:] - 1)
    expected = hosts * np.exp(chances - family.log_class(log_mean, shapes, 1, INF))
    observed = np.histogram(drawn.low, edges, weights=drawn.weight)[0]
    assert stats.chisquare(observed, expected).pvalue > 0.01 / len(CASES)


@pytest.mark.parametrize(("name", "shapes"), [it for it in CASES if it[1] == SHAPES[it[0]][0]])
def test_the_density_of_concentration_mixes_to_the_family(name, shapes):
    family = family_named(name)
    if family.concentration is None:
        assert name in ("poisson", "log-series")
        return
    kernel_shapes = shapes or family.fixed
    mixed = integrate.quad(
        lambda m: stats.poisson.pmf(3, m) * family.concentration(m, 5.0, *kernel_shapes), 0, 80
    )[0]
    assert np.exp(family.log_class(np.log(5), shapes, 3, 3)) == pytest.approx(mixed, rel=1e-7)


@every_family
@pytest.mark.parametrize("log_mean", [np.nan, INF, -INF, 250, -250])
def test_absurd_parameters_end_and_never_give_a_probability_above_one(name, shapes, log_mean):
    low, high = np.array(CLASSES).T
    assert not (family_named(name).log_class(log_mean, shapes, low, high) > 1e-9).any()


class TestHardCases:
    """The right answers were computed independently, with mpmath and SciPy."""

    nb = family_named("nb")

    def test_the_truncated_mean(self):
        x = np.arange(1, 400)
        chances = np.exp(
            self.nb.log_class(np.log(2), [0.5], x, x) - self.nb.log_class(np.log(2), [0.5], 1, INF)
        )
        assert chances.sum() == pytest.approx(1, abs=1e-12)
        assert chances @ x == pytest.approx(3.618034, abs=1e-6)

    @pytest.mark.parametrize(
        ("mean", "k", "ends", "expected"),
        [(2, 0.5, (500, INF), -114.4509287), (5, 0.3, (901, 1000), -56.36385048)],
    )
    def test_classes_far_in_the_tail(self, mean, k, ends, expected):
        data = self.nb.pack(one_cell([ends]), False)
        out = kernel_output(self.nb.log_classes, [np.log(mean), k, 0], *data)
        assert out[0] == pytest.approx(expected, abs=1e-7)
        assert np.isfinite(out).all()

    @pytest.mark.parametrize("mean", [30.0, 1e4, 3e6])
    @pytest.mark.parametrize("ends", [(100_001, 1_000_000), (10**6, 10**6), (10**6, INF)])
    def test_huge_counts(self, mean, ends):
        expected = float(mp.log(oracles.negative_binomial(*ends, mean, 0.3)))
        assert self.nb.log_class(np.log(mean), [0.3], *ends) == pytest.approx(expected, abs=1e-8)

    def test_truncated_draws_when_positives_are_rare(self):
        parameters = self.nb.parameters(np.log([1e-5]), [1e-6])
        drawn = self.nb.draw(parameters, np.array([10_000]), 1, np.random.default_rng(2))
        assert drawn.low.min() == 1
        law = stats.logser(10 / 11)
        assert drawn.low @ drawn.weight / 1e4 == pytest.approx(law.mean(), abs=4 * law.std() / 100)

    def test_a_huge_k_is_the_poisson(self):
        x = np.array([0, 1, 5, 40])
        found = self.nb.log_class(np.log(7), [1e15], x, x)
        np.testing.assert_allclose(found, stats.poisson.logpmf(x, 7), atol=1e-10)

    def test_sichel_at_grenfells_parameters(self):
        sichel = family_named("sichel")
        mean, *shapes = from_grenfell(4.08, 1.61, -0.11)
        expected = {0: -1.811970496, 1: -1.873522597, 5: -2.967813122, 2000: -82.95338499}
        for x, value in expected.items():
            data = sichel.pack(one_cell([(x, x)]), False)
            out = kernel_output(sichel.log_classes, [np.log(mean), *shapes], *data)
            assert out[0] == pytest.approx(value, abs=1e-8)
            assert np.isfinite(out).all()
        back = sichel.conventional(mean, *shapes)
        assert (back["xi"], back["alpha"]) == pytest.approx((4.08, 1.61))
