"""Vague priors, and failures that follow sampling."""

import re
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.counts.analysis import CountAnalysis
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import accept
from tests.support import cli, estimate, fit, monte_carlo_error, simulated_hosts

HOSTS = simulated_hosts(np.random.default_rng(1), [3, 8, 20], 0.5, 60, 0.2)
BRIEF = {"chains": 1, "draws": 30, "tune": 50}
VAGUE = {
    "positive": [
        "InverseGamma(0.001, 0.001)",
        "Gamma(0.001, 0.001)",
        "Uniform(0, 1000)",
        "LogNormal(0, 1000)",
    ],
    "real": ["Normal(0, 1000)", "Uniform(-1000, 1000)"] * 2,
    "unit": ["Beta(0.5, 0.5)", "Beta(0.001, 0.001)"] * 2,
}


def broken(*_, **__):
    raise ZeroDivisionError("on purpose")


def test_the_prior_of_a_user_of_jags_gives_the_posterior_that_quadrature_does():
    counts = HOSTS["count"].to_numpy()
    priors = {"k": "InverseGamma(0.001, 0.001)", "mean": "Gamma(0.001, 0.001)"}
    run = fit(pb.Complete(priors=priors), HOSTS[["count"]], draws=500)
    assert run.warnings == []
    assert np.isinf(run.idata["prior"]["k"]).any()
    k, mean = np.linspace(0.1, 0.6, 80)[:, None], np.linspace(3, 18, 80)
    logs = stats.nbinom.logpmf(counts[:, None, None], k, k / (k + mean)).sum(axis=0)
    logs += stats.invgamma(0.001, scale=0.001).logpdf(k) + stats.gamma(0.001, 0, 1000).logpdf(mean)
    weights, draws = np.exp(logs - logs.max()), run.idata["posterior"]["k"]
    exact = (weights * k).sum() / weights.sum()
    assert float(draws.mean()) == pytest.approx(exact, abs=4 * monte_carlo_error(draws))


@pytest.mark.parametrize(
    "which", [0, *(pytest.param(it, marks=pytest.mark.study) for it in (1, 2, 3))]
)
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (pb.ZeroInflated(k="hierarchical"), HOSTS),
        pytest.param(pb.Truncated(k="trend"), HOSTS, marks=pytest.mark.study),
        pytest.param(pb.Ingestion(family="nb"), "ingestion", marks=pytest.mark.study),
        pytest.param(pb.Prevalence(), "simulated-by-age", marks=pytest.mark.study),
        (pb.Eradication(), "simulated-series"),
    ],
)
def test_vague_priors_on_every_parameter_give_a_run(model, data, which, tmp_path):
    defaults = accept(model, data).defaults
    priors = {name: VAGUE[it.support][which] for name, it in defaults.items()}
    fit(replace(model, priors=priors), data, **BRIEF).save(tmp_path / "run.nc")
    warnings = pb.open_run(tmp_path / "run.nc").summary().attrs["warnings"]
    assert [it for it in warnings if "could not be made" in it] == []


def test_priors_past_the_range_of_numbers_get_one_clear_error():
    with pytest.raises(pb.InputError, match="too vague to simulate from"):
        pb.simulate(pb.Truncated(priors={"k": "InverseGamma(1e-9, 1)"}), "vairao", seed=1)
    with pytest.raises(pb.InputError, match=r"too vague to simulate from.*scatter"):
        pb.simulate(pb.Prevalence(priors={"scatter": "Beta(1, 1e-9)"}), "simulated-by-age", seed=1)
    vague = pb.Eradication(priors={"duration": "Gamma(0.001, 0.001)"})
    with pytest.raises(pb.InputError, match="too vague to simulate from"):
        pb.check_prior(vague, "simulated-series", seed=1)
    with pytest.raises(pb.InputError, match="log of the median"):
        pb.Truncated(priors={"k": "LogNormal(1000, 1)"})


@pytest.mark.parametrize(("kind", "method"), [(Sampler, "prior"), (CountAnalysis, "cautions")])
def test_a_failure_after_sampling_costs_a_warning(kind, method, monkeypatch):
    whole = fit(pb.Complete(), HOSTS, **BRIEF)
    monkeypatch.setattr(kind, method, broken)
    run = fit(pb.Complete(), HOSTS, **BRIEF)
    assert estimate(run.summary(), "k") == estimate(whole.summary(), "k")
    assert any("on purpose" in it for it in run.warnings)


def test_a_second_try_that_fails_leaves_the_first(monkeypatch):
    nuts = Sampler.nuts

    def once(sampler, settings, *more, **options):
        monkeypatch.setattr(Sampler, "nuts", broken)
        found = nuts(sampler, settings, *more, **options)
        found[1]["diverging"][:] = True
        return found

    monkeypatch.setattr(Sampler, "nuts", once)
    run = fit(pb.Truncated(), "vairao", chains=1)
    assert (run.settings.draws, run.diagnostics.passed) == (1000, False)
    assert any("A longer run could not be made" in it for it in run.warnings)


def test_the_command_saves_a_run_whose_summary_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(pb.Run, "summary", lambda *_, **__: pb.load("no such table"))
    outcome = cli("fit", "truncated", "vairao", "--draws", 20, "--seed", 1)
    assert pb.open_run(re.search(r"saved as (.*)\.\n", outcome.err)[1]).seed == 1
