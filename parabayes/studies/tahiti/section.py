"""The runs, and the section that they make."""

import pandas as pd

from parabayes.data.bundled.catalogue import published
from parabayes.inference.checks.comparison import compare
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.results import Results, pick
from parabayes.inference.runs.run import Run
from parabayes.models.counts.specification import Truncated
from parabayes.report import blocks
from parabayes.report.blocks import checked, pooled, summarised
from parabayes.report.document import Block, Fold, Heading, Picture, Section, Tabulation, Text
from parabayes.report.figures.aggregation import k_density, k_forest
from parabayes.report.figures.detection import nomogram
from parabayes.report.figures.diagnostics import ranks
from parabayes.report.figures.frequencies import log_probit, rootogram
from parabayes.report.models import counts
from parabayes.studies import laws, printed
from parabayes.studies.evidence import Interval
from parabayes.studies.tahiti import exponent, families, runs, worked
from parabayes.studies.tahiti.runs import PUBLISHED_K
from parabayes.studies.tahiti.second_drop import SecondDrop
from parabayes.studies.workbench import Workbench


def study(bench: Workbench) -> Section:
    common = runs.common(bench)
    hierarchical = bench.fit("tahiti-hierarchical", Truncated(k="hierarchical"), "tahiti")
    period = bench.fit("tahiti-by-period", Truncated(k="by:period"), "tahiti")
    trend = bench.fit("tahiti-trend", Truncated(k="trend"), "tahiti")
    summaries = bench.fit("tahiti-summaries", Truncated(), "tahiti-summaries")
    volumes = runs.volumes(bench)
    by_family = {
        "negative binomial": common,
        "Sichel": runs.sichel(bench),
        "Poisson-lognormal": bench.fit(
            "tahiti-poisson-lognormal", Truncated(family="poisson-lognormal"), "tahiti"
        ),
    }
    by_sharing = compare(
        {"common": common, "hierarchical": hierarchical, "period": period, "trend": trend}
    )
    classical, paper = laws.classical(Truncated(), "tahiti"), Truncated(k=PUBLISHED_K)
    fixed = pd.concat([laws.classical(paper, it) for it in ("tahiti", "blood-volumes")])
    tests, figures = families.chi_squares(fixed), worked.figures(fixed, classical)
    efficiencies, drop = worked.efficiencies(), SecondDrop.of(volumes)
    over_log_normal = laws.over_log_normal("tahiti")
    over_log_series = laws.ml_leads(
        laws.ml_fit(paper, "tahiti"), laws.ml_fit(Truncated(family="log-series"), "tahiti")
    )
    pooled_k: list[Block] = [
        Tabulation("pooled-k", _pools(common, classical), "One k for all 11 surveys"),
        Picture(k_density(common, reference=PUBLISHED_K), "One k for all 11 surveys."),
        Tabulation(
            "k-by-survey",
            printed.beside_published(published("tahiti-estimates"), classical),
            "The paper's Table 1, recomputed",
            folded=True,
        ),
        Tabulation(
            "efficiencies",
            efficiencies,
            "The paper's Table 6, recomputed: efficiency against maximum likelihood, in percent",
            folded=True,
        ),
        Tabulation("results", summarised(common), "All results with a common k", folded=True),
    ]
    varying: list[Block] = [
        Tabulation("sharing", _sharing(hierarchical, period, trend), "Three ways to let k vary"),
        *blocks.comparison(
            by_sharing[~by_sharing["quantity"].isin(["k", "detection"])], "sharing-comparison"
        ),
        Tabulation(
            "blood-volumes",
            _rows(summarised(volumes), "k", "homogeneity_p"),
            "k in 20, 40 and 60 mm³ of blood",
        ),
        Tabulation(
            "second-drop",
            drop.table(),
            "Positives at Iripau with two drops, with 95% predictive intervals. The shared law "
            "is Pichon's, and the independent law Grenfell's.",
        ),
    ]
    other_laws: list[Block] = [
        Picture(
            log_probit(common, families.VAIRAO),
            f"The paper's Figs. 3 and 1. {counts.LOG_PROBIT} The paper's point is that single "
            "villages curve away from it, and that pooling villages hides the curve.",
        ),
        Tabulation(
            "chi-squares",
            tests,
            "The paper's tests of fit, for laws matched to each survey. Its pooling of classes is "
            "lost, so ours differs.",
        ),
        Tabulation(
            "expected",
            worked.frequencies(),
            f"The paper's Tables 2 to 4: hosts observed, and expected with k = {PUBLISHED_K} (NB) "
            "and under the log-normal, which we fit by maximum likelihood",
            folded=True,
        ),
        Tabulation(
            "leads",
            laws.leads_table(log_normal=over_log_normal, log_series=over_log_series),
            f"Leads in log-likelihood: of a free k over the log-normal, and of k = {PUBLISHED_K} "
            "over the log-series",
            folded=True,
        ),
        *blocks.comparison(compare(by_family), "families"),
    ]
    missed: list[Block] = [
        Tabulation(
            "missed",
            _missed_table(by_family),
            "Carriers whom the smear missed, under each family",
            across="run",
        ),
        Picture(nomogram(common), f"The paper's Fig. 4, at our k. {counts.NOMOGRAM}"),
        Tabulation("worked-examples", figures, "The figures in the paper's text", folded=True),
    ]
    checks: list[Block] = [
        Picture(rootogram(common), counts.ROOTOGRAM),
        *blocks.checks(common, "tahiti"),
        Picture(ranks(common), "Chains that agree are level."),
        *blocks.priors(common, "tahiti"),
    ]
    return Section(
        name="tahiti",
        title="Counts in blood, and their common k (Pichon et al. 1980)",
        findings=[
            exponent.value(common, hierarchical),
            exponent.across_villages(common, hierarchical),
            exponent.with_endemic_level(trend),
            exponent.after_treatment(period, trend),
            exponent.with_volume(volumes),
            drop.finding(),
            families.against_log_normal(over_log_normal, by_family),
            families.against_log_series(over_log_series),
            families.missed(by_family),
            families.log_normal_rejected(tests),
            families.not_rejected(tests, fixed, common.table.groups),
            worked.best_method(efficiencies),
            printed.arithmetic(
                f"The hand methods pool to the printed k, and k = {PUBLISHED_K} gives the printed "
                "detection rates and nomogram.",
                "Results; Discussion; Fig. 4",
                figures,
            ),
        ],
        blocks=[
            Picture(
                k_forest(hierarchical, reference=PUBLISHED_K),
                f"A k for each survey, partially pooled. {counts.FOREST}",
            ),
            *_why_methods_differ(common, summaries),
            Fold("The pooled k", pooled_k),
            Fold("Does k vary?", varying),
            Fold("Other laws", other_laws),
            Fold("Carriers missed", missed),
            Fold("Checks, priors and method", checks),
            *printed.closing(
                "tahiti",
                "tahiti",
                "tahiti-estimates",
                "tahiti-chi-squares",
                "tahiti-frequencies",
                "blood-volumes",
                "efficiencies",
                figures=figures,
            ),
        ],
    )


def _rows(results: pd.DataFrame, *quantities: str) -> pd.DataFrame:
    return results[results["quantity"].isin(quantities)]


def _pools(common: Run, classical: pd.DataFrame) -> pd.DataFrame:
    results = Results()
    for method in worked.POOLED_BY:
        results.add("k", "published", printed.in_text("tahiti")[method], estimator=method)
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
            "Method C reads k from a survey's mean and its share of ones. The fit to the whole "
            f"tables expects {expected:.0f} ones, and there are {seen:.0f} (a replicate has as "
            f"many with probability {pick(checks, 'ppp_ones')['estimate']:.2f}). "
            f"{'Fewer' if seen < expected else 'More'} ones mean a "
            f"{'higher' if seen < expected else 'lower'} k. Given only the figures that method C "
            f"uses, the Bayesian fit puts k at {Interval.of(summaries, 'k'):3}. If the counts were "
            "negative binomial, both routes would estimate the same k."
        ),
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
