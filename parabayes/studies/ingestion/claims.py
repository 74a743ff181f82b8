"""The claims on the law of uptake, and on what sets its mean."""

import math

import pandas as pd

from parabayes._errors import listing
from parabayes._numbers import figure
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run
from parabayes.report.blocks import summarised
from parabayes.report.document import Finding, Verdict
from parabayes.studies import verdicts
from parabayes.studies.evidence import Difference, Interval, p_value

type Leads = dict[str | None, Difference]


def geometric(free: Run) -> Finding:
    results, k = summarised(free), Interval.of(free, "k")
    factor, p = pick(results, "bayes_factor"), pick(results, "homogeneity_p", "ml")
    return Finding(
        "The experiments' common k is close to 1, the geometric law's.",
        "§4.2; §4.4",
        f"One k for all eight experiments is {k:3}. The Bayes factor for exactly 1 is "
        f"{figure(factor['estimate'], digits=2)}, and the test of one k gives "
        f"{p_value(p['estimate'])}.",
        verdicts.about(k, 1),
    )


def against_poisson(leads: Leads) -> Finding:
    unclear = [name for name, it in leads.items() if verdicts.leads(it) is not Verdict.AGREES]
    return Finding(
        "Uptake is more scattered than the Poisson, though a low mean can hide that.",
        "§1; §4.3; §5.2",
        f"The geometric's lead in log-likelihood is {leads[None]:,.0f}."
        + (f" It has no clear lead in {listing(unclear)}." if unclear else ""),
        verdicts.leads(leads[None]),
    )


def against_log_normal(leads: Leads) -> Finding:
    return Finding(
        "The log-normal is only a first approximation.",
        "§2; §4.1",
        f"On the positives of {len(leads) - 1} experiments, with two parameters each, the negative "
        f"binomial's lead in log-likelihood is {leads[None]}.",
        verdicts.leads(leads[None]),
    )


def one_donor(results: pd.DataFrame) -> Finding:
    """From each experiment's own estimates, whose logs are taken to be normal."""

    def ratio(quantity: str) -> Interval:
        rows = (pick(results, quantity, "ml", it) for it in ("CP/R", "AP/R"))
        logs = (Difference(math.log(it["estimate"]), it["sd"] / it["estimate"]) for it in rows)
        return Difference.between(*logs).interval.through(math.exp)

    return Finding(
        "At the same mean, a good vector and a poor one have the same law of uptake.",
        "§5.2",
        f"From donor R, Culex's mean is {ratio('mean')} times Aedes's, and its k {ratio('k')} "
        "times.",
        verdicts.about(ratio("k"), 1),
    )


def only_density(run: Run, wider: Run) -> Finding:
    """The scatter takes in the error in donors' densities, which alone could explain it."""
    scatters = [Interval.of(it, "scatter") for it in (run, wider)]
    usual, wide = (it.through(math.exp) for it in scatters)
    return Finding(
        "Mean uptake seems to depend only on the donor's density and the blood that a species "
        "takes.",
        "§6",
        f"Log uptake has a slope of {Interval.of(run, 'slope')} on log density, where 1 is "
        f"proportional. “Only” is a claim on the scatter about that line: a factor of {usual:3}, "
        f"or {wide:3} under a wider prior. Error in the densities adds to it.",
        verdicts.unless(verdicts.unanimous(map(verdicts.no_scatter, scatters)), confounded=True),
    )


def elsewhere(source: str, groups: list[str], results: pd.DataFrame, leads: Leads) -> Finding:
    ks = {it: Interval.of(results, "k", "ml", it) for it in groups}
    tests = {it: pick(results, "chi2_p", "ml", it, family="geometric")["estimate"] for it in groups}
    return Finding(
        f"The geometric law also describes the counts of {source}.",
        "§5.1; Annexes",
        " ".join(
            f"For {name}, χ² gives {p_value(tests[name])}, k is {k}, and the lead over the "
            f"Poisson is {leads[name]}."
            for name, k in ks.items()
        ),
        verdicts.every(verdicts.about(it, 1) for it in ks.values()),
    )
