import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.data.counts.table import group_totals
from parabayes.data.table import digest
from parabayes.inference.results import pick
from parabayes.inference.runs.run import draws_of
from parabayes.inference.truth import Truth
from tests.support import fit

# A short run fails its diagnostics, and its medians serve as a truth all the same.
pytestmark = pytest.mark.filterwarnings("ignore:The run that gives the truth")

SHORT = {"chains": 1, "draws": 150, "tune": 150}


@pytest.fixture(scope="module")
def tahiti():
    return fit(pb.Truncated(), "tahiti", **SHORT)


def point(run, **values):
    found = Truth(run, values).point(run.specification, run.table, 1)
    return {name: it[0] for name, it in found.items()}


def test_counts_follow_scipys_law_at_the_stated_values():
    design = pd.DataFrame({"count": [0, 1], "frequency": [19_999, 1]})
    table = pb.simulate(pb.Complete(), design, truth={"k": 0.4, "mean": 3}, seed=1)
    observed = np.bincount(np.minimum(table.low, 15).astype(int), table.frequency)
    law = stats.nbinom(0.4, 0.4 / 3.4)
    assert stats.chisquare(observed, 20_000 * np.r_[law.pmf(range(15)), law.sf(14)]).pvalue > 0.001
    assert table.notes == ("Simulated with seed 1, at k = 0.4, mean = 3.",)


def test_the_design_is_kept_and_the_seed_decides(tahiti):
    real = tahiti.table
    first, again, other = (pb.simulate(tahiti, seed=seed) for seed in (1, 1, 2))
    assert digest(first) == digest(again) != digest(other)
    assert (first.source, first.groups) == ("simulated like tahiti", real.groups)
    assert np.array_equal(group_totals(first), group_totals(real))
    assert set(zip(real.low, real.high, strict=True)) <= set(
        zip(first.low, first.high, strict=True)
    )


def test_without_a_truth_it_is_drawn_from_the_prior():
    model = pb.Truncated(priors={"k": "Uniform(2, 3)"})
    truths = [pb.simulate(model, "vairao", seed=seed, with_truth=True)[1] for seed in (1, 2)]
    ks = {pick(it, "k", "truth")["estimate"] for it in truths}
    assert len(ks) == 2
    assert all(2 < k < 3 for k in ks)


def test_groups_keep_their_fitted_means_when_k_is_stated(tahiti, tmp_path):
    tahiti.save(tmp_path / "run.nc")
    _, truth = pb.simulate(tmp_path / "run.nc", truth={"k": 1.5}, seed=1, with_truth=True)
    assert pick(truth, "k", "truth")["estimate"] == 1.5
    draws = draws_of(tahiti)["positive_mean"]
    means = [pick(truth, "positive_mean", "truth", it)["estimate"] for it in tahiti.table.groups]
    assert (np.abs(means - np.median(draws, axis=0)) < 0.3 * draws.std(axis=0)).all()


def test_groups_keep_their_places_in_a_hierarchy_that_is_moved(tahiti):
    before, after = point(tahiti), point(tahiti, excess_median=5, excess_spread=0.1)
    places = np.log(before["excess"] / before["excess_median"]) / before["excess_spread"]
    assert after["excess"] == pytest.approx(5 * np.exp(0.1 * places))


def test_a_runs_truth_is_the_same_in_a_survey_of_another_size(tahiti):
    frame = tahiti.table.to_frame()
    larger = pb.read_counts(frame.assign(frequency=frame["frequency"] * 50))
    moved = Truth(tahiti).point(tahiti.specification, larger, 1)
    assert moved["excess"][0] == pytest.approx(point(tahiti)["excess"])


def test_a_figure_that_is_not_sampled_can_be_stated(tahiti):
    found = point(tahiti, k=0.5, mean=20)
    assert found["mean"] == pytest.approx(20)
    assert found["detection"] == pytest.approx(stats.nbinom(0.5, 0.5 / 20.5).sf(0))


@pytest.mark.parametrize(
    ("model", "data", "stated", "kept"),
    [
        (pb.Prevalence(), "simulated-by-age", {"intercept": -1.0}, "slope"),
        (pb.Prevalence(), "simulated-by-age", {"slope": 0.5}, "intercept"),
        (pb.Eradication(), "simulated-series", {"reproduction_number": 0.5}, "duration"),
        (pb.Eradication(), "simulated-series", {"duration": 2.0}, "site_reproduction_number"),
        (pb.ZeroInflated(), "three", {"k": 2.0}, "true_negative_group"),
    ],
)
def test_stating_one_parameter_leaves_the_others(model, data, stated, kept):
    if data == "three":
        data = pd.DataFrame({"group": [*"abc"] * 8, "count": [0] * 10 + [*range(1, 15)]})
    run = fit(model, data, chains=1, draws=10, tune=30)
    [(name, value)] = stated.items()
    before, after = point(run), point(run, **stated)
    assert after[name] == pytest.approx(value)
    assert after[kept] == pytest.approx(before[kept])


def test_a_runs_truth_is_the_same_under_another_prior():
    run = fit(pb.Eradication(), "simulated-series", chains=1, draws=10, tune=30)
    other = pb.Eradication(priors={"reproduction_number": "LogNormal(1, 1)"})
    found = Truth(run).point(other, run.table, 1)["site_reproduction_number"][0]
    assert found == pytest.approx(point(run)["site_reproduction_number"])


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"kappa": 1}, "this model has k, "),
        ({"k": 0}, "above 0"),
        ({"k": "high"}, "must be numbers"),
        ({"mean": [1, 2]}, "or 11: one for each group"),
        ({"detection": 1.5}, "cannot have detection = 1.5"),
        ({"excess_median": 1e12}, "past the limit"),
        ("fit", "not on several"),
        (0.3, "a run, 'fit' or values"),
    ],
)
def test_a_truth_that_cannot_be_is_refused(tahiti, truth, message):
    exact = pd.DataFrame({"group": tahiti.table.groups, "count": 1})
    with pytest.raises(pb.InputError, match=message):
        pb.simulate(tahiti, exact, truth=truth, seed=1)


def test_a_run_of_another_model_or_other_groups_is_refused(tahiti):
    with pytest.raises(pb.InputError, match="has k common, not hierarchical"):
        pb.simulate(pb.Truncated(k="hierarchical"), "tahiti", truth=tahiti)
    with pytest.raises(pb.InputError, match=r"has unit-volume 1\.0, not 3\.0"):
        pb.simulate(tahiti, tahiti.table.to_frame().assign(volume=3))
    with pytest.raises(pb.InputError, match="must be the same"):
        pb.simulate(tahiti, "tahiti-all")


def test_a_run_of_the_first_format_gives_its_own_medians_as_the_truth():
    run = pb.open_run(Path(__file__).parents[1] / "fixtures" / "format-1-series.nc")
    with warnings.catch_warnings(action="ignore", category=pb.ParabayesWarning):  # it is short
        point = Truth(run).point(run.specification, run.table, 1)
    for name in ("site_reproduction_number", "site_start_prevalence"):
        assert point[name][0] == pytest.approx(np.median(draws_of(run)[name], axis=0), rel=0.02)
