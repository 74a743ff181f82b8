"""The figures of a run of a count model."""

from parabayes.inference.counts.analysis import count_problem
from parabayes.inference.run import Run
from parabayes.models.ingestion import Ingestion
from parabayes.report.document import Picture
from parabayes.report.figures import aggregation, detection, frequencies
from parabayes.report.figures.ingestion import uptake

FOREST = "The posterior beside the classical estimates, which take each group alone."
DENSITY = "Where the likelihood is flat, the posterior follows the prior."
ROOTOGRAM = (
    "The survey against its replicates. Up to one class in twenty falls outside its band by chance."
)
LOG_PROBIT = "On these axes a log-normal law is a straight line."
NOMOGRAM = "What the carriers' mean implies for a survey's positives, with 95% bands."
ZEROS = "The zeros to expect with another volume, or another efficiency, with 95% bands."
CONCENTRATION = "The density of concentration among carriers. Below about 1, it is extrapolated."
UPTAKE = "Mean uptake against the donor's density, with each species' line and its 95% band."


def pictures(run: Run) -> list[Picture]:
    problem, found = count_problem(run), []
    family, zeros = problem.design.family, problem.design.zeros
    if family.shapes:
        found.append(Picture(aggregation.k_forest(run), FOREST))
        if run._draws[family.shapes[0].name][0].size == 1:
            found.append(Picture(aggregation.k_density(run), DENSITY))
    found.append(Picture(frequencies.rootogram(run), ROOTOGRAM))
    if isinstance(run.specification, Ingestion):
        if run.specification._regression(run.table):
            found.append(Picture(uptake(run), UPTAKE))
        return found
    if zeros == "truncated":
        found.append(Picture(frequencies.log_probit(run), LOG_PROBIT))
    if family.has_zeros:
        found += [
            Picture(detection.nomogram(run), NOMOGRAM),
            Picture(detection.zeros_by_volume(run), ZEROS),
        ]
    if family.concentration and zeros == "inflated":
        found.append(Picture(detection.concentration(run), CONCENTRATION))
    return found
