import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import parabayes as pb
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import model_of
from parabayes.models.prevalence.forms import FORMS

MEANS = {
    "proportional": lambda a, b, s: b * s,
    "linear": lambda a, b, s: a + b * s,
    "logistic": lambda a, b, s: expit(a + b * s),
    "logistic-log": lambda a, b, s: expit(a + b * np.log(s)),
    "logistic-logit": lambda a, b, s: expit(a + b * np.log(s / (1 - s))),
}


@pytest.fixture(scope="module")
def table():
    return pb.read_by_age(pb.load("simulated-by-age").to_frame().drop(index=[0, 4, 80]))


@pytest.mark.parametrize("form", FORMS)
def test_the_likelihood_is_that_of_the_equations(table, form):
    sampler = Sampler(pb.Prevalence(form=form).build(table))
    start = {"slope": 0.6, "level": 0.4, "scatter": 0.2, "school_mean": -1, "school_spread": 0.5}
    point = sampler.unconstrain(start) + np.random.default_rng(1).normal(0, 0.03, 1)
    draws, likelihood = sampler.constrain(point[None])
    s, kind = expit(draws["school_logit"][0]), table.species_of
    a = draws["intercept"][0, kind] if "intercept" in draws else 0
    mean = MEANS[form](a, draws["slope"][0, kind], s[:, None])
    size = 1 / draws["scatter"][0, kind] ** 2 - 1
    n, y = table.examined[:, ::2], table.positive[:, ::2]
    others = stats.betabinom.logpmf(y, n, mean * size, (1 - mean) * size)
    # A line's rounded corners move it by a few parts in ten thousand.
    exact = 1e-5 if FORMS[form].logistic else 0.01
    assert likelihood["positive"][0] == pytest.approx(others[n > 0], abs=exact)
    n, y = table.examined[:, 1], table.positive[:, 1]
    assert likelihood["school_positive"][0] == pytest.approx(stats.binom.logpmf(y, n, s)[n > 0])


@pytest.mark.parametrize("intercept", ["StudentT(nu=4, mu=1, sigma=2)", "Uniform(-3, 1)", None])
def test_the_priors_are_the_stated_ones_whatever_the_data(table, intercept):
    """The data shape the variables that are sampled, and must leave the model alone."""
    model = pb.Prevalence(priors={"intercept": intercept} if intercept else {})
    draws = Sampler(model.build(table)).prior(2000, np.random.default_rng(1))
    for name, prior in model_of(model, table).priors.items():
        assert stats.kstest(draws[name].ravel(), prior.scipy().cdf).pvalue > 0.001
    centre, spread = (draws[it][:, table.species_of] for it in ("school_mean", "school_spread"))
    assert stats.kstest(((draws["school_logit"] - centre) / spread).ravel(), "norm").pvalue > 0.001
    assert abs(stats.spearmanr(draws["slope"].ravel(), draws["intercept"].ravel())[0]) < 0.04


@pytest.mark.parametrize("form", ["proportional", "linear"])
def test_a_rounded_line_stays_inside_and_near_the_straight_one(form):
    line = np.linspace(-5 if form == "linear" else 1e-6, 5, 20001)
    rounded = FORMS[form].rounded(line)
    assert ((rounded > 0) & (rounded < 1)).all()
    assert (np.diff(rounded) > 0).all()
    error = abs(rounded - line.clip(0, 1))
    assert error.max() < 0.01
    assert error[(line > 0.01) & (line < 0.8)].max() < 4e-4


@pytest.mark.parametrize(
    "options", [{"form": "cubic"}, {"threshold": 5}, {"threshold": -0.1}, {"threshold": "low"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(pb.InputError, match=next(iter(options))):
        pb.Prevalence(**options)


def test_school_surveys_alone_are_refused():
    frame = pd.DataFrame({"site": [1, 2], "age_group": "school", "examined": 9, "positive": 1})
    with pytest.raises(pb.InputError, match="nothing to regress"):
        pb.classical(pb.Prevalence(), frame)
