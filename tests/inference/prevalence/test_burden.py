import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit, softmax

import parabayes as pb
from parabayes.data.bundled.catalogue import DATASETS
from parabayes.inference.draws import thinned
from parabayes.inference.prevalence import sources
from parabayes.inference.prevalence.schools import shared_beta
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from tests.inference.prevalence.example import bundled_country, simulate_country
from tests.support import CASES, field, fit

SHARES = (0.15, 0.29, 0.56)
A = {"species": "simulated A", "level": "district"}

SLOPES = pd.DataFrame({"age_group": ["preschool", "adult"], "slope": [0.8, 0.4], "slope_se": 0.05})
THREE = pd.DataFrame(
    {
        "region": ["North", "North", "South"],
        "district": ["A", "B", "North"],
        "examined": [200, 100, 400],
        "positive": [80, 5, 80],
        "population": [10_000, 30_000, 20_000],
    }
)


def burden(run, districts="simulated-districts", **options):
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):
        return pb.burden(run, districts, **{"age_shares": SHARES} | options)


@pytest.fixture(scope="module")
def results(run):
    return burden(run)


def test_the_total_from_district_data_comes_first_and_holds_the_truth(results):
    first = results.iloc[0]
    assert (first["quantity"], first["method"], first["level"]) == ("infected", "bayes", "district")
    for species, truth in bundled_country().infected.items():
        row = pick(results, "infected", species=species, level="district")
        assert abs(row.estimate - truth) < 3 * row.sd
    keys = ["quantity", "group", "method", "species", "age_group", "level"]
    assert not results.duplicated(keys).any()


@pytest.mark.parametrize("method", ["bayes", "ml", "observed"])
def test_places_and_age_groups_add_up(results, method):
    rows = results.query(f"quantity == 'infected' and method == '{method}'")
    rows = rows[rows["species"] == "simulated A"]
    total = pick(rows, "infected", method, **A).estimate
    places = rows[rows["group"].notna() & rows["age_group"].isna()]
    assert places.groupby("level")["estimate"].sum().tolist() == pytest.approx([total] * 2)
    if method != "observed":
        ages = rows[rows["group"].isna() & (rows["level"] == "district")].dropna(subset="age_group")
        assert ages["estimate"].sum() == pytest.approx(total)


def test_a_shared_regression_does_not_average_out_over_districts(run):
    """With many large surveys, what is left of the error is that of the curve."""
    alike = pd.DataFrame({"district": range(500), "examined": 10**5, "positive": 40_000})
    found = burden(run, alike.assign(population=10**6, species="simulated A"))
    draws = thinned(draws_of(run), sources._MOST_DRAWS)  # those that it used
    curve = expit(draws["intercept"][:, 0] + draws["slope"][:, 0] * logit(0.4))
    whole = pick(found, "prevalence", age_group="adult", **A)
    assert whole.estimate == pytest.approx(curve[:, 1].mean(), abs=2e-4)
    assert whole.sd == pytest.approx(curve[:, 1].std(), rel=0.02)

    scatter = draws["scatter"][:, 0, 1] ** 2 * curve[:, 1] * (1 - curve[:, 1])
    each = found.query("quantity == 'prevalence' and age_group == 'adult'").dropna(subset="group")
    assert (each["sd"] ** 2).mean() == pytest.approx(curve[:, 1].var() + scatter.mean(), rel=0.02)


def test_districts_hyperparameters_agree_with_a_fine_grid():
    y, n = np.array([0, 3, 12, 40, 1, 7]), np.array([50, 60, 80, 100, 30, 70])
    u, v = np.meshgrid(np.linspace(-7, 4, 300), np.linspace(-5, 8, 300))
    a, b = np.exp(v) * expit(u), np.exp(v) * expit(-u)
    density = stats.betabinom.logpmf(y, n, a[..., None], b[..., None]).sum(axis=-1)
    weight = softmax(density + stats.norm.logpdf(u, -1.5, 2) + stats.norm.logpdf(v, 1.5, 1.5))
    alpha, beta = shared_beta(y, n, 10_000, np.random.default_rng(1))
    for draws, grid in (np.log(alpha / beta), u), (np.log(alpha + beta), v):
        mean = (weight * grid).sum()
        assert abs(draws.mean() - mean) < 4 * stats.sem(draws)
        assert draws.std() == pytest.approx(np.sqrt((weight * (grid - mean) ** 2).sum()), rel=0.04)


def test_published_slopes_give_the_totals_worked_out_on_paper():
    found = burden(SLOPES, THREE, form="proportional")
    factor = 0.15 * 0.8 + 0.29 + 0.56 * 0.4
    expected = {
        # B is at the threshold, so there the community equals the school.
        "district": factor * 8000 + 1500,
        "region": factor * (40_000 * 85 / 300 + 4000),
        "country": factor * 60_000 * 165 / 700,
    }
    for level, total in expected.items():
        assert pick(found, "infected", "published", level=level).estimate == pytest.approx(total)
    bias = pick(found, "school_only_bias", "published", level="district").estimate
    assert bias == pytest.approx(9500 / expected["district"] - 1)
    bias = pick(found, "aggregation_bias", "published", level="country").estimate
    assert bias == pytest.approx(expected["country"] / expected["district"] - 1)

    sampling = factor**2 * (1e8 * 0.24 / 200 + 4e8 * 0.16 / 400) + 9e8 * 0.0475 / 100
    slopes = (8000 * 0.05) ** 2 * (0.15**2 + 0.56**2)
    row = pick(found, "infected", "published", level="district")
    assert row.sd == pytest.approx(np.sqrt(sampling + slopes))
    assert pick(found, "infected", "observed", "North", level="region").estimate == pytest.approx(
        5500
    )
    assert pick(found, "infected", "observed", "North", level="district").estimate == pytest.approx(
        4000
    )


@pytest.mark.parametrize(
    ("form", "covariate"),
    [("logistic", np.array), ("logistic-log", np.log), ("logistic-logit", logit)],
)
def test_the_classical_error_agrees_with_simulation(form, covariate):
    rng, size = np.random.default_rng(1), 40_000
    given = SLOPES.assign(intercept=-0.5, intercept_se=0.04, correlation=-0.7)
    districts = THREE.assign(examined=2000, positive=[800, 300, 1300])
    row = pick(burden(given, districts, form=form), "infected", "published", level="district")
    s = rng.binomial(2000, districts["positive"] / 2000, (size, 3)) / 2000
    covariance = [[0.05**2, -0.7 * 0.05 * 0.04], [-0.7 * 0.05 * 0.04, 0.04**2]]
    prevalence = 0.29 * s
    for share, slope in (0.15, 0.8), (0.56, 0.4):
        b, a = rng.multivariate_normal([slope, -0.5], covariance, size).T[..., None]
        prevalence += share * expit(a + b * covariate(s))
    assert row.sd == pytest.approx((prevalence @ districts["population"]).std(), rel=0.02)


@pytest.mark.parametrize("form", ["linear", "logistic", "logistic-log", "logistic-logit"])
def test_districts_with_none_or_all_positive(form):
    found = burden(SLOPES.assign(intercept=0.1), THREE.assign(positive=[0, 100, 9]), form=form)
    none, every = (pick(found, "prevalence", "published", it).estimate for it in "AB")
    assert none == 0
    assert 0.29 < every < 1


def test_malawis_school_only_totals():
    given = SLOPES.assign(species="Ascaris")
    found = burden(given, field("malawi_districts.csv"), form="proportional")
    for species, totals in {
        "ascaris": [636_064, 454_716, 464_637],
        "haematobium": [1_511_769, 1_426_913, 1_359_511],
    }.items():
        for level, total in zip(("district", "region", "country"), totals, strict=True):
            row = pick(found, "infected", "observed", species=species, level=level)
            assert round(row.estimate) == total
    assert set(found[found["species"] == "haematobium"]["method"]) == {"observed"}
    assert "published" in set(found[found["species"] == "ascaris"]["method"])
    assert any(it.startswith("haematobium is not in") for it in found.attrs["warnings"])


def test_growth_scales_numbers_and_not_prevalence(run, results):
    grown = burden(run, growth=0.028, years=9)
    factor = np.where(results["quantity"] == "infected", 1.028**9, 1)
    # The posterior's intervals count people, whose own chance does not scale.
    for column, rows in (
        ("estimate", results["quantity"] != ""),
        ("upper", results["method"] != "bayes"),
    ):
        assert grown[column][rows].tolist() == pytest.approx(
            (results[column] * factor)[rows].tolist(), nan_ok=True
        )


def test_a_districts_own_shares_come_before_the_option():
    own = THREE.assign(preschool=[0, None, None], school=[0, None, None], adult=[1, None, None])
    found = burden(SLOPES, own, form="proportional")
    assert pick(found, "infected", "published", "A").estimate == pytest.approx(1600)
    assert pick(found, "prevalence", "published", "A", age_group="school").note.startswith("nobody")
    assert "2 of 3" in found.attrs["warnings"][0]
    with pytest.raises(pb.InputError, match="no age shares for B, North"):
        burden(SLOPES, own, form="proportional", age_shares=None)


def test_a_district_outside_the_fitted_range_is_named(run):
    found = burden(run, THREE.assign(species="Simulated a"))
    [warning] = found.attrs["warnings"]
    assert warning.endswith("extrapolated, in B.")
    notes = [pick(found, "infected", group=it, species="Simulated a").note for it in "AB"]
    assert notes == ["", "extrapolated"]


def test_with_no_classical_fit_only_districts_under_the_threshold_have_an_estimate(run):
    districts = THREE.assign(species="simulated B", positive=[190, 5, 0])
    found = burden(run, districts, threshold=0.9)
    found = found[found["age_group"].isna()]
    assert pick(found, "infected", "ml", "B").estimate == pytest.approx(1500)
    assert pick(found, "infected", "ml", level="district").note == "no classical fit"
    assert pick(found, "infected", "ml", "North", level="district").note.startswith("boundary")
    assert pick(found, "infected", "bayes", "North", level="district").upper > 0


def test_the_seed_is_the_runs_unless_given(run, results):
    pd.testing.assert_frame_equal(burden(run, seed=run.seed), results)
    assert burden(run, seed=2)["estimate"][0] != results["estimate"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"districts": THREE.assign(species="malaria")}, "No species in common"),
        ({"districts": THREE}, "has no species column"),
        ({"districts": "simulated-by-age"}, "needs one of districts"),
        ({"age_shares": None}, "gives no age shares"),
        ({"age_shares": (0.2, 0.3, 0.4)}, "must add up to 1"),
        ({"growth": 0.03}, "give both"),
        ({"growth": 2.8, "years": 9}, "0.028 for 2.8%"),
        ({"form": "linear"}, "A run has its own form"),
    ],
)
def test_bad_requests_are_refused(run, options, message):
    with pytest.raises(pb.InputError, match=message):
        burden(run, **options)


def test_coefficients_must_suit_their_form():
    for given, form, message in [
        (SLOPES, None, "give their --form"),
        (SLOPES, "linear", "needs an intercept"),
        (SLOPES.assign(intercept=0.1), "proportional", "has no intercept"),
    ]:
        with pytest.raises(pb.InputError, match=message):
            burden(given, THREE, form=form)
    found = burden(SLOPES.drop(columns="slope_se"), THREE, form="proportional")
    assert "too narrow" in found.attrs["warnings"][0]


def test_a_run_of_another_model_is_refused(run):
    with pytest.raises(pb.InputError, match="needs a prevalence run"):
        burden(replace(run, specification=pb.Eradication()))


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's measure of peak memory")
@pytest.mark.study
def test_five_thousand_districts_take_under_a_gigabyte_and_no_pymc(run, tmp_path):
    run.save(tmp_path / "run.nc")
    districts = simulate_country(np.random.default_rng(1), districts=5000).districts
    districts.head(5000).to_csv(tmp_path / "districts.csv", index=False)
    script = (
        "import sys, parabayes as pb\n"
        f"found = pb.burden('run.nc', 'districts.csv', age_shares={SHARES})\n"
        "peak = next(it for it in open('/proc/self/status') if it.startswith('VmHWM'))\n"
        "print(found['group'].nunique(), peak.split()[1], 'pymc' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    places, kilobytes, pymc = done.stdout.split()
    assert (int(places), pymc) == (5004, b"False")
    assert int(kilobytes) < 1_000_000


def test_the_bundled_truth_is_that_of_the_simulated_country():
    infected = bundled_country().infected
    assert DATASETS["simulated-districts"].truth == pytest.approx(infected, abs=0.5)


def test_a_total_that_rests_on_the_intercept_is_said_to():
    sites = pb.read_by_age(field("bangladesh_worms_by_age.csv")).to_frame()
    for form, warned in {"logistic": True, "logistic-logit": False}.items():
        run = fit(
            pb.Prevalence(form=form), sites[sites["species"].str.lower() == "ascaris"], chains=2
        )
        results = burden(run, CASES / "no_child_positive.csv")
        assert (
            any("rests on the form's intercept" in it for it in results.attrs["warnings"]) == warned
        )
        assert (results["estimate"].iloc[0] > 100_000) == warned


def test_the_posterior_s_aggregation_bias_has_an_interval(results):
    for level in ("region", "country"):
        row = pick(results, "aggregation_bias", species="simulated A", level=level)
        merged = pick(results, "infected", species="simulated A", level=level)["estimate"]
        assert row["lower"] < merged / pick(results, "infected", **A)["estimate"] - 1 < row["upper"]


def test_the_interval_for_a_hamlet_is_for_its_people(run):
    """Its ten schoolchildren are binomial, however well their prevalence is known."""
    hamlet = THREE[:1].assign(
        species="simulated A", examined=10**6, positive=500_000, population=10
    )
    row = pick(burden(run, hamlet, age_shares=(0, 1, 0)), "infected", **A)
    assert (row["estimate"], row["lower"], row["upper"]) == pytest.approx((5, 2, 8), abs=0.01)
