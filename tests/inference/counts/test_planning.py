import numpy as np
import pytest
from scipy import stats

import parabayes as pb
from parabayes.inference.results import pick
from parabayes.studies.true_negatives import printed_fits
from tests.support import classical, cli, estimate, fit, simulated_hosts

AT_9 = {"mean": 9, "positive_mean": 13.996, "median": 6.257, "ones": 0.1611}


@pytest.mark.parametrize("given", AT_9)
def test_any_one_figure_gives_the_others(given):
    results = pb.plan(k=0.3, **{given: AT_9[given]})
    expected = AT_9 | {"detection": 0.6431}
    assert {it: estimate(results, it, "theory") for it in expected} == pytest.approx(
        expected, rel=1e-3
    )


def test_iripau_with_twice_the_blood():
    results = pb.plan(k=0.3, positive_mean=22.56976, positives=86, volume_ratio=2)
    found = [estimate(results, "positives", "theory", law=it) for it in ("shared", "independent")]
    assert found == pytest.approx([92.94, 112.07], abs=0.01)


def test_the_nomogram_s_example_at_five_times_the_volume():
    results = pb.plan(k=0.3, mean=9, volume_ratio=5)
    assert estimate(results, "ones", "theory", law="shared") == pytest.approx(0.085, abs=1e-3)
    assert estimate(results, "median", "theory", law="shared") == pytest.approx(22, abs=0.5)


def test_the_volume_that_reaches_a_target():
    results = pb.plan(k=0.3, mean=9, target_detection=0.9)
    shared, independent = (
        estimate(results, "volume_ratio", "theory", law=it) for it in ("shared", "independent")
    )
    assert stats.nbinom.sf(0, 0.3, 0.3 / (0.3 + 9 * shared)) == pytest.approx(0.9)
    assert stats.nbinom.sf(0, 0.3 * independent, 0.3 / 9.3) == pytest.approx(0.9)


def test_grenfell_s_figure_5():
    def zeros(ratio, law):
        results = pb.plan(k=0.1, mean=1, volume_ratio=ratio)
        return 1 - 0.7 * estimate(results, "detection", "theory", law=law)

    found = [zeros(1, "shared"), zeros(10, "independent"), zeros(0.1, "shared")]
    assert found == pytest.approx([0.8508, 0.3636, 0.9531], abs=1e-4)


def test_grenfell_s_table_1():
    expected = [0.3583, 0.1633, 0.9307, 0.5899, 0.2413, 0.0488]
    np.testing.assert_allclose(printed_fits()["recomputed p′(0)"], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("quantity", "model"), [("positives_needed", pb.Truncated), ("carriers_needed", pb.Complete)]
)
def test_the_planned_size_gives_the_stated_precision(quantity, model):
    size = estimate(pb.plan(k=0.5, mean=10, precision=0.2), quantity, "theory")
    hosts = size / stats.nbinom.sf(0, 0.5, 0.5 / 10.5) if model is pb.Truncated else size
    surveys = simulated_hosts(np.random.default_rng(1), [10] * 200, 0.5, int(hosts))
    alone = (
        classical(model(), surveys)
        .query("quantity == 'k' and method == 'ml'")
        .dropna(subset="group")
    )
    assert 1.96 * alone["estimate"].std() / 0.5 == pytest.approx(0.2, rel=4 / np.sqrt(2 * 200))


def test_a_plan_from_a_run_carries_its_uncertainty(vairao):
    results = pb.plan(vairao, volume_ratio=3, target_detection=0.9, precision=0.2)
    posterior = vairao.idata["posterior"].sel(group="Vairao 1964")
    k, mean, negative = (
        posterior[it].to_numpy().ravel()[::4] for it in ("k", "mean", "true_negative")
    )
    now, then = (1 - (k / (k + ratio * mean)) ** k for ratio in (1, 3))
    row = pick(results, "positives", group="Vairao 1964", law="shared")
    unseen = (1 - negative) * (1 - now)
    expected = (77 + 528 * unseen / (unseen + negative)) * then
    assert row["estimate"] == pytest.approx(expected.mean())
    assert row["upper"] >= np.floor(np.quantile(expected, 0.975))  # it is for the number itself
    needed = [
        estimate(results, it, group="Vairao 1964") for it in ("positives_needed", "hosts_needed")
    ]
    assert needed[0] / needed[1] == pytest.approx(77 / 605, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--k 0.3 --mean 9 --target-detection 1", "no finite volume"),
        ("--k 0.3 --mean 9 --volume-ratio 0", "above 0"),
        ("--k 0.3 --mean 9 --median 4", "one of"),
        ("--k 0.3", "one of"),
        ("--k -1 --mean 9", "above 0"),
        ("--k 0.3 --positive-mean 0.9", "must lie between"),
        ("--k 0.3 --ones 1.2", "must lie between"),
    ],
)
def test_impossible_requests(arguments, words):
    outcome = cli("plan", *arguments.split())
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize("model", [pb.Truncated, pb.ZeroInflated, pb.Complete])
def test_a_plan_for_the_same_volumes_is_the_survey(model):
    hosts = simulated_hosts(np.random.default_rng(1), [1, 6], 0.8, 300, true_negative=0.3)
    run = fit(model(), hosts.assign(volume=[1, 3] * 300))
    same, summary = pb.plan(run, volume_ratio=1), run.summary()
    expected = pick(same, "positives", law="shared")
    assert expected["lower"] - 1e-6 <= (hosts["count"] > 0).sum() <= expected["upper"] + 1e-6
    if model is pb.Complete:
        assert pick(pb.plan(run, volume_ratio=1e6), "positives", law="independent")[
            "upper"
        ] == pytest.approx(600)
    else:
        missed = pick(summary, "missed")
        assert estimate(same, "missed") == pytest.approx(missed["estimate"], abs=0.2 * missed["sd"])
