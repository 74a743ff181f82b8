"""Pichon, Prod'hon & Rivière 1975: mosquitoes take up a geometric number of microfilariae."""

import pandas as pd

from parabayes._errors import listing
from parabayes._numbers import figure, with_interval
from parabayes.data.bundled.catalogue import published
from parabayes.inference.checks.comparison import compare
from parabayes.inference.counts.classical.estimates import DECISIVE
from parabayes.inference.ingestion.analysis import PRACTICAL_FACTOR
from parabayes.inference.results import INTERVAL, pick
from parabayes.inference.runs.run import Run, analysis_of
from parabayes.models.ingestion.specification import Ingestion
from parabayes.report import blocks
from parabayes.report.blocks import checked, pooled, summarised
from parabayes.report.document import Finding, Heading, Picture, Section, Tabulation, Verdict
from parabayes.report.figures.aggregation import k_forest
from parabayes.report.figures.frequencies import rootogram
from parabayes.report.figures.ingestion import uptake
from parabayes.report.models import counts
from parabayes.report.models.ingestion import UPTAKE
from parabayes.studies.common import beside_published, errata, holds, p_value
from parabayes.studies.workbench import Workbench

_SURE = 0.95


def study(bench: Workbench) -> Section:
    free = bench.fit("ingestion", Ingestion(family="nb"), "ingestion")
    geometric = bench.fit("ingestion-geometric", Ingestion(), "ingestion")
    poisson = bench.fit("ingestion-poisson", Ingestion(family="poisson"), "ingestion")
    cut = bench.fit("ingestion-truncated", Ingestion(family="nb", truncate=True), "ingestion")
    elsewhere = bench.fit("ingestion-elsewhere", Ingestion(family="nb"), "ingestion-elsewhere")
    classical, results = analysis_of(free).classical(INTERVAL).frame(), summarised(geometric)
    comparison = compare({"geometric": geometric, "negative binomial": free, "Poisson": poisson})
    evidence = pd.concat(
        pooled(summarised(run), "k", "k_near_1", "bayes_factor")
        .query("method != 'method-c'")
        .assign(fit=name)
        for name, run in {
            "all eight": free,
            "zeros set aside": cut,
            "other vectors": elsewhere,
        }.items()
    )
    return Section(
        name="ingestion",
        title="Ingestion by mosquitoes (Pichon, Prod'hon & Rivière 1975)",
        findings=[
            _geometric(free),
            _against_poisson(results),
            _density(results),
            _lost_zeros(geometric, cut),
        ],
        blocks=[
            Heading("Is uptake geometric?"),
            Picture(
                k_forest(free, reference=1),
                "The geometric law has k = 1. Maximum likelihood takes each experiment alone.",
            ),
            Tabulation(
                "evidence", evidence, "The evidence on k = 1, with one k for all experiments"
            ),
            Tabulation(
                "k-by-experiment",
                beside_published(published("ingestion-estimates"), classical),
                "The paper's Table 2, recomputed",
                folded=True,
            ),
            *blocks.comparison(
                comparison[~comparison["quantity"].isin(["k", "detection"])], "families"
            ),
            Heading("Uptake and density"),
            Picture(uptake(geometric), UPTAKE + " Density is per 20 mm³."),
            Tabulation(
                "regression",
                pooled(results, "slope", "scatter", "effective_volume"),
                "The regression. Effective volumes are in mm³.",
            ),
            Tabulation("results", results, "All results under the geometric law", folded=True),
            Heading("Checks of the geometric law"),
            Picture(rootogram(geometric), counts.ROOTOGRAM),
            *blocks.checks(geometric, "ingestion"),
            Heading("Priors and method"),
            *blocks.priors(free, "ingestion"),
            *errata("ingestion", "ingestion-estimates"),
        ],
    )


def _geometric(free: Run) -> Finding:
    results = summarised(free)
    near = pick(results, "k_near_1")["estimate"]
    return Finding(
        "The number taken up follows the geometric law, k = 1, whatever the species and the "
        "density.",
        f"One k for all eight experiments is {with_interval(pick(results, 'k'))}. It lies within a "
        "factor "
        f"of {PRACTICAL_FACTOR} of 1 with probability "
        f"{'above 0.99' if near > 0.99 else f'{near:.2f}'}, and "
        "the Bayes factor for exactly 1 is "
        f"{figure(pick(results, 'bayes_factor')['estimate'], digits=2)}. The "
        f"test for one k gives {p_value(pick(results, 'homogeneity_p', 'ml')['estimate'])}.",
        Verdict.AGREES
        if near > _SURE
        else Verdict.DISAGREES
        if near < 1 - _SURE
        else Verdict.UNDECIDED,
    )


def _against_poisson(results: pd.DataFrame) -> Finding:
    ratios = results[results["quantity"] == "geometric_vs_poisson"].set_index("group")["estimate"]
    unclear = ratios.index[ratios.abs() < DECISIVE]
    return Finding(
        "The Poisson fails, except where the mean is too low to tell.",
        f"The likelihood favours the geometric in {(ratios >= DECISIVE).sum()} of {len(ratios)} "
        "experiments, "
        f"and the Poisson in {(ratios <= -DECISIVE).sum()}."
        + (f" In {listing(unclear)} it cannot tell them apart." if len(unclear) else ""),
        Verdict.PARTLY if (ratios <= -DECISIVE).any() else Verdict.AGREES,
    )


def _density(results: pd.DataFrame) -> Finding:
    slope = pick(results, "slope")
    volumes = (
        pooled(results, "effective_volume").query("method == 'bayes'").dropna(subset="estimate")
    )
    each = " and ".join(
        f"{with_interval(row, 2)} mm³ for {row['species']}" for _, row in volumes.iterrows()
    )
    return Finding(
        "Mean uptake depends only on the donor's density and on the blood that a species takes.",
        f"The slope of log uptake on log density is {with_interval(slope, 2)}, where 1 is "
        "proportional. "
        f"The effective volume is {each}. Whether mosquitoes concentrate microfilariae needs the "
        "volume "
        "of their meal, which was not measured.",
        Verdict.AGREES
        if holds(slope, 1)
        else Verdict.PARTLY
        if slope["lower"] > 0
        else Verdict.DISAGREES,
    )


def _lost_zeros(geometric: Run, cut: Run) -> Finding:
    checks, table, k = checked(geometric), geometric.table, pick(summarised(cut), "k")
    rows = checks[(checks["quantity"] == "ppp_zeros") & checks["group"].notna()].set_index("group")
    short = rows.index[rows["estimate"] > _SURE]
    aedes = {
        name
        for name, it in zip(table.groups, table.traits["species"], strict=True)
        if it.startswith("Aedes")
    }
    words = [
        f"{name} ({pick(checks, 'zeros', 'observed', name)['estimate']:.0f} seen, "
        f"{pick(checks, 'zeros', 'bayes', name)['estimate']:.0f} expected)"
        for name in short
    ]
    return Finding(
        "Sorting may have lost some of the Aedes that took up none.",
        (
            f"Zeros fall short of the geometric law in {', '.join(words)}. "
            if words
            else "No experiment is short of zeros. "
        )
        + f"With the zeros set aside, k is {with_interval(k)}: the positives alone "
        + ("agree with the geometric law." if holds(k, 1) else "depart from the geometric law."),
        Verdict.DISAGREES
        if not words
        else Verdict.AGREES
        if set(short) <= aedes
        else Verdict.PARTLY,
    )
