"""The verdict on the priors, against refits under other priors."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import parabayes as pb
from parabayes.inference.checks.sensitivity import sensitivity_rows
from parabayes.inference.fitting import sample
from parabayes.inference.results import pick
from parabayes.inference.runs.run import analysis_of, draws_of
from parabayes.inference.sampling.settings import Settings
from parabayes.models.priors import Prior
from tests.inference.counts.trials import Shape
from tests.support import CASES, fit, record

SHARES = ("detection", "true_negative")
MOVES, HARDLY = 0.5, 0.2
"""In posterior sds, the largest shift of the median or an end of the 90% interval, under
priors that are half or twice as wide."""


def stretched(text, factor):
    """A prior that is so many times as wide."""
    prior = Prior.parse(text)
    first, *rest = prior.values
    values = {
        "LogNormal": lambda: (first, rest[0] * factor),
        "HalfNormal": lambda: (first * factor,),
        "Uniform": lambda: (first, rest[0] * factor),
        "Beta": lambda: (first / factor, rest[0] / factor),
    }
    return str(replace(prior, values=values[prior.law]()))


def judged(model, data, seed):
    """For each leading figure: whether `check` warns, and how far other priors move it."""

    def quantiles(run):
        found = analysis_of(run).quantities(draws_of(run))
        leading = [it for it in found if it.headline and not it.nuisance]
        scaled = (it.draws if it.name in SHARES else np.log(it.draws) for it in leading)
        return np.quantile([*scaled], [0.05, 0.5, 0.95], axis=1).T

    def fitted(model):
        settings = Settings(seed=seed, chains=1, tune=300, draws=3000, target_accept=0.9)
        return sample(model, pb.read_counts(data), settings, insist=False)

    run = fitted(model)
    own, shifts = quantiles(run), []
    for factor in (0.5, 2):
        priors = {name: stretched(it, factor) for name, it in run.priors.items()}
        other = quantiles(fitted(replace(model, priors=priors)))
        shifts.append(np.abs(other - own).max(axis=1) / ((own[:, 2] - own[:, 0]) / 3.29))
    rows = sensitivity_rows(run, 0.95).frame().query("quantity == 'prior_sensitivity'")
    return rows.assign(warned=rows["note"] != "", shift=np.max(shifts, axis=0))


@pytest.mark.parametrize("upper", [100, 10_000])
def test_a_flat_prior_that_decides_k_is_said_to(upper):
    model = pb.Complete(priors={"k": f"Uniform(lower=0, upper={upper})"})
    results = sensitivity_rows(fit(model, CASES / "poisson_counts.csv"), 0.95)
    assert pick(results.frame(), "prior_sensitivity", of="k")["note"] == "the prior decides"
    assert results.warnings[0].startswith("The prior decides k")


def test_a_flat_prior_that_the_data_overrule_is_not_flagged():
    run = fit(pb.Truncated(priors={"k": "Uniform(lower=0, upper=100)"}), "tahiti", chains=2)
    assert not sensitivity_rows(run, 0.95).warnings


@pytest.mark.study
def test_the_verdict_agrees_with_refits():
    shapes = [Shape(1, 30, 2, 0), Shape(1, 300, 2, 0), Shape(6, 60, 2, 1), Shape(6, 100, -2, 0.5)]
    shapes += [Shape(3, 40, 1, 0.5, k=1000), Shape(30, 15, 1.5, 1)]
    priors = [{}, {"k": "LogNormal(mu=0, sigma=0.3)"}, {"k": "Uniform(lower=0, upper=20)"}]
    rng, found = np.random.default_rng(1), []
    for seed, (shape, kind, prior) in enumerate(
        (shape, kind, prior)
        for shape in shapes
        for kind in (pb.Truncated, pb.Complete, pb.ZeroInflated)
        for prior in priors
    ):
        hosts = shape.survey(rng, true_negative=kind is pb.ZeroInflated)
        found.append(judged(kind(priors=prior), hosts[["group", "count"]], seed))
    rows = pd.concat(found)
    moved, still = rows[rows["shift"] > MOVES], rows[rows["shift"] < HARDLY]
    counts = {"figures": len(rows), "moved": len(moved), "missed": (~moved["warned"]).sum()}
    record("sensitivity", counts | {"still": len(still), "false alarms": still["warned"].sum()})
    assert min(len(moved), len(still)) >= 20
    assert (~moved["warned"]).mean() <= 0.2
    assert still["warned"].mean() <= 0.2
