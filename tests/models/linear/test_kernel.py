"""The kernel for single hosts, and the PyMC model that it enters."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.sampling.building import standard_sampler
from parabayes.models.families import family_named
from parabayes.models.kernels import hosts as kernel
from parabayes.models.model import accept
from tests.inference.regression.surveys import linear


def exact(part, x, mean, k, logit):
    with mpmath.workdps(60):
        mean, k, negative = mpmath.mpf(mean), mpmath.mpf(k), 1 / (1 + mpmath.exp(-logit))
        zero = -k * mpmath.log1p(mean / k)
        value = mpmath.loggamma(k + x) - mpmath.loggamma(k) + zero - x * mpmath.log1p(k / mean)
        if part == kernel.TRUNCATED:
            value -= mpmath.log(-mpmath.expm1(zero))
        elif part == kernel.INFLATED:
            value = mpmath.log(negative * (x == 0) + (1 - negative) * mpmath.exp(value))
        return float(value)


@pytest.mark.parametrize("part", [kernel.COMPLETE, kernel.TRUNCATED, kernel.INFLATED])
def test_it_agrees_with_mpmath_from_the_log_series_to_the_poisson(part):
    counts = [1, 2, 9, 700, 10**6] + [0] * (part != kernel.TRUNCATED)
    grid = np.meshgrid(counts, [1e-6, 0.3, 40, 1e5], [1e-12, 0.02, 1, 30, 1e15], [-30.0, 0.5, 9])
    x, mean, k, logit = (it.ravel().astype(float) for it in grid)
    found = np.empty((1, len(x)))
    kernel.log_each(part, np.array([[np.log(mean), np.log(k), logit]]), x, found)
    expected = [exact(part, *it) for it in zip(x, mean, k, logit, strict=True)]
    np.testing.assert_allclose(found[0], expected, rtol=1e-9, atol=1e-8)


MODELS = {
    "complete": pb.Complete(mean="~ age*sex", efficiency=0.8),
    "truncated": pb.Truncated(mean="~ age + (1|group/sex)", k="~ age", volume_law="independent"),
    "inflated": pb.ZeroInflated(mean="~ sex", k="hierarchical", true_negative="~ age + (1|group)"),
    "poisson": pb.ZeroInflated(mean="~ age", family="poisson", true_negative="common"),
    "fixed k": pb.Complete(mean="~ age", k=0.7),
    "log-series": pb.Truncated(mean="~ age", family="log-series"),
    "sichel": pb.ZeroInflated(mean="~ sex", family="sichel"),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_s_density_is_that_of_the_general_kernels_with_its_gradient(name):
    rng = np.random.default_rng(2)
    survey = linear(rng, 5, 120).assign(volume=rng.integers(1, 4, 600))
    model = accept(MODELS[name], survey)
    sampler, cells = standard_sampler(model), model.cells
    point = sampler.unconstrain(model.start) + rng.normal(0, 0.01, sampler.size)
    draws, terms = sampler.constrain(point[None])
    general = cells.design.log_likelihood(cells.as_taken(model.system.at(draws)[0])).sum()
    assert terms["count"].item() == pytest.approx(general, rel=1e-10)
    density = sampler.density.with_gradient()
    slopes = [
        (density(point + it)[0] - density(point - it)[0]) / 2e-6 for it in 1e-6 * np.eye(len(point))
    ]
    np.testing.assert_allclose(density(point)[1], slopes, rtol=1e-5, atol=1e-4)


def test_the_built_model_is_one_that_pymc_can_evaluate():
    model = accept(MODELS["complete"], linear(np.random.default_rng(3), 4, 20))
    sampler = standard_sampler(model)
    point = sampler.unconstrain(model.start)
    sizes = np.cumsum([int(np.prod(it)) for it in sampler.unconstrained.values()])
    values = {
        it.name: own.reshape(shape)
        for (it, shape), own in zip(
            sampler.unconstrained.items(), np.split(point, sizes), strict=False
        )
    }
    value, gradient = sampler.density.with_gradient()(point)
    assert sampler.model.compile_logp(mode="FAST_COMPILE")(values) == pytest.approx(value)
    np.testing.assert_allclose(
        sampler.model.compile_dlogp(mode="FAST_COMPILE")(values), gradient, atol=1e-8
    )


@pytest.mark.parametrize("least", [0, 1])
@pytest.mark.parametrize(
    ("name", "mean", "shapes"),
    [
        ("nb", 3.0, [0.3]),
        ("nb", 0.01, [0.002]),
        ("poisson", 0.7, [1e30]),
        ("sichel", 2.0, [0.5, -0.3]),
        ("poisson-lognormal", 0.03, [1.5]),
    ],
)
def test_single_hosts_are_drawn_from_the_family_s_law(name, mean, shapes, least):
    family, ones = family_named(name), np.ones(20_000)
    drawn = family.draw_hosts(
        np.log(mean) * ones, [it * ones for it in shapes], least, np.random.default_rng(4)
    )
    edges = np.array([0, 1, 2, 3, np.inf])[least:]
    chances = np.exp(family.log_class(np.log(mean), shapes, edges[:-1], edges[1:] - 1))
    seen = np.histogram(drawn, np.minimum(edges, 1e18))[0]
    assert stats.chisquare(seen, len(ones) * chances / chances.sum()).pvalue > 0.001
