"""ArviZ's functions, given `run.to_arviz()` and nothing else."""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.special import ndtri

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.inference.runs import for_arviz
from parabayes.inference.runs.run import analysis_of
from parabayes.models.specification import declarations
from tests.inference.runs.deprecations import arviz_deprecations
from tests.support import estimate, fit, frequencies, simulated_hosts

FIXTURES = Path(__file__).parents[2] / "fixtures"
SHORT = {"chains": 2, "draws": 200, "tune": 200}
HOSTS = simulated_hosts(np.random.default_rng(1), [2, 6, 40], 0.5, 30)
PLOTS = (az.plot_trace, az.plot_ppc_rootogram, az.plot_loo_pit, az.plot_prior_posterior)

RUNS = {
    "truncated": lambda: fit(pb.Truncated(), HOSTS, **SHORT),
    "zero-inflated": lambda: fit(pb.ZeroInflated(), HOSTS, **SHORT),
    "complete": lambda: fit(pb.Complete(), HOSTS, **SHORT),
    "ingestion": lambda: fit(
        pb.Ingestion(), HOSTS.assign(density=np.repeat([10, 50, 200], 30)), **SHORT
    ),
    "repeated": lambda: pb.open_run(FIXTURES / "format-2-slides.nc"),
    "prevalence": lambda: pb.open_run(FIXTURES / "format-1-by-age.nc"),
    "eradication": lambda: pb.open_run(FIXTURES / "format-1-series.nc"),
}


@pytest.fixture(scope="module", params=declarations())
def run(request):
    return RUNS[request.param]()


@pytest.fixture(scope="module")
def tree(run):
    return run.to_arviz()


def test_cross_validation_agrees_with_check(run, tree):
    checked = pb.check(run)
    said = f"Leaving out one {analysis_of(run).unit} is unreliable"
    unreliable = any(it.startswith(said) for it in checked.attrs["warnings"])
    with pytest.warns(UserWarning, match="Pareto") if unreliable else nullcontext():
        independent = az.loo(tree, reff=1.0)
    ours = pick(checked, "elpd", "bayes")
    assert (independent.elpd, independent.se) == pytest.approx((ours["estimate"], ours["sd"]))
    # By default ArviZ fits a longer tail where the chains are autocorrelated, so its Pareto k may
    # fall on the other side of the limit.
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Estimated shape parameter of Pareto")
        theirs, ranked = az.loo(tree), az.compare({"one": tree, "same": tree}, round_to="none")
    assert bool(caught) == theirs.warning
    assert theirs.elpd == pytest.approx(ours["estimate"], abs=0.05)
    assert theirs.se == pytest.approx(ours["sd"], rel=0.005)
    assert list(ranked["elpd"]) == [theirs.elpd] * 2


def test_the_groups_match_and_the_summaries_work(run, tree):
    [observed] = tree["observed_data"].data_vars.values()
    for group in ("log_likelihood", "posterior_predictive"):
        assert tree[group][observed.name].dims == ("chain", "draw", *observed.dims)
    assert list(tree["prior"]) == list(tree["posterior"])
    assert set(run.priors) <= set(tree["posterior"])
    assert not [it for it in tree["posterior"] if it.endswith(("_offset", "_z", "_standard"))]
    with arviz_deprecations():
        assert np.isfinite(az.summary(tree, round_to="none")["mean"]).all()
        assert np.isfinite(az.psense_summary(tree)[["prior", "likelihood"]]).all(axis=None)
    totals = tree["posterior_predictive"][observed.name].sum(observed.dims)
    assert totals.quantile(0.01) < observed.sum() < totals.quantile(0.99)


@pytest.mark.parametrize("backend", ["none", pytest.param("matplotlib", marks=pytest.mark.study)])
def test_the_plots_need_no_argument(tree, backend):
    with az.rc_context({"plot.backend": backend}), arviz_deprecations():
        for plot in PLOTS:
            plot(tree)
    plt.close("all")


@pytest.mark.parametrize("draws", [2, pytest.param(1000, marks=pytest.mark.study)])
def test_tahiti_is_its_hosts(tahiti, draws):
    tree = tahiti.to_arviz(draws=draws)
    assert tree["log_likelihood"].sizes["host"] == 2169
    assert tree["posterior"]["detection"].dims == ("chain", "draw", "group_name")
    assert sum(it[0, 0].size for it in tree["posterior"].values()) <= 40
    if draws > 2:
        assert az.loo(tree).se == pytest.approx(37.7, abs=0.1)


def test_the_priors_weigh_as_in_check():
    run = RUNS["truncated"]()
    tree, checked = run.to_arviz().copy(deep=True), pb.check(run)
    with arviz_deprecations():
        k = tree["posterior"]["k"]  # check measures the change on normal scores
        k[:] = ndtri((stats.rankdata(k).reshape(k.shape) - 0.5) / k.size)
        found = az.psense_summary(tree, var_names="k", round_to=6).loc["k"]
    for term in ("prior", "likelihood"):
        ours = estimate(checked, f"{term}_sensitivity", of="k")
        assert found[term] == pytest.approx(ours, rel=0.05)


def test_each_host_has_its_own_likelihood_and_replicates():
    """Against SciPy's negative binomial."""
    tree = fit(pb.ZeroInflated(), HOSTS, **SHORT).to_arviz(
        var_names=["k", "mean", "true_negative_group"]
    )
    counts, again = tree["observed_data"]["count"], tree["posterior_predictive"]["count"]
    assert sorted(zip(counts["host_group"].values, counts.values, strict=True)) == sorted(
        HOSTS.itertuples(index=False, name=None)
    )
    own = tree["posterior"].to_dataset().sel(group_name=counts["host_group"])
    k, mean, negative = (it.to_numpy() for it in xr.broadcast(*own.data_vars.values()))
    law = stats.nbinom(k, k / (k + mean))
    chance = negative * (counts.values == 0) + (1 - negative) * law.pmf(counts.values)
    np.testing.assert_allclose(tree["log_likelihood"]["count"], np.log(chance), rtol=1e-8)
    for count in (0, 1, 5, 37, 200):
        above = (1 - negative) * law.sf(count)
        error = np.sqrt(above.sum(axis=(0, 1)) + 1)
        assert (abs(((again.values > count) - above).sum(axis=(0, 1))) < 4.5 * error).all()


def test_replicates_of_large_counts_are_no_more_spread_than_their_law():
    hosts = pd.DataFrame({"count": np.random.default_rng(1).poisson(3000, 100)})
    tree = fit(pb.Complete(family="poisson"), hosts, **SHORT).to_arviz()
    gaps = tree["posterior_predictive"]["count"] - tree["posterior"]["mean"]
    assert gaps.var() == pytest.approx(hosts["count"].mean(), rel=4 * np.sqrt(2 / gaps.size))
    assert "detection" not in tree["posterior"]


def test_a_host_in_a_class_is_shown_by_its_lowest_count():
    table = pd.concat(
        [
            frequencies({"1": 9, "2-5": 6, "6+": 5}).assign(group="binned"),
            frequencies({"1+": 20}).assign(group="says nothing"),
        ]
    )
    tree = fit(pb.Truncated(), table, **SHORT).to_arviz()
    observed = tree["observed_data"]["count"]
    assert list(observed) == [1] * 9 + [2] * 6 + [6] * 5 + [1] * 20
    assert list(np.unique(observed["host_high"])) == [1, 5, np.inf]
    again = tree["posterior_predictive"]["count"].to_numpy()
    assert (set(again[..., :20].flat), set(again[..., 20:].flat)) == ({1, 2, 6}, {1})
    np.testing.assert_allclose(az.loo(tree, pointwise=True).elpd_i[20:], 0, atol=1e-9)


def test_many_hosts_are_thinned_or_refused_with_what_to_pass(vairao, monkeypatch):
    hosts = vairao.table.hosts
    monkeypatch.setattr(for_arviz, "_USUAL_VALUES", 800 * hosts)
    with pytest.warns(pb.ParabayesWarning, match="from 1,000 draws to 200. Pass draws=1000"):
        tree = vairao.to_arviz()
    for group in ("posterior", "sample_stats", "log_prior", "log_likelihood"):
        assert list(tree[group]["draw"][[1, -1]]) == [5, 995]
    monkeypatch.setattr(for_arviz, "_USUAL_VALUES", 399 * hosts)
    with pytest.raises(pb.InputError, match="Pass draws=1000 or fewer"):
        vairao.to_arviz()
    assert vairao.to_arviz(draws=10)["posterior_predictive"]["count"].shape == (4, 10, hosts)

    huge = fit(pb.Truncated(), frequencies({1: 6 * 10**8, 2: 3 * 10**8, 5: 10**8}), **SHORT)
    with pytest.raises(pb.InputError, match="Pass pointwise=False"):
        huge.to_arviz(draws=1)
    assert "observed_data" not in huge.to_arviz(pointwise=False)


def test_it_repeats_leaves_the_run_alone_and_gives_a_batchs_run_a_prior(vairao):
    before = vairao.idata.copy(deep=True)
    xr.testing.assert_identical(vairao.to_arviz(draws=5), vairao.to_arviz(draws=5))
    xr.testing.assert_identical(vairao.idata, before)
    bare = replace(vairao, idata=before.drop_nodes("prior")).to_arviz(draws=5)
    assert np.log(bare["prior"]["k"]).mean() == pytest.approx(-1, abs=4 * 2 / 20)


@pytest.mark.parametrize("options", [{"draws": 0}, {"draws": 1001}, {"var_names": "kk"}])
def test_bad_options_are_refused(vairao, options):
    with pytest.raises(pb.InputError):
        vairao.to_arviz(**options)
