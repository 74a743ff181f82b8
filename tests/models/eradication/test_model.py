import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import parabayes as pb
from parabayes import dynamics
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import model_of
from parabayes.models.specification import Specification

DAYS = pd.DataFrame({"time": [0, 100, 400], "examined": 50, "positive": [30, 20, 5]})
DATES = DAYS.assign(time=["2010-01-01", "2011-01-01", "2012-01-01"])


def duration_range(data, **options):
    specification = pb.Eradication(**options)
    return model_of(specification, pb.read_series(data)).priors["duration"].scipy().interval(0.95)


def test_the_prior_on_the_duration_is_taken_in_plain_units():
    assert duration_range(DATES, duration="6-18 months") == pytest.approx((0.5, 1.5), rel=1e-3)
    assert duration_range(DATES, duration=2) == pytest.approx((1, 4), rel=1e-3)
    assert duration_range(DAYS, duration=(50, 90)) == pytest.approx((50, 90), rel=1e-3)
    weeks = duration_range(DAYS, duration="10 to 20 weeks", time_unit="days")
    assert weeks == pytest.approx((70, 140), rel=1e-3)
    in_days = np.array(duration_range(DAYS, time_unit="days"))
    assert duration_range(DATES) == pytest.approx(in_days / 365.25, rel=1e-3)


@pytest.mark.parametrize(
    "start", ["2010-07-02", "2 July 2010", datetime.date(2010, 7, 2), "2010.5"]
)
def test_control_starts_at_a_date_or_a_number(start):
    specification = pb.Eradication(control_start=start, duration=(1, 2))
    assert Specification.from_json(specification.to_json()) == specification
    assert model_of(specification, pb.read_series(DATES)).elapsed == pytest.approx(
        [0, 0.5, 1.5], abs=2e-3
    )


@pytest.mark.parametrize(
    ("options", "data", "words"),
    [
        ({"sensitivity": 85}, DAYS, "at most 1"),
        ({"sensitivity": 0}, DAYS, "above 0"),
        ({"duration": "200d"}, DAYS, "--time-unit"),
        ({"duration": "long"}, DAYS, "--duration takes"),
        ({"duration": "-3"}, DAYS, "above 0"),
        ({"duration": "9-3"}, DAYS, "lower end"),
        ({"duration": 1, "priors": {"duration": "Gamma(2, 2)"}}, DAYS, "not both"),
        ({"time_unit": "days"}, DATES, "holds dates"),
        ({"control_start": "2010-07-02"}, DAYS, "is a date"),
        ({"control_start": "01/02/2011"}, DATES, "a date such as"),
        ({"control_start": float("nan")}, DATES, "takes a number"),
        ({"control_start": 400}, DAYS, "No survey follows"),
        ({"control_start": 1}, DATES, "far before"),
        ({}, DAYS.assign(site=["a", "b", "c"]), "every site has one time point"),
        ({}, "tahiti", "needs one of series"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, data, words):
    with pytest.raises(pb.InputError, match=words):
        pb.Eradication(**options).build(data)


@pytest.mark.parametrize("priors", [{}, {"reproduction_number": "Gamma(alpha=2, beta=2)"}])
def test_the_prior_is_as_stated_although_the_data_set_the_coordinates(priors):
    specification, table = pb.Eradication(priors=priors), pb.load("simulated-series")
    draws = Sampler(specification.build(table)).prior(10_000, np.random.default_rng(1))
    number = draws["reproduction_number"]
    law = model_of(specification, table).priors["reproduction_number"].scipy()
    starts = special.logit(draws["site_start_prevalence"].T) - special.logit(
        draws["start_prevalence"]
    )
    standard = [
        stats.norm.ppf(law.cdf(number)),
        *np.log(draws["site_reproduction_number"].T / number) / draws["reproduction_spread"],
        *starts / draws["start_spread"],
    ]
    assert min(stats.kstest(it, "norm").pvalue for it in standard) > 1e-3 / len(standard)
    correlations = np.corrcoef([*standard, np.log(draws["duration"]), draws["scatter"]])
    assert np.abs(np.triu(correlations, 1)).max() < 4.5 / np.sqrt(10_000)


def test_the_density_is_the_stated_model_times_the_jacobian_of_the_coordinates():
    """The reference is the centred model in SciPy, and the Jacobian is by finite differences."""
    frame = pd.DataFrame(
        {
            "site": [*"aaabbbcd"],
            "time": [0, 2, 4, 0, 2, 4, 0, 3],
            "examined": 80,
            "positive": [40, 22, 9, 0, 0, 0, 31, 12],
        }
    )
    specification = pb.Eradication(control_start=1, sensitivity=0.9, duration="1-4")
    model = model_of(specification, table := pb.read_series(frame))
    sampler = Sampler(specification.build(table))
    laws = {name: prior.scipy() for name, prior in model.priors.items()}
    names, size = [*laws, "site_start_prevalence", "site_reproduction_number"], sampler.density.size
    steps = 1e-5 * np.eye(size)
    for point in np.random.default_rng(1).normal(-0.5, 0.7, (5, size)):
        draws, _ = sampler.constrain(point + np.vstack([np.zeros(size), steps, -steps]))
        up, down = np.split(np.column_stack([draws[name] for name in names])[1:], 2)
        it = {name: draws[name][0] for name in names}
        start, number = it["site_start_prevalence"], it["site_reproduction_number"]
        tau, concentration = 1 / it["duration"], it["scatter"] ** -2
        rate = 0.9 * dynamics.prevalence(
            np.maximum(table.time - 1, 0), start[table.site], tau * number[table.site], tau
        )
        starts = stats.norm(special.logit(it["start_prevalence"]), it["start_spread"])
        numbers = stats.lognorm(it["reproduction_spread"], scale=it["reproduction_number"])
        surveys = stats.betabinom(80, rate * concentration, (1 - rate) * concentration)
        expected = (
            sum(law.logpdf(it[name]) for name, law in laws.items())
            + np.sum(starts.logpdf(special.logit(start)) - np.log(start * (1 - start)))
            + numbers.logpdf(number).sum()
            + surveys.logpmf(table.positive).sum()
            + np.linalg.slogdet((up - down) / 2e-5).logabsdet
        )
        assert sampler.density.with_gradient()(point)[0] == pytest.approx(expected, abs=1e-5)
