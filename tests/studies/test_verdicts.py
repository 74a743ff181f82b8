"""Each outcome of each rule, on simulated surveys whose truth is known."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parabayes as pb
from parabayes.report.document import Verdict
from parabayes.studies import laws, verdicts
from parabayes.studies.evidence import Difference, Interval
from parabayes.studies.ingestion import genera
from parabayes.studies.tahiti import exponent
from parabayes.studies.tahiti.second_drop import positives_with_double
from parabayes.studies.tahiti.worked import matched_law
from tests.support import simulated_hosts

AGREES, DISAGREES, UNDECIDED = Verdict.AGREES, Verdict.DISAGREES, Verdict.UNDECIDED


@pytest.mark.parametrize(
    ("k", "hosts", "verdict"), [(0.3, 3000, AGREES), (0.15, 3000, DISAGREES), (0.3, 60, UNDECIDED)]
)
def test_a_verdict_on_k_follows_the_data(k, hosts, verdict):
    survey = simulated_hosts(np.random.default_rng(1), [30], k, hosts)
    interval, _ = laws.common_k(laws.ml_fit(pb.Truncated(), survey))
    results = pd.DataFrame(
        [("k", None, it, *interval) for it in ("bayes", "method-c")],
        columns=["quantity", "group", "method", "estimate", "lower", "upper"],
    )
    assert interval.holds(k)
    assert exponent.value(results, results).verdict == verdict


@pytest.mark.parametrize(
    ("interval", "verdict"),
    [
        ((1.1, 1.05, 1.15), AGREES),  # a real difference, too small to matter
        ((1.0, 0.5, 2.0), UNDECIDED),  # a test that merely fails to reject
        ((1.2, 1.05, 1.4), UNDECIDED),  # a real difference, which may not matter
        ((1.5, 0.9, 2.5), UNDECIDED),
        ((1.5, 1.1, 2.0), DISAGREES),
        ((0.6, 0.4, 0.9), DISAGREES),
        ((2.9, 0.99, math.inf), UNDECIDED),
        ((math.nan,) * 3, UNDECIDED),
    ],
)
def test_the_same_needs_a_narrow_interval(interval, verdict):
    assert verdicts.about(Interval(*interval), 1) == verdict


@pytest.mark.parametrize(
    ("sd", "groups", "verdict"), [(0.1, 50, AGREES), (0.6, 50, DISAGREES), (0.2, 4, UNDECIDED)]
)
def test_a_scatter_is_judged_against_the_margin(sd, groups, verdict):
    squares = np.random.default_rng(1).normal(0, sd, groups).var() * groups
    ends = np.sqrt(squares / stats.chi2.ppf([0.5, 0.975, 0.025], groups - 1))
    assert verdicts.no_scatter(Interval(*ends)) == verdict


@pytest.mark.parametrize(
    ("mean", "k", "verdict"), [(5, 1, AGREES), (5, 1e6, DISAGREES), (0.1, 1, UNDECIDED)]
)
def test_a_lead_of_the_geometric_over_the_poisson(mean, k, verdict):
    survey = simulated_hosts(np.random.default_rng(1), [mean], k, 200)
    fits = (laws.ml_fit(pb.Complete(family=it), survey) for it in ("geometric", "poisson"))
    lead = laws.ml_leads(*fits)[None]
    x = survey["count"]
    each = stats.nbinom.logpmf(x, 1, 1 / (1 + x.mean())) - stats.poisson.logpmf(x, x.mean())
    assert lead == pytest.approx((each.sum(), each.std() * len(x) ** 0.5), rel=1e-3)
    assert verdicts.leads(lead) == verdict


def two_drops(rng, carriers, law):
    """The positives in one drop and in two, for 2,000 villages with M = 15 and k = 0.3."""
    first, other = rng.gamma(0.3, 15 / 0.3, (2, 2000, carriers))
    one, two = rng.poisson([first, first if law == "shared" else other])
    return (one > 0).sum(axis=1), (one + two > 0).sum(axis=1)


def predicted(positives, law):
    positive_mean = 15 / stats.nbinom.sf(0, 0.3, 0.3 / 15.3)
    return positives_with_double(matched_law(np.array([positive_mean])), positives, law)


@pytest.mark.parametrize(("law", "rival"), [("shared", "independent"), ("independent", "shared")])
def test_a_second_drop_tells_the_laws_of_volume_apart(law, rival):
    one, two = two_drops(np.random.default_rng(1), 120, law)
    own, other = ({n: predicted(n, it) for n in set(one)} for it in (law, rival))
    found = pd.Series(verdicts.predicts(m, own[n], other[n]) for n, m in zip(one, two, strict=True))
    wrong = pd.Series(verdicts.predicts(m, other[n], own[n]) for n, m in zip(one, two, strict=True))
    assert np.mean([own[n].value for n in one]) == pytest.approx(two.mean(), abs=0.4)
    assert (found == DISAGREES).mean() < 0.05
    assert (found == AGREES).mean() > 0.9
    assert (wrong == DISAGREES).mean() > 0.9


def test_a_second_drop_from_few_people_cannot():
    one, two = (it[0] for it in two_drops(np.random.default_rng(1), 8, "shared"))
    both = predicted(one, "shared"), predicted(one, "independent")
    assert verdicts.predicts(two, *both) == UNDECIDED


@pytest.mark.parametrize(
    ("k", "lost", "verdict"), [(1, 0.6, AGREES), (0.4, 0, DISAGREES), (1, 0, UNDECIDED)]
)
def test_lost_zeros_are_found_where_they_were_lost(k, lost, verdict):
    rng = np.random.default_rng(1)
    survey = simulated_hosts(rng, [12], k, 2000).assign(species="Aedes simulated")
    survey = survey[(survey["count"] > 0) | (rng.random(len(survey)) >= lost)]
    assert genera.lost_aedes(genera.Genus.of("Aedes", pb.read_counts(survey))).verdict == verdict


def test_parts_and_analyses_combine_differently():
    mixed = [[AGREES, AGREES], [AGREES, UNDECIDED], [AGREES, DISAGREES], [DISAGREES] * 2, []]
    assert [verdicts.every(it) for it in mixed] == [
        AGREES, UNDECIDED, DISAGREES, DISAGREES, UNDECIDED,
    ]  # fmt: skip
    assert [verdicts.unanimous(it) for it in mixed] == [
        AGREES, UNDECIDED, UNDECIDED, DISAGREES, UNDECIDED,
    ]  # fmt: skip


def test_a_doubt_bars_one_verdict_and_leaves_the_other():
    both = (AGREES, DISAGREES)
    assert [verdicts.unless(it, confounded=True) for it in both] == [AGREES, UNDECIDED]
    assert [verdicts.unless(it, misfit=True) for it in both] == [UNDECIDED, DISAGREES]


def test_a_known_misprint_changes_no_verdict_and_any_other_gap_does():
    agree = verdicts.matches(pd.Series([0.21, 1000, 10]), pd.Series([0.214, 1009, 5]), 0.01)
    assert agree.tolist() == [True, True, False]
    assert verdicts.reproduced(agree, ~agree) == Verdict.REPRODUCED
    assert verdicts.reproduced(agree) == Verdict.DOES_NOT_FOLLOW
    assert verdicts.reproduced(agree[2:], True) == Verdict.DOES_NOT_FOLLOW


def test_a_papers_own_working_is_never_agreement():
    assert [verdicts.follows(True, it) for it in (True, False)] == [
        Verdict.FOLLOWS, Verdict.DOES_NOT_FOLLOW,
    ]  # fmt: skip
    assert [verdicts.on_paper(it) for it in (AGREES, DISAGREES, UNDECIDED)] == [
        Verdict.REPRODUCED, Verdict.DOES_NOT_FOLLOW, UNDECIDED,
    ]  # fmt: skip
    assert [verdicts.refuted(it) for it in (True, False)] == [Verdict.DOES_NOT_FOLLOW, UNDECIDED]


def test_a_difference_is_shown_with_its_standard_error():
    assert f"{Difference.between(Difference(1, 3), Difference(12.6, 4))}" == "−11.6 (SE 5.0)"
