"""Pichon et al. 1980: microfilariae in blood follow a truncated negative binomial with k = 0.3."""

import numpy as np
import pandas as pd

from parabayes._numbers import figure, percent, span, with_interval
from parabayes.data.bundled.catalogue import load, published
from parabayes.inference.analysis import analysis
from parabayes.inference.checks.comparison import compare, is_clear
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.results import INTERVAL, Results, pick
from parabayes.inference.runs.run import Run, draws_of
from parabayes.models.counts.specification import Truncated
from parabayes.report import blocks
from parabayes.report.blocks import checked, pooled, summarised
from parabayes.report.document import (
    Block,
    Finding,
    Heading,
    Picture,
    Section,
    Tabulation,
    Text,
    Verdict,
)
from parabayes.report.figures.aggregation import k_density, k_forest
from parabayes.report.figures.detection import nomogram
from parabayes.report.figures.diagnostics import ranks
from parabayes.report.figures.frequencies import log_probit, rootogram
from parabayes.report.models import counts
from parabayes.studies.common import (
    beside_published,
    errata,
    holds,
    lead,
    p_value,
    with_error,
)
from parabayes.studies.workbench import Workbench

PUBLISHED_K = 0.3
_PUBLISHED_POOLS = {"moments": 0.21, "brass": 0.18, "method-c": 0.30}
_SIGNIFICANT = 0.05


def study(bench: Workbench) -> Section:
    common = bench.fit("tahiti", Truncated(), "tahiti")
    hierarchical = bench.fit("tahiti-hierarchical", Truncated(k="hierarchical"), "tahiti")
    period = bench.fit("tahiti-by-period", Truncated(k="by:period"), "tahiti")
    trend = bench.fit("tahiti-trend", Truncated(k="trend"), "tahiti")
    summaries = bench.fit("tahiti-summaries", Truncated(), "tahiti-summaries")
    volumes = bench.fit("tahiti-blood-volumes", Truncated(k="separate"), "blood-volumes")
    families = {
        "negative binomial": common,
        "Sichel": bench.fit("tahiti-sichel", Truncated(family="sichel"), "tahiti"),
        "Poisson-lognormal": bench.fit(
            "tahiti-poisson-lognormal", Truncated(family="poisson-lognormal"), "tahiti"
        ),
    }
    classical = _classical(Truncated(), "tahiti")
    by_family = compare(families)
    by_sharing = compare(
        {"common": common, "hierarchical": hierarchical, "period": period, "trend": trend}
    )
    tests = _chi_squares()
    return Section(
        name="tahiti",
        title="Counts in blood, and their common k (Pichon et al. 1980)",
        findings=[
            _is_it_0_3(common),
            _is_it_common(common, hierarchical),
            _after_treatment(period, trend),
            _with_volume(volumes),
            _against_log_normal(common, families),
            _missed(families),
        ],
        blocks=[
            Heading("The pooled k"),
            Picture(
                k_forest(hierarchical, reference=PUBLISHED_K),
                f"A k for each survey, partially pooled. {counts.FOREST}",
            ),
            Tabulation("pooled-k", _pools(common, classical), "One k for all 11 surveys"),
            Picture(
                k_density(common, reference=PUBLISHED_K),
                "One k for all 11 surveys.",
            ),
            Tabulation(
                "k-by-survey",
                beside_published(published("tahiti-estimates"), classical),
                "The paper's Table 1, recomputed",
                folded=True,
            ),
            Tabulation("results", summarised(common), "All results with a common k", folded=True),
            *_why_methods_differ(common, summaries),
            Heading("Does k vary?"),
            Tabulation(
                "sharing", _sharing(hierarchical, period, trend), "Three ways to let k vary"
            ),
            *blocks.comparison(
                by_sharing[~by_sharing["quantity"].isin(["k", "detection"])], "sharing-comparison"
            ),
            Tabulation(
                "blood-volumes",
                _rows(summarised(volumes), "k", "homogeneity_p"),
                "k in 20, 40 and 60 mm³ of blood",
            ),
            Heading("Other families"),
            Picture(
                log_probit(common),
                f"{counts.LOG_PROBIT} The paper's point is that single villages curve away from "
                "it, and that pooling villages with different means hides the curve.",
            ),
            Tabulation(
                "chi-squares",
                tests,
                "The paper's tests of fit, for laws matched to each survey. Its pooling of classes "
                "is lost, so ours differs.",
            ),
            *blocks.comparison(by_family, "families"),
            Heading("Carriers missed"),
            Tabulation(
                "missed",
                _missed_table(families),
                "Carriers whom the smear missed, under each family",
                across="run",
            ),
            Picture(nomogram(common), f"The paper's nomogram, at our k. {counts.NOMOGRAM}"),
            Heading("Checks of the common k"),
            *blocks.checks(common, "tahiti"),
            Picture(ranks(common), "Chains that agree are level."),
            Heading("Priors and method"),
            *blocks.priors(common, "tahiti"),
            *errata(
                "tahiti", "tahiti-estimates", "tahiti-chi-squares", "blood-volumes", "efficiencies"
            ),
        ],
    )


def _classical(specification: Truncated, name: str) -> pd.DataFrame:
    return analysis(specification, load(name)).classical(INTERVAL).frame()


def _rows(results: pd.DataFrame, *quantities: str) -> pd.DataFrame:
    return results[results["quantity"].isin(quantities)]


def _is_it_0_3(run: Run) -> Finding:
    k, ml, method_c = (pick(summarised(run), "k", it) for it in ("bayes", "ml", "method-c"))
    above = (draws_of(run)["k"] > PUBLISHED_K).mean()
    return Finding(
        f"k is about {PUBLISHED_K}.",
        f"From the whole tables, k is {with_interval(k)}, and maximum likelihood gives "
        f"{figure(ml['estimate'], digits=3)}. The probability that it exceeds {PUBLISHED_K} is "
        f"{'below 0.001' if above < 0.001 else figure(above, digits=2)}. The paper's own method C, "
        f"recomputed, gives {with_interval(method_c)}.",
        Verdict.AGREES if holds(k, PUBLISHED_K) else Verdict.DISAGREES,
    )


def _is_it_common(common: Run, hierarchical: Run) -> Finding:
    p, results = (
        pick(summarised(common), "homogeneity_p", "ml")["estimate"],
        summarised(hierarchical),
    )
    differs, new = p < _SIGNIFICANT, pick(results, "k_new")
    return Finding(
        "One k serves every village.",
        f"The surveys differ {'more' if differs else 'no more'} than chance allows ({p_value(p)}). "
        f"Letting k vary, its median is {with_interval(pick(results, 'k'))}, and a new village's "
        f"would lie from {span(new['lower'], new['upper'], digits=2)}.",
        Verdict.DISAGREES
        if p < _SIGNIFICANT / 10
        else Verdict.PARTLY
        if differs
        else Verdict.AGREES,
    )


def _after_treatment(period: Run, trend: Run) -> Finding:
    levels, slope = summarised(period), pick(summarised(trend), "k_slope")
    before, after = (pick(levels, "k", level=it) for it in ("before", "after"))
    gap = lead(compare({"period": period, "trend": trend}), "period", "trend")
    changed = not holds(pick(levels, "k_ratio", level="after"), 1)
    confounded = not is_clear(*gap) or gap[0] < 0
    verdict = (
        Verdict.AGREES if not changed else Verdict.UNDECIDED if confounded else Verdict.DISAGREES
    )
    return Finding(
        "Mass treatment leaves k unchanged.",
        f"k is {with_interval(before)} before treatment and {with_interval(after)} after. But the "
        "later "
        f"surveys are also the lighter ones, and log k has a slope of {with_interval(slope, 2)} on "
        "the log "
        f"mean. The two accounts differ in elpd by {with_error(gap)}, so the data "
        f"{'can' if is_clear(*gap) else 'cannot'} tell treatment from the mean.",
        verdict,
    )


def _with_volume(run: Run) -> Finding:
    results = summarised(run)
    p = pick(results, "homogeneity_p", "ml")["estimate"]
    each = [
        f"{with_interval(pick(results, 'k', group=group), 2)} in {volume:g} mm³"
        for group, volume in zip(run.table.groups, np.unique(run.table.volume), strict=True)
    ]
    return Finding(
        "The volume of blood leaves k unchanged.",
        f"k is {', '.join(each)} ({p_value(p)} for one k). The test is weak: the first two samples "
        "are of the same people, and the third is from another island.",
        Verdict.AGREES if p >= _SIGNIFICANT else Verdict.DISAGREES,
    )


def _against_log_normal(common: Run, families: dict[str, Run]) -> Finding:
    alone = _classical(Truncated(k="separate"), "tahiti")
    ratio = pick(alone, "log_likelihood", "ml")["estimate"]
    ratio -= pick(alone, "log_normal_log_likelihood", "ml")["estimate"]
    tests = alone[(alone["quantity"] == "chi2_p") & (alone["method"] == "ml")].dropna(
        subset="group"
    )
    rejected = (tests["estimate"] < _SIGNIFICANT).groupby(tests["family"]).sum()
    words, survives = [], True
    for name, run in list(families.items())[1:]:
        gap = lead(compare({"nb": common, name: run}), "nb", name)
        survives &= gap[0] > 0 or not is_clear(*gap)
        words.append(f"{'leads' if gap[0] > 0 else 'trails'} the {name} by {with_error(gap)}")
    return Finding(
        "The truncated negative binomial describes the counts better than the log-normal.",
        f"With two parameters a survey, its log-likelihood is {abs(ratio):.1f} "
        f"{'above' if ratio > 0 else 'below'} the log-normal's. The χ² test rejects it in "
        f"{rejected['nb']} of the {tests['group'].nunique()} surveys, and the log-normal in "
        f"{rejected['log-normal']}. Of the families that the paper did not try, in elpd it "
        f"{', and '.join(words)}.",
        Verdict.DISAGREES if ratio < 0 else Verdict.AGREES if survives else Verdict.PARTLY,
    )


def _missed(families: dict[str, Run]) -> Finding:
    printed = published("tahiti-chi-squares").dropna().iloc[0]
    group, rows = printed["group"], {name: summarised(run) for name, run in families.items()}
    missed = {name: pick(it, "missed", group=group) for name, it in rows.items()}
    rates = [pick(it, "detection")["estimate"] for it in rows.values()]
    apart = max(it["lower"] for it in missed.values()) > min(it["upper"] for it in missed.values())
    agrees = holds(next(iter(missed.values())), printed["missed"])
    return Finding(
        f"The smear missed {printed['missed']:.0f} carriers at {group}.",
        "It missed "
        + ", ".join(f"{with_interval(it, 2)} under the {name}" for name, it in missed.items())
        + ". Over all surveys the families put detection between "
        + f"{percent(min(rates), 2)} and {percent(max(rates), 2)}.",
        Verdict.UNDECIDED if apart else Verdict.AGREES if agrees else Verdict.DISAGREES,
    )


def _pools(common: Run, classical: pd.DataFrame) -> pd.DataFrame:
    results = Results()
    for method, value in _PUBLISHED_POOLS.items():
        results.add("k", "published", value, estimator=method)
        row = pick(classical, "k", method)
        results.add("k", "recomputed", *row[["estimate", "sd", "lower", "upper"]], estimator=method)
    for method, column in {"ml": "recomputed", "bayes": "bayes"}.items():
        row = pick(summarised(common), "k", method)
        results.add(
            "k", column, *row[["estimate", "sd", "lower", "upper"]], estimator="the whole tables"
        )
    return results.frame()


def _why_methods_differ(common: Run, summaries: Run) -> list[Block]:
    checks = checked(common)
    seen, expected = (pick(checks, "ones", it)["estimate"] for it in ("observed", "bayes"))
    return [
        Heading("Why method C and the likelihood differ"),
        Text(
            "Method C reads k from two figures of a survey: its mean, and its share of ones. The "
            "fit to "
            f"the whole tables expects {expected:.0f} ones, and there are {seen:.0f} (a replicate "
            "has as "
            f"many with probability {pick(checks, 'ppp_ones')['estimate']:.2f}). "
            f"{'Fewer' if seen < expected else 'More'} ones mean a "
            f"{'higher' if seen < expected else 'lower'} k. "
            f"Given only the figures that method C uses, the Bayesian fit puts k at "
            f"{with_interval(pick(summarised(summaries), 'k'))}. If the counts were negative "
            "binomial, "
            "both routes would estimate the same k."
        ),
        Picture(rootogram(common), counts.ROOTOGRAM),
    ]


def _sharing(*runs: Run) -> pd.DataFrame:
    names = ("k", "k_spread", "k_new", "k_ratio", "k_lower", "k_slope", "levels_p", "trend_p")
    tables = [
        pooled(summarised(run), *names).assign(fit=count_likelihood(run).sharing.mode)
        for run in runs
    ]
    table = pd.concat(tables).query("method != 'method-c'")
    return table[[*table.columns[:8], "fit", "level"]]


def _missed_table(families: dict[str, Run]) -> pd.DataFrame:
    tables = [
        _rows(summarised(run), "missed").query("method == 'bayes'").assign(run=name)
        for name, run in families.items()
    ]
    return pd.concat(tables)


def _chi_squares() -> pd.DataFrame:
    """At k = 0.3 and for the log-series, the law with the printed mean, as in the paper."""
    fits = {
        "nb": pd.concat(
            [_classical(Truncated(k=PUBLISHED_K), it) for it in ("tahiti", "blood-volumes")]
        ),
        "log-series": _classical(Truncated(family="log-series"), "tahiti"),
    }
    fits["log-normal"], rows = fits["nb"], []
    for row in published("tahiti-chi-squares").to_dict("records"):
        family, group = row["family"], row["group"]
        method = "ml" if family == "log-normal" else "moments"
        ours = [
            pick(fits[family], it, method, group, family=family)["estimate"]
            for it in ("chi2", "chi2_df", "chi2_p")
        ]
        rows.append(
            [
                group,
                f"k = {PUBLISHED_K}" if family == "nb" else family,
                row["chi2"],
                row["df"],
                *ours,
            ]
        )
    return pd.DataFrame(
        rows, columns=["survey", "law", "published_χ²", "published_df", "χ²", "df", "p"]
    )
