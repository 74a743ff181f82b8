import numpy as np
import pytest
from scipy import optimize

import parabayes as pb
from parabayes.inference.checks.comparison import stacking
from parabayes.inference.results import pick
from tests.support import estimate, fit, simulated_hosts


@pytest.fixture(scope="module")
def runs():
    hosts = simulated_hosts(np.random.default_rng(1), [8, 20], 1.2, 400, true_negative=0.4)
    models = {"complete": pb.Complete(), "inflated": pb.ZeroInflated(), "truncated": pb.Truncated()}
    return {name: fit(model, hosts) for name, model in models.items()}


def test_a_complete_nb_loses_where_there_are_true_negatives(runs):
    results = pb.compare({name: runs[name] for name in ("complete", "inflated")})
    gap = pick(results, "elpd_diff", run="complete")
    assert results["run"].iloc[0] == "inflated"
    assert gap["estimate"] < -3 * gap["sd"]
    assert estimate(results, "weight", run="inflated") > 0.9
    assert estimate(results, "elpd", run="inflated") == pytest.approx(
        estimate(pb.check(runs["inflated"]), "elpd")
    )
    assert "clearly" in results.attrs["notes"][0]


def test_with_a_truncated_model_the_positives_alone_are_compared(runs):
    """Given a positive count, the zero-inflated model is the truncated one."""
    results = pb.compare(runs)
    assert any("positives alone" in it for it in results.attrs["notes"])
    inflated, truncated = (estimate(results, "elpd", run=it) for it in ("inflated", "truncated"))
    assert inflated == pytest.approx(truncated, abs=0.5)
    assert estimate(results, "elpd", run="complete") < truncated - 10
    shares = [estimate(results, "true_negative", run=it) for it in ("inflated", "truncated")]
    assert shares == pytest.approx([0.4, 0.4], abs=0.06)


def test_runs_on_different_data_are_refused(runs, tahiti, vairao):
    with pytest.raises(pb.InputError, match="different data"):
        pb.compare(runs["truncated"], tahiti)
    other_zeros = vairao.table.to_frame().replace({"frequency": {570: 500}})
    with pytest.raises(pb.InputError, match="different data"):
        pb.compare(vairao, fit(pb.ZeroInflated(), other_zeros, draws=50))
    with pytest.raises(pb.InputError, match="two or more"):
        pb.compare([tahiti])


@pytest.mark.parametrize("hosts", [1, 100_000])
def test_stacking_weighs_each_class_by_its_hosts(hosts):
    elpd, weight = np.log([[0.5, 0.3, 0.2], [0.2, 0.3, 0.5]]), hosts * np.array([40.0, 30, 30])
    best = optimize.minimize_scalar(
        lambda w: -weight @ np.log([w, 1 - w] @ np.exp(elpd)), bounds=(0, 1)
    )
    assert stacking(list(elpd), weight) == pytest.approx([best.x, 1 - best.x], abs=1e-3)


def test_summaries_that_differ_in_their_means_alone_are_different_data():
    printed = pb.load("tahiti-summaries").to_frame().drop(columns="sd")
    runs = [
        fit(pb.Truncated(), printed.assign(mean=printed["mean"] * it), draws=30, tune=30)
        for it in (1, 3)
    ]
    with pytest.raises(pb.InputError, match="different data"):
        pb.compare(runs)
