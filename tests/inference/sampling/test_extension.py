"""Models that a user's `build` extends, and fits beside a user's own PyMC model."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.sampling.building import sampler_of
from tests.support import estimate, fit, frequencies, monte_carlo_error

SMALL = frequencies({1: 30, 2: 14, 3: 9, 5: 4, 11: 2})
SHORT = {"chains": 2, "draws": 200, "tune": 200}


def extended(add):
    class Mine(pb.Truncated):
        def build(self, table):
            with super().build(table) as model:
                add(model)
            return model

    return Mine()


def assert_mean(draws, expected):
    assert float(draws.mean()) == pytest.approx(expected, abs=4 * monte_carlo_error(draws))


@dataclass(frozen=True, kw_only=True)
class Pinned(pb.Truncated):
    at: float = 0.4

    def build(self, table):
        with super().build(table) as model:
            pm.Potential("pin", pm.logp(pm.Normal.dist(self.at, 0.001), model["k"]))
        return model


def test_an_added_term_is_sampled_saved_and_owned_up_to(tmp_path):
    run = fit(Pinned(), SMALL, **SHORT)
    assert_mean(run.idata["posterior"]["k"], 0.4)
    run.save(tmp_path / "run.nc")
    opened = pb.open_run(tmp_path / "run.nc")
    assert opened.specification == pb.Truncated()
    assert estimate(opened.summary(), "k") == estimate(run.summary(), "k")
    assert opened.summary().attrs["title"].endswith("extended by Pinned")
    said = "Pinned.build, which adds pin.*cannot account"
    assert any("cannot account" in it for it in pb.check(opened).attrs["warnings"])
    with pytest.warns(pb.ParabayesWarning, match=said):
        opened.to_arviz()
    assert any("cannot account" in it for it in pb.compare(run, opened).attrs["warnings"])
    with pytest.warns(pb.ParabayesWarning, match="cannot account for the added pin"):
        pb.simulate(Pinned(), SMALL, seed=1)


def test_added_variables_need_no_dimensions_and_build_is_asked_each_time():
    seen = [0.0]

    def add(model):
        z = pm.Normal("z", shape=2)
        pm.Normal("y", z, 1, observed=pm.Data("d", [seen[0], 4.0]))
        pm.Deterministic("twice", 2 * z)

    sampler_of(mine := extended(add), table := pb.read_counts(SMALL))
    seen[0] = -2.0
    idata = fit(mine, table, **SHORT).idata
    for at, y in enumerate([-2, 4]):  # the conjugate mean is y/2
        assert_mean(idata["posterior"]["twice"][..., at], y)
    np.testing.assert_allclose(
        idata["log_likelihood"]["y"], stats.norm(idata["posterior"]["z"]).logpdf([-2, 4])
    )
    assert idata["prior"]["z"].std() == pytest.approx(1, abs=0.2)
    assert idata["posterior_predictive"]["y"].shape == (2, 100, 2)


@pytest.mark.parametrize(
    ("term", "obstacle"),
    [(pt.sin, "no instruction for sin"), (lambda k: 1.0 * (9 * k).astype(int), "own values")],
)
def test_what_the_tape_lacks_or_gets_wrong_is_found(term, obstacle):
    mine = extended(lambda model: pm.Potential("term", term(model["k"])))
    assert obstacle in sampler_of(mine, pb.read_counts(SMALL)).obstacle


@pytest.mark.study
def test_nutpies_own_compiler_takes_what_the_tape_cannot(tmp_path):
    def add(model):
        pm.Potential("pin", -1e6 * pt.sin(model["k"] - 0.4) ** 2 - 1e3 * model["k"] ** 9)
        pm.Dirichlet("shares", np.array([1.0, 2, 3]))

    fit(extended(add), SMALL, **SHORT).save(tmp_path / "run.nc")
    run = pb.open_run(tmp_path / "run.nc")
    assert any("nutpie's own compiler" in it for it in run.warnings)
    assert estimate(run.summary(), "k") == pytest.approx(0.4, abs=0.005)
    assert_mean(run.idata["posterior"]["shares"][..., 2], 0.5)
    assert np.isfinite(estimate(pb.check(run), "elpd"))


def test_a_changed_likelihood_is_not_checked_as_the_standard_one():
    class Other(pb.Truncated):
        def build(self, table):
            return super().build(frequencies({1: 5, 9: 5}))

    run = fit(Other(), SMALL, **SHORT)
    for use in (pb.check, pb.Run.to_arviz):
        with pytest.raises(pb.InputError, match=r"Other\.build changed the likelihood"):
            use(run)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: None, "must return the pm.Model"),
        (lambda model: pm.do(model, {"k": 0.4}), "dropped or reshaped k"),
        (lambda model: [pm.Poisson("n", 1), model][1], "discrete unknowns"),
    ],
)
def test_a_model_that_cannot_give_a_run_is_refused_before_sampling(change, message):
    class Mine(pb.Truncated):
        def build(self, table):
            with super().build(table) as model:
                return change(model)

    with pytest.raises(pb.InputError, match=message):
        pb.fit(Mine(), SMALL, seed=1)


@pytest.mark.filterwarnings("ignore::parabayes.ParabayesWarning")
@pytest.mark.parametrize("specification", [pb.Truncated(), Pinned()])
def test_no_trace_is_left_in_a_model_that_is_open(specification):
    with pm.Model("mine") as mine:
        pm.Normal("k")
        run = fit(specification, SMALL, chains=1, draws=20, tune=20)
        pb.simulate(specification, SMALL, seed=1)
        pb.simulate(specification, SMALL, truth={"k": 1, "excess": 2}, seed=1)
        pb.check_prior(specification, SMALL, seed=1)
        pm.Normal("after")
    assert (list(mine.named_vars), mine.coords) == (["mine::k", "mine::after"], {})
    assert "k" in run.idata["posterior"]
