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
    Fold,
    Picture,
    Section,
    Tabulation,
    Text,
)
from parabayes.report.figures.burden import burden_bars, district_bars
from parabayes.report.models.prevalence import pictures
from parabayes.studies import printed, verdicts
from parabayes.studies.evidence import REACH, Difference
from parabayes.studies.workbench import Workbench

_SCHOOL_ONLY, _AGGREGATION = "school data alone", "aggregation"
_CAUSES = {"school": _SCHOOL_ONLY, "aggregation": _AGGREGATION}
"""By their keys among the figures of the text, which gives those of aggregation without a sign."""


def study(bench: Workbench) -> Section:
    name = "prevalence-simulated"
    run = bench.fit(name, Prevalence(), "simulated-by-age")
    with warnings.catch_warnings(action="ignore", category=ParabayesWarning):
        totals = burden(run, "simulated-districts", age_shares=USUAL_SHARES)
    stated, national, example = biases(), prevalences(), _against_truth(totals)
    tables: list[Block] = [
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
    ]
    simulated: list[Block] = [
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
    ]
    return Section(
        name="prevalence",
        title="From schools to the community (Brooker, Donnelly & Guyatt 2000)",
        notice="The paper left no data, and its equations are lost. We check the arithmetic of "
        "its printed tables, and show the method on simulated data. Nothing here is a refit of "
        "Cameroon.",
        findings=[
            *_arithmetic(stated),
            _choice_of_model(national, stated),
            _reliability(national, example),
        ],
        blocks=[
            Fold("The paper's tables", tables),
            Fold("The method, on a simulated country", simulated),
            *printed.closing("prevalence", "cameroon-infected", figures=_schistosomes()),
        ],
    )


def biases() -> pd.DataFrame:
    """Those in the paper's text, beside the same worked out from its Table 2."""
    table = published("cameroon-infected").set_index(["species", "basis", "level"])["thousands"]
    rows = []
    text = printed.text_figures("prevalence").filter(like=": ", axis=0)
    for key, stated, step in text[["value", "step"]].itertuples():
        prefix, species = key.split(": ")
        cause = _CAUSES[prefix]
        modelled = table.sort_index()[species, "linear"]
        compared = table.sort_index()[species, "school"][["district"]]
        if cause == _AGGREGATION:
            compared = modelled.drop("district")
        change = 100 * (compared / modelled["district"] - 1)
        level = change.abs().idxmax()
        rows.append((cause, species, level, stated, change[level], step))
    return pd.DataFrame(
        rows, columns=["bias of", "species", "level", "published", "recomputed", "rounded to"]
    )


def prevalences() -> pd.DataFrame:
    """Table 1, with the same percentages from Table 2 where it has them."""
    infected = published("cameroon-infected").query("level == 'district'")
    infected["from Table 2"] = (
        1e5 * infected["thousands"] / printed.in_text("prevalence")["population"]
    )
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
        each = ", ".join(f"{it.recomputed:+.1f}% for {it.species}" for it in rows.itertuples())
        found.append(
            Finding(
                claim.format(rows["published"].max()),
                "Results; Table 2",
                f"Table 2 gives {each}.".replace("-", "−"),
                verdicts.reproduced(verdicts.matches(rows["published"], ours, rows["rounded to"])),
            )
        )
    return found


def _by_model(national: pd.DataFrame) -> list[pd.DataFrame]:
    """Table 1's linear and best logistic estimates, with the standard errors of their intervals."""
    table = national.assign(sd=(national["upper"] - national["lower"]) / (2 * REACH))
    return [table[table["basis"] == it].set_index("species") for it in ("linear", "best fit")]


def _choice_of_model(national: pd.DataFrame, stated: pd.DataFrame) -> Finding:
    """The yardstick is the paper's: the least bias for which it calls an aggregation unsuitable."""
    matters = stated.loc[stated["bias of"] == _AGGREGATION, "published"].min()
    linear, best = _by_model(national)
    scale = 100 / linear["published"]
    gaps = scale * (best["published"] - linear["published"])
    sds = scale * (best["sd"] ** 2 + linear["sd"] ** 2) ** 0.5
    changes = {name: Difference(gaps[name], sds[name]) for name in linear.index}
    each = ", ".join(f"{it:.0f} for {name}" for name, it in changes.items())
    slight = verdicts.every(
        verdicts.within(it.interval, -matters, matters) for it in changes.values()
    )
    return Finding(
        "The linear and the best logistic model give only slightly different estimates.",
        "Table 1; Discussion",
        f"In percent of the linear estimate, the logistic one differs by {each}. The SEs take the "
        f"two as independent. The paper itself counts a bias of {matters:g}% as one that matters.",
        verdicts.on_paper(slight),
    )


def _reliability(national: pd.DataFrame, example: pd.DataFrame) -> Finding:
    linear, best = _by_model(national)
    apart = (linear["lower"] > best["upper"]) | (best["lower"] > linear["upper"])
    widths = example.assign(width=example["upper"] - example["lower"]).pivot_table(
        "width", "species", "method"
    )
    wider = " and ".join(f"{it:.1f}" for it in widths["bayes"] / widths["ml"])
    return Finding(
        "The narrow confidence intervals show that the estimates are reliable.",
        "Summary; Discussion",
        f"The paper's own two models have intervals that do not overlap for {apart.sum()} of "
        f"{len(apart)} species. On our two simulated species, allowing for the scatter between "
        f"places and for error in school prevalence makes such intervals {wider} times as wide.",
        verdicts.refuted(bool(apart.any())),
    )


def _schistosomes() -> pd.DataFrame:
    """The text's total for both, with its interval."""
    table = published("cameroon-infected").query("basis == 'linear' and level == 'district'")
    both = table[table["species"].str.startswith("Schistosoma")]
    total, half = both["thousands"].sum(), math.hypot(*(both["upper"] - both["lower"]) / 2)
    found = {"": total, " lower": total - half, " upper": total + half}
    return printed.worked("prevalence", {f"schistosomes{end}": it for end, it in found.items()})
