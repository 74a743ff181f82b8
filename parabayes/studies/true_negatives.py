"""Grenfell et al. 1990: most zero counts are true negatives, not carriers whom the smear missed."""

import numpy as np
import pandas as pd

from parabayes._numbers import percent, with_interval
from parabayes.data.bundled.catalogue import published
from parabayes.inference.checks.comparison import compare, is_clear
from parabayes.inference.results import pick
from parabayes.inference.runs.run import Run
from parabayes.models.counts.specification import Complete, ZeroInflated
from parabayes.models.families import family_named
from parabayes.models.families.sichel import from_grenfell
from parabayes.report import blocks
from parabayes.report.blocks import summarised
from parabayes.report.document import Finding, Heading, Picture, Section, Tabulation, Text, Verdict
from parabayes.report.figures.detection import concentration, zeros_by_volume
from parabayes.report.figures.frequencies import rootogram
from parabayes.report.models import counts
from parabayes.studies.common import errata, lead, with_error
from parabayes.studies.workbench import Workbench

_ROUNDING = 0.02
"""How far two figures of p(0) may differ for the rounding of the printed parameters alone."""


def study(bench: Workbench) -> Section:
    inflated = bench.fit("true-negatives", ZeroInflated(), "vairao")
    complete = bench.fit("true-negatives-complete", Complete(), "vairao")
    sichel = bench.fit("true-negatives-sichel", ZeroInflated(family="sichel"), "vairao")
    lognormal = bench.fit(
        "true-negatives-poisson-lognormal", ZeroInflated(family="poisson-lognormal"), "vairao"
    )
    runs = {"negative binomial": inflated, "Sichel": sichel, "Poisson-lognormal": lognormal}
    results, printed = summarised(inflated), printed_fits()
    shown = [
        "k",
        "true_negative",
        "true_prevalence",
        "prevalence",
        "zero_is_carrier",
        "detection",
        "missed",
    ]
    return Section(
        name="true-negatives",
        title="True negatives (Grenfell et al. 1990)",
        notice="The paper's counts, from Pondicherry, Amami and Fiji, are not public. We check "
        "its printed "
        "fits against each other, and test its claims on the two surveys of Vairao whose zeros are "
        "known.",
        findings=[
            _most_are_true(runs),
            _better_than_complete(inflated, complete),
            _sichel(inflated, sichel),
        ],
        blocks=[
            Heading("The paper's fits"),
            Text(_consistency(printed)),
            Tabulation(
                "printed-fits", printed, "The paper's Table 1, and what its parameters imply"
            ),
            Heading("Vairao, with its zeros"),
            Tabulation(
                "vairao",
                results[results["quantity"].isin(shown) & results["group"].notna()],
                "The zero-inflated negative binomial. The zero class is the paper's equation 13.",
            ),
            *blocks.comparison(compare({**runs, "no true negatives": complete}), "families"),
            Picture(
                concentration(*runs.values()),
                f"The paper's Fig. 4, for Vairao. {counts.CONCENTRATION}",
            ),
            Picture(
                zeros_by_volume(inflated),
                f"The paper's Fig. 5, for Vairao. {counts.ZEROS} The paper takes the independent "
                "law.",
            ),
            Heading("Checks of the zero-inflated negative binomial"),
            Picture(rootogram(inflated), counts.ROOTOGRAM),
            *blocks.checks(inflated, "true-negatives"),
            Heading("Priors and method"),
            *blocks.priors(inflated, "true-negatives"),
            *errata("vairao"),
        ],
    )


def printed_fits() -> pd.DataFrame:
    """Each printed fit's sampling zeros p′(0), and the zeros p(0) that its σ(0) implies."""
    rows = []
    for it in published("grenfell-fits").to_dict("records"):
        family = family_named(it["family"])
        mean, *shapes = (
            (it["mean"], it["k"])
            if family.gamma
            else from_grenfell(it["xi"], it["alpha"], it["gamma"])
        )
        unseen, negative = (
            float(np.exp(family.log_class(np.log(mean), shapes, 0, 0))),
            it["true_negative"],
        )
        rows.append(
            [it["survey"], family.title, negative, unseen, negative + (1 - negative) * unseen]
        )
    return pd.DataFrame(
        rows, columns=["survey", "family", "published σ(0)", "recomputed p′(0)", "implied p(0)"]
    )


def _consistency(printed: pd.DataFrame) -> str:
    gaps = printed.groupby("survey", sort=False)["implied p(0)"].agg(np.ptp)
    apart = ", ".join(gaps.index[gaps > _ROUNDING])
    return (
        "By the paper's equation 13, the two fits to a survey must imply the same share of zeros, "
        "the one "
        f"that was seen. They agree to within {gaps.max():.3f}: "
        + (f"more than rounding allows, for {apart}." if apart else "the table is consistent.")
    )


def _most_are_true(runs: dict[str, Run]) -> Finding:
    carriers = {name: pick(summarised(run), "zero_is_carrier") for name, run in runs.items()}
    first = summarised(next(iter(runs.values())))
    most, least = (
        f(it[end] for it in carriers.values()) for f, end in ((max, "upper"), (min, "lower"))
    )
    return Finding(
        "A large share of the people with a zero count are truly uninfected.",
        "At Vairao, a person with a zero count is a carrier with probability "
        + ", ".join(f"{with_interval(it, 2)} under the {name}" for name, it in carriers.items())
        + ". Under the first, true prevalence is "
        f"{percent(pick(first, 'true_prevalence')['estimate'], 2)} "
        f"where {percent(pick(first, 'prevalence', 'observed')['estimate'], 2)} were positive.",
        Verdict.AGREES if most < 0.5 else Verdict.DISAGREES if least > 0.5 else Verdict.UNDECIDED,
    )


def _better_than_complete(inflated: Run, complete: Run) -> Finding:
    gap = lead(compare({"with": inflated, "without": complete}), "with", "without")
    ks = [with_interval(pick(summarised(it), "k"), 2) for it in (inflated, complete)]
    return Finding(
        "A negative binomial fitted to all counts, zeros included, fits worse, and its k is too "
        "low.",
        f"With true negatives the fit {'gains' if gap[0] > 0 else 'loses'} {with_error(gap)} in "
        "elpd. "
        f"k is {ks[0]} with them, and {ks[1]} without.",
        _by_lead(gap),
    )


def _sichel(inflated: Run, sichel: Run) -> Finding:
    gap = lead(compare({"Sichel": sichel, "nb": inflated}), "Sichel", "nb")
    rates = [with_interval(pick(summarised(it), "detection"), 2) for it in (sichel, inflated)]
    return Finding(
        "The Sichel describes the positive counts slightly better than the negative binomial.",
        f"At Vairao it {'leads' if gap[0] > 0 else 'trails'} by {with_error(gap)} in elpd. It puts "
        "the "
        f"detection rate at {rates[0]}, and the negative binomial at {rates[1]}.",
        _by_lead(gap),
    )


def _by_lead(gap: tuple[float, float]) -> Verdict:
    return (
        Verdict.UNDECIDED
        if not is_clear(*gap)
        else Verdict.AGREES
        if gap[0] > 0
        else Verdict.DISAGREES
    )
