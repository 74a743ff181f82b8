"""Brooker, Donnelly & Guyatt 2000: the number infected with worms in Cameroon."""

import math
import warnings

import pandas as pd

from parabayes._errors import ParabayesWarning
from parabayes.data.bundled.catalogue import DATASETS, published
from parabayes.inference.prevalence.burden import burden
from parabayes.inference.prevalence.curves import USUAL_SHARES
from parabayes.inference.results import pick
from parabayes.models.prevalence.specification import Prevalence
from parabayes.report import blocks
from parabayes.report.document import (
    Block,
    Bullets,
    Finding,
    Heading,
    Picture,
    Section,
    Tabulation,
    Text,
    Verdict,
)
from parabayes.report.figures.burden import burden_bars, district_bars
from parabayes.report.models.prevalence import pictures
from parabayes.studies.workbench import Workbench

PUBLISHED_POPULATION = 14_849_714
PUBLISHED_SCHISTOSOMES = (1779, 1750, 1835)
"""Thousands infected with either schistosome, and the interval, as the paper's text has them."""

_SCHOOL_ONLY, _AGGREGATION = "school data alone", "aggregation"
PUBLISHED_BIASES = {
    (_SCHOOL_ONLY, "Schistosoma haematobium"): 32.0,
    (_SCHOOL_ONLY, "Schistosoma mansoni"): 18.0,
    (_SCHOOL_ONLY, "Ascaris lumbricoides"): 20.0,
    (_SCHOOL_ONLY, "Trichuris trichiura"): 27.0,
    (_SCHOOL_ONLY, "Hookworm"): -0.3,
    (_AGGREGATION, "Hookworm"): 19.0,
    (_AGGREGATION, "Schistosoma mansoni"): 14.0,
}
"""Percentages in the paper's text. It gives those of aggregation without a sign."""

_SLIGHT = 10.0
"""The percentage by which two estimates may differ, and still differ only slightly."""


def study(bench: Workbench) -> Section:
    name = "prevalence-simulated"
    run = bench.fit(name, Prevalence(), "simulated-by-age")
    with warnings.catch_warnings(action="ignore", category=ParabayesWarning):
        totals = burden(run, "simulated-districts", age_shares=USUAL_SHARES)
    stated, national, example = biases(), prevalences(), _against_truth(totals)
    content: list[Block] = [
        Heading("The printed tables"),
        Tabulation(
            "cameroon-biases",
            stated,
            "The biases that the paper states, in percent, and the same from its Table 2.",
        ),
        Tabulation(
            "cameroon-prevalence",
            national,
            "The paper's Table 1, in percent, beside its Table 2 over its population.",
        ),
        Tabulation(
            "cameroon-infected",
            published("cameroon-infected"),
            "The paper's Table 2, as published: thousands infected, with 95% intervals.",
            folded=True,
        ),
        Heading("The method, on a simulated country"),
        Text(
            "Two invented species were simulated from our model, so that the true totals are "
            "known. The paper's equations are lost, and the form of the regression is ours."
        ),
        *pictures(run),
        Tabulation("simulated-totals", example, "Simulated: people infected, and the truth."),
        Picture(burden_bars(totals), "Simulated: the counterpart of the paper's Table 2."),
        Picture(district_bars(totals), "Simulated: people infected in each district."),
        *([Bullets(totals.attrs["warnings"])] if totals.attrs["warnings"] else []),
        Tabulation("simulated-regression", run.summary(), "Simulated: the fit.", folded=True),
        *blocks.checks(run, name),
        *blocks.priors(run, name),
        Heading("Errata"),
        Bullets(_errata()),
    ]
    return Section(
        name="prevalence",
        title="From schools to the community (Brooker, Donnelly & Guyatt 2000)",
        notice="The paper left no data, and its equations are lost. We check the arithmetic of "
        "its printed tables, and show the method on simulated data. Nothing here is a refit of "
        "Cameroon.",
        findings=[*_arithmetic(stated), *_reliability(national, example)],
        blocks=content,
    )


def biases() -> pd.DataFrame:
    """Those in the paper's text, beside the same worked out from its Table 2."""
    table = published("cameroon-infected").set_index(["species", "basis", "level"])["thousands"]
    rows = []
    for (cause, species), stated in PUBLISHED_BIASES.items():
        modelled = table.sort_index()[species, "linear"]
        compared = table.sort_index()[species, "school"][["district"]]
        if cause == _AGGREGATION:
            compared = modelled.drop("district")
        change = 100 * (compared / modelled["district"] - 1)
        level = change.abs().idxmax()
        rows.append((cause, species, level, stated, change[level]))
    return pd.DataFrame(rows, columns=["bias of", "species", "level", "published", "recomputed"])


def prevalences() -> pd.DataFrame:
    """Table 1, with the same percentages from Table 2 where it has them."""
    infected = published("cameroon-infected").query("level == 'district'")
    infected["from Table 2"] = 1e5 * infected["thousands"] / PUBLISHED_POPULATION
    recomputed = infected[["species", "basis", "from Table 2"]]
    table = published("cameroon-prevalence").rename(columns={"percent": "published"})
    return table.merge(recomputed, how="left")


def _against_truth(totals: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for species, truth in DATASETS["simulated-districts"].truth.items():
        for method in ("bayes", "ml", "observed"):
            row = pick(totals, "infected", method, species=species, level="district")
            figures = map(round, (row["estimate"], row["lower"], row["upper"], truth))
            rows.append((species, method, *figures))
    return pd.DataFrame(rows, columns=["species", "method", "infected", "lower", "upper", "truth"])


def _arithmetic(stated: pd.DataFrame) -> list[Finding]:
    claims = {
        _SCHOOL_ONLY: "School data alone overestimate the number infected by up to {:g}%.",
        _AGGREGATION: "Aggregating districts' data biases the total by up to {:g}%.",
    }
    found = []
    for cause, claim in claims.items():
        rows = stated[stated["bias of"] == cause]
        ours = rows["recomputed"].abs() if cause == _AGGREGATION else rows["recomputed"]
        gap = (ours - rows["published"]).abs().max()
        each = ", ".join(f"{it.recomputed:+.1f}% for {it.species}" for it in rows.itertuples())
        words = (
            f"Table 2 gives {each}: at most {gap:.2f} points from the text. This checks the "
            "arithmetic alone."
        )
        verdict = Verdict.AGREES if gap <= 1 else Verdict.DISAGREES
        found.append(Finding(claim.format(rows["published"].max()), words, verdict))
    return found


def _reliability(national: pd.DataFrame, example: pd.DataFrame) -> list[Finding]:
    linear, best = (
        national[national["basis"] == it].set_index("species") for it in ("linear", "best fit")
    )
    change = 100 * (best["published"] / linear["published"] - 1).abs()
    slight = change <= _SLIGHT
    apart = (linear["lower"] > best["upper"]) | (best["lower"] > linear["upper"])
    widths = example.assign(width=example["upper"] - example["lower"]).pivot_table(
        "width", "species", "method"
    )
    wider = " and ".join(f"{it:.1f}" for it in widths["bayes"] / widths["ml"])
    return [
        Finding(
            "The linear and the best logistic model give only slightly different estimates.",
            f"In Table 1 they lie within {_SLIGHT:g}% of each other for {slight.sum()} of "
            f"{len(slight)} species. For {change.idxmax()} they differ by {change.max():.0f}%.",
            Verdict.AGREES
            if slight.all()
            else Verdict.PARTLY
            if slight.any()
            else Verdict.DISAGREES,
        ),
        Finding(
            "The narrow confidence intervals show that the estimates are reliable.",
            f"The paper's own two models have intervals that do not overlap for {apart.sum()} of "
            f"{len(apart)} species. Such intervals also leave out the scatter between places and "
            "the error in the fitted sites' school prevalence: with those, our two simulated "
            f"species' intervals are {wider} times as wide.",
            Verdict.DISAGREES if apart.any() else Verdict.UNDECIDED,
        ),
    ]


def _errata() -> list[str]:
    table = published("cameroon-infected").query("basis == 'linear'")
    both = table[table["species"].str.startswith("Schistosoma") & (table["level"] == "district")]
    total, half = both["thousands"].sum(), math.hypot(*(both["upper"] - both["lower"]) / 2)
    mansoni = table[table["species"] == "Schistosoma mansoni"].set_index("level")["thousands"]
    region, country = (
        100 * (mansoni[it] / mansoni["district"] - 1) for it in ("region", "country")
    )
    printed, lower, upper = PUBLISHED_SCHISTOSOMES
    return [
        f"The text gives {printed:,} thousand with either schistosome, from {lower:,} to "
        f"{upper:,}. Table 2's intervals combine to {total - half:,.0f} to {total + half:,.0f}.",
        "The French and Spanish summaries put the bias for Schistosoma mansoni down to national "
        f"aggregation. In Table 2 it is {region:+.0f}% by region, and {country:+.0f}% nationally.",
    ]
