"""The figures of a run on summaries of sites."""

from parabayes.inference.runs.run import Run, draws_of
from parabayes.report.document import Picture
from parabayes.report.figures.aggregation import k_forest
from parabayes.report.figures.sites import prevalence_curve
from parabayes.report.models.counts import FOREST

CURVE = (
    "Prevalence against the mean. The band is for true values, so the sites, which have sampling "
    "error too, may lie outside it."
)


def pictures(run: Run) -> list[Picture]:
    found = [Picture(prevalence_curve(run), CURVE)]
    return [*found, Picture(k_forest(run), FOREST)] if "k" in draws_of(run) else found
