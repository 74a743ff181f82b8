"""The claims on k: its value, and what leaves it unchanged."""

import math

import numpy as np
import pandas as pd

from parabayes._numbers import figure, span
from parabayes._types import Floats
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run, draws_of
from parabayes.report.blocks import summarised
from parabayes.report.document import Finding, Verdict
from parabayes.studies import verdicts
from parabayes.studies.evidence import Difference, Interval, p_value
from parabayes.studies.laws import elpd_lead
from parabayes.studies.tahiti.runs import PUBLISHED_K


def value(common: Run, hierarchical: Run) -> Finding:
    k, median = Interval.of(common, "k"), Interval.of(hierarchical, "k")
    return Finding(
        f"k is about {PUBLISHED_K}.",
        "Summary; Results",
        f"From the whole tables k is {k:3}, or {median} if villages may differ. The paper's method "
        f"C, which reads only the mean and the ones, gives {Interval.of(common, 'k', 'method-c')}.",
        verdicts.unanimous(verdicts.about(it, PUBLISHED_K) for it in (k, median)),
    )


def across_villages(common: Run, hierarchical: Run) -> Finding:
    p = pick(summarised(common), "homogeneity_p", "ml")["estimate"]
    spread, new = Interval.of(hierarchical, "k_spread"), Interval.of(hierarchical, "k_new")
    return Finding(
        "One k, characteristic of host and parasite, serves every village.",
        "Discussion",
        f"The test of exactly one k gives {p_value(p)}. Villages scatter about the median by a "
        f"factor of {spread.through(math.exp):3}, and a new one's k would lie from "
        f"{span(new.lower, new.upper, digits=2)}.",
        verdicts.no_scatter(spread),
    )


def with_endemic_level(trend: Run) -> Finding:
    results, slope = summarised(trend), Interval.of(trend, "k_slope")
    log_means = np.log(
        [pick(results, "positive_mean", group=it)["estimate"] for it in trend.table.groups]
    )
    ratio = slope.through(lambda it: math.exp(it * np.ptp(log_means)))
    return Finding(
        "k does not seem to vary with the endemic level, as the mean count shows it.",
        "Summary; Results",
        f"Log k has a slope of {slope} on the log mean, so the heaviest survey's k is {ratio} "
        "times the lightest's. This is an association: the light surveys are also the treated "
        "ones, and either could be the cause. By the paper's method C the slope is "
        f"{_method_c_slope(results, log_means):.2f}.",
        verdicts.about(ratio, 1),
    )


def _method_c_slope(results: pd.DataFrame, log_means: Floats) -> Difference:
    """By weighted least squares, as a share of the pooled k: to first order, that of log k."""
    rows = results.query("quantity == 'k' and method == 'method-c'").dropna(subset="group")
    line, covariance = np.polyfit(log_means, rows["estimate"], 1, w=1 / rows["sd"], cov="unscaled")
    k = pick(results, "k", "method-c")["estimate"]
    return Difference(line[0] / k, math.sqrt(covariance[0, 0]) / k)


def after_treatment(period: Run, trend: Run) -> Finding:
    before, after = (Interval.of(period, "k", level=it) for it in ("before", "after"))
    ratio, lead = Interval.of(period, "k_ratio", level="after"), elpd_lead(period, trend)
    return Finding(
        "Mass treatment leaves k unchanged.",
        "Summary; Verification, b",
        f"k is {before} before treatment and {after} after, a ratio of {ratio}. A trend with the "
        f"mean is a rival account. Treatment's lead over it is {lead} in elpd.",
        verdicts.unless(
            verdicts.about(ratio, 1), confounded=verdicts.leads(lead) is not Verdict.AGREES
        ),
    )


def with_volume(run: Run) -> Finding:
    likelihood = count_likelihood(run)
    k, volumes = likelihood.from_draws(draws_of(run)).shapes[0], likelihood.design.volume
    double, triple = (Interval.of_draws(k[:, at] / k[:, 0]) for at in (1, 2))
    each = ", ".join(
        f"{Interval.of(run, 'k', group=group)} in {figure(volume)} mm³"
        for group, volume in zip(run.table.groups, volumes, strict=True)
    )
    return Finding(
        "The volume of blood leaves k unchanged.",
        "Summary; Table 4",
        f"k is {each}. Against the first, the ratios are {double} and {triple}. The first two "
        "samples are of the same people, and the third is from another island.",
        verdicts.every(
            [verdicts.about(double, 1), verdicts.unless(verdicts.about(triple, 1), confounded=True)]
        ),
    )
