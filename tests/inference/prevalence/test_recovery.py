"""Simulations in which the truth is known."""

import warnings

import numpy as np
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.fitting import sample
from parabayes.inference.prevalence.curves import USUAL_SHARES, Curves
from parabayes.inference.prevalence.totals import Places, posterior_totals
from parabayes.inference.results import pick
from parabayes.inference.sampling.settings import Settings
from parabayes.models.prevalence.forms import FORMS
from tests.inference.prevalence.example import SPECIES, TRUTH, simulate_country

ONE = {name: values[:, :1] for name, values in TRUTH.items()}
SLOPES = dict(zip(("preschool", "adult"), ONE["slope"].ravel(), strict=True))


def brief_fit(surveys, seed):
    settings = Settings(seed=seed, chains=2, draws=400, tune=200)
    table = pb.read_by_age(surveys)
    return sample(pb.Prevalence(), table, settings, insist=False, predictions=False)


def consistent(covered, rate):
    return stats.binomtest(int(np.sum(covered)), len(covered), rate).pvalue > 0.002


def test_with_ten_children_a_site_the_plain_slope_is_flattened_and_the_posterior_is_not():
    country = simulate_country(np.random.default_rng(1), ONE, sites=250, children=10)
    results = brief_fit(country.surveys, 1).summary()
    for age, truth in SLOPES.items():
        bayes, ml = (pick(results, "slope", it, age_group=age) for it in ("bayes", "ml"))
        assert abs(bayes.estimate - truth) < 3 * bayes.sd
        assert truth - ml.estimate > 3 * bayes.sd


@pytest.mark.parametrize(("districts", "children", "mean"), [(20, 200, -0.4), (200, 15, -3.0)])
def test_given_the_true_curve_the_total_is_covered_at_the_stated_rate(districts, children, mean):
    """The second case is where a fixed prior for each district would never cover."""
    rng = np.random.default_rng(2)
    truth = ONE | {"school_mean": np.array([[mean]])}
    draws = {name: values.repeat(200, axis=0) for name, values in truth.items()}
    curves = Curves.of(FORMS["logistic-logit"], draws, [0])
    covered = []
    for _ in range(30):
        country = simulate_country(rng, truth, districts=districts, district_children=children)
        table = pb.read_districts(country.districts)
        people = table.population[:, None] * USUAL_SHARES
        places = Places(table.examined, table.positive, people, np.zeros(districts, int))
        *_, lower, upper = posterior_totals(places, curves, 0.8, rng)[0].whole[0, -1]
        covered.append(lower < country.infected[SPECIES[0]] < upper)
    assert consistent(covered, 0.8)


@pytest.mark.study
def test_slopes_are_unbiased_and_national_intervals_cover_over_many_countries():
    rng, countries = np.random.default_rng(3), 150
    slopes = {(method, age): [] for method in ("bayes", "ml") for age in SLOPES}
    covered = {"bayes": [], "ml": [], "observed": []}
    for seed in range(countries):
        country = simulate_country(rng, ONE, sites=40, children=15)
        run = brief_fit(country.surveys, seed)
        with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
            totals = pb.burden(run, country.districts, age_shares=USUAL_SHARES)
        results = run.summary()
        for (method, age), found in slopes.items():
            found.append(pick(results, "slope", method, age_group=age).estimate)
        for method, found in covered.items():
            row = pick(totals, "infected", method, species=SPECIES[0], level="district")
            found.append(row.lower < country.infected[SPECIES[0]] < row.upper)

    print({key: f"{np.mean(it):.3f} ± {stats.sem(it):.3f}" for key, it in slopes.items()})
    print({method: f"{sum(it)} of {countries}" for method, it in covered.items()})
    for age, truth in SLOPES.items():
        # A posterior mean of a skewed slope is not exactly unbiased, hence the 3%.
        bayes, ml = slopes["bayes", age], slopes["ml", age]
        assert abs(np.mean(bayes) - truth) < 0.03 * truth + 3 * stats.sem(bayes)
        assert np.mean(ml) < 0.85 * truth
    assert consistent(covered["bayes"], 0.95)
    assert not consistent(covered["ml"], 0.95)
