"""The runs, and the section that they make."""

import pandas as pd

from parabayes.data.bundled.catalogue import published
from parabayes.data.counts.table import select_groups
from parabayes.inference.checks.comparison import compare
from parabayes.inference.counts.analysis import count_likelihood
from parabayes.models.counts.specification import Complete
from parabayes.models.ingestion.specification import Ingestion
from parabayes.report import blocks
from parabayes.report.blocks import checked, pooled, summarised
from parabayes.report.document import Block, Fold, Picture, Section, Tabulation
from parabayes.report.figures.aggregation import k_forest
from parabayes.report.figures.frequencies import rootogram
from parabayes.report.figures.ingestion import uptake
from parabayes.report.models import counts
from parabayes.report.models.ingestion import UPTAKE
from parabayes.studies import laws, printed
from parabayes.studies.ingestion import claims, genera, worked
from parabayes.studies.workbench import Workbench

_WIDER = {"scatter": "HalfNormal(sigma=2)"}


def study(bench: Workbench) -> Section:
    free = bench.fit("ingestion", Ingestion(family="nb"), "ingestion")
    geometric = bench.fit("ingestion-geometric", Ingestion(), "ingestion")
    poisson = bench.fit("ingestion-poisson", Ingestion(family="poisson"), "ingestion")
    cut = bench.fit("ingestion-truncated", Ingestion(family="nb", truncate=True), "ingestion")
    elsewhere = bench.fit("ingestion-elsewhere", Ingestion(family="nb"), "ingestion-elsewhere")
    wider = bench.fit("ingestion-wider-prior", Ingestion(priors=_WIDER), "ingestion")
    table = count_likelihood(free).design.table
    three = laws.classical(Complete(), select_groups(table, worked.THREE))
    tables = ("ingestion", "ingestion-elsewhere")
    own, others = (laws.classical(Complete(k="separate"), it) for it in tables)
    over_poisson, elsewhere_over_poisson = (
        laws.ml_leads(*(laws.ml_fit(Complete(family=law), it) for law in ("geometric", "poisson")))
        for it in tables
    )
    over_log_normal = laws.over_log_normal("ingestion")
    aedes, culex = (genera.Genus.of(it, table) for it in ("Aedes", "Culex"))
    tests = worked.chi_squares(pd.concat([own, others]))
    figures = worked.figures(three)
    sources = tests.groupby("counts_of")["experiment"].unique()
    results = summarised(geometric)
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
    is_geometric: list[Block] = [
        Tabulation("evidence", evidence, "The evidence on k = 1, with one k for each set"),
        Tabulation("genera", genera.table(aedes, culex), "Each genus, by maximum likelihood"),
        Tabulation(
            "leads",
            laws.leads_table(Poisson=over_poisson, log_normal=over_log_normal),
            "Leads in log-likelihood: of the geometric over the Poisson, and on the positives of "
            "the negative binomial over the log-normal",
        ),
        *blocks.comparison(
            comparison[~comparison["quantity"].isin(["k", "detection"])], "families"
        ),
    ]
    recomputed: list[Block] = [
        Tabulation("summaries", worked.summaries(free), "The paper's Table 1, recomputed"),
        Tabulation(
            "k-by-experiment",
            printed.beside_published(published("ingestion-estimates"), own),
            "The paper's Table 2, recomputed",
        ),
        Tabulation("worked-examples", figures, "The paper's Table 3, recomputed"),
        Tabulation(
            "chi-squares",
            tests,
            "The annexes' tests of fit. The paper's pooling of classes is lost, so ours differs. "
            "It matches Crans's counts to their printed means, and we fit their classes. For "
            "Culicoides it prints the terms of χ², which we add up.",
        ),
    ]
    regression: list[Block] = [
        Tabulation(
            "regression",
            pooled(results, "slope", "scatter", "effective_volume"),
            "The regression. Effective volumes are in mm³.",
        ),
        Tabulation("results", results, "All results under the geometric law", folded=True),
    ]
    checks: list[Block] = [
        Picture(rootogram(geometric), f"The geometric law. {counts.ROOTOGRAM}"),
        *blocks.checks(geometric, "ingestion"),
        *blocks.priors(free, "ingestion"),
    ]
    return Section(
        name="ingestion",
        title="Ingestion by mosquitoes (Pichon, Prod'hon & Rivière 1975)",
        notice="An experiment is named for its mosquito and its donor. AA is Aedes aegypti, AP "
        "Aedes polynesiensis, and CP Culex pipiens fatigans.",
        findings=[
            claims.geometric(free),
            genera.whatever_the_species([aedes, culex], checked(geometric)),
            genera.lost_aedes(aedes),
            genera.spared_culex(culex, aedes),
            claims.against_poisson(over_poisson),
            claims.against_log_normal(over_log_normal),
            claims.one_donor(own),
            claims.only_density(geometric, wider),
            *(
                claims.elsewhere(str(source), list(groups), others, elsewhere_over_poisson)
                for source, groups in sources.items()
            ),
            worked.common_k(figures, three),
            worked.tests_of_fit(tests),
        ],
        blocks=[
            Picture(
                k_forest(free, reference=1),
                "The geometric law has k = 1. Maximum likelihood takes each experiment alone.",
            ),
            Picture(uptake(geometric), UPTAKE + " Density is per 20 mm³."),
            Fold("Is uptake geometric?", is_geometric),
            Fold("The paper's tables", recomputed),
            Fold("Uptake and density", regression),
            Fold("Checks, priors and method", checks),
            *printed.closing(
                "ingestion",
                "ingestion",
                "ingestion-estimates",
                "ingestion-chi-squares",
                figures=figures,
            ),
        ],
    )
