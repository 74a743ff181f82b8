import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import parabayes as pb
from parabayes.inference.prevalence.regression import Regression
from parabayes.inference.results import pick
from parabayes.models.prevalence.forms import FORMS
from tests.support import field

# From R's glm: the proportional slope and its error, then the logistic intercept and slope.
GLM = [
    ("kenya_malaria", "malaria", "preschool", 0.7368, 0.0497, -2.5370, 3.8103),
    ("kenya_malaria", "malaria", "adult", 0.2406, 0.0224, -3.1971, 1.9386),
    ("bangladesh_worms", "ascaris", "preschool", 0.9322, 0.0758, -2.6465, 5.2751),
    ("bangladesh_worms", "ascaris", "adult", 0.7854, 0.0761, -2.8040, 5.0018),
]


def classical(data, **options):
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
        return pb.classical(pb.Prevalence(**options), data)


def survey(school, adult, examined=100):
    rows = [
        (site, age, examined, positive)
        for site, both in enumerate(zip(school, adult, strict=True))
        for age, positive in zip(("school", "adult"), both, strict=True)
    ]
    return pd.DataFrame(rows, columns=["site", "age_group", "examined", "positive"])


@pytest.mark.parametrize(("name", "species", "age", "b", "se", "intercept", "slope"), GLM)
def test_real_surveys_agree_with_glm(name, species, age, b, se, intercept, slope):
    path, keys = field(f"{name}_by_age.csv"), {"species": species, "age_group": age}
    row = pick(classical(path, form="proportional"), "slope", "ml", **keys)
    assert [row.estimate, row.sd] == pytest.approx([b, se], abs=6e-5)
    results = classical(path, form="logistic")
    found = [pick(results, it, "ml", **keys).estimate for it in ("intercept", "slope")]
    assert found == pytest.approx([intercept, slope], abs=6e-5)


def test_species_with_few_sites_or_none_are_named():
    results = classical(field("bangladesh_worms_by_age.csv"))
    row = pick(results, "slope", "ml", species="hookworm", age_group="adult")
    assert np.isnan(row.estimate)
    assert row.note == "no site above the threshold"
    assert pick(results, "sites", "ml", species="trichuris", age_group="adult").estimate == 4
    assert [it.split(":")[0] for it in results.attrs["warnings"]] == [
        "hookworm", "trichuris, preschool", "trichuris, adult",
    ]  # fmt: skip


@pytest.mark.parametrize(("threshold", "sites"), [(0.05, 2), (0.049, 3), (0, 4), (0.1, 1)])
def test_sites_at_the_threshold_are_left_out(threshold, sites):
    results = classical(survey([0, 2, 5, 10, 40], [1, 1, 3, 4, 20]), threshold=threshold)
    assert pick(results, "sites", "ml", age_group="adult").estimate == sites


@pytest.mark.parametrize(
    ("form", "positive", "mean"),
    [
        ("linear", [3, 9, 10, 22, 24], lambda line: line.clip(0, 1)),
        ("linear", [0, 0, 10, 33, 40], lambda line: line.clip(0, 1)),
        ("logistic", [3, 9, 10, 22, 24], expit),
    ],
)
def test_the_maximum_and_its_profile_interval_agree_with_a_grid(form, positive, mean):
    x, n, y = np.array([0.1, 0.3, 0.4, 0.7, 0.9]), np.full(5, 40), np.array(positive)
    fit = Regression(FORMS[form], x, n, y)
    reach = 0.5 if form == "linear" else 2.5
    slopes, intercepts = (it + np.linspace(-reach, reach, 501) for it in fit.estimate.round(1))
    p = mean(intercepts[:, None, None] + slopes[:, None] * x)
    grid = stats.binom.logpmf(y, n, p).sum(axis=-1)
    assert 0 <= fit.log_likelihood(fit.estimate) - grid.max() + 1e-5 < 0.02
    for which, values in enumerate([slopes, intercepts]):
        inside = values[grid.max(axis=which) > grid.max() - stats.chi2.ppf(0.95, 1) / 2]
        assert fit.profile_interval(which, 0.95) == pytest.approx(inside[[0, -1]], abs=reach / 100)
    assert fit.at_edge == (positive[0] == 0)


def test_a_slope_above_one_is_cut_off_at_full_prevalence():
    results = classical(survey([10, 20, 30, 80], [20, 40, 60, 100]), form="proportional")
    row = pick(results, "slope", "ml", age_group="adult")
    assert row.estimate == pytest.approx(2)
    assert "boundary" in row.note


def test_with_no_positives_the_proportional_slope_is_zero():
    results = classical(survey([20], [0]), form="proportional")
    row = pick(results, "slope", "ml", age_group="adult")
    assert (row.estimate, row.lower) == (0, 0)
    assert row.upper == pytest.approx((1 - np.exp(-3.841459 / 200)) / 0.2, rel=1e-4)
    assert "boundary" in row.note


@pytest.mark.parametrize(
    ("school", "adult", "note"),
    [([20, 30], [0, 0], "no positives"), ([20, 20], [3, 5], "two sites that differ"),
     ([20, 30, 40], [0, 0, 7], "no single maximum")],
)  # fmt: skip
def test_a_line_that_the_data_do_not_fix_has_no_estimate(school, adult, note):
    row = pick(classical(survey(school, adult)), "slope", "ml", age_group="adult")
    assert np.isnan(row.estimate)
    assert note in row.note


def test_a_school_with_every_child_positive_has_a_finite_logit():
    results = classical(survey([50, 100], [50, 75]))
    slope = pick(results, "slope", "ml", age_group="adult").estimate
    assert slope == pytest.approx(np.log(3) / np.log(199), rel=1e-5)
