"""The figures of a run of a count model."""

from parabayes.inference.counts.analysis import count_likelihood
from parabayes.inference.runs.run import Run, draws_of
from parabayes.report.document import Picture
from parabayes.report.figures import aggregation, detection, frequencies

FOREST = "The posterior beside the classical estimates, which take each group alone."
DENSITY = "Where the likelihood is flat, the posterior follows the prior."
ROOTOGRAM = (
    "The survey against its replicates. Up to one class in twenty falls outside its band by chance."
)
LOG_PROBIT = "On these axes a log-normal law is a straight line."
NOMOGRAM = "What the carriers' mean implies for a survey's positives, with 95% bands."
ZEROS = "The zeros to expect with another volume, or another efficiency, with 95% bands."
CONCENTRATION = "The density of concentration among carriers. Below about 1, it is extrapolated."


def fit_pictures(run: Run) -> list[Picture]:
    family, found = count_likelihood(run).design.family, []
    if family.shapes:
        found.append(Picture(aggregation.k_forest(run), FOREST))
        if draws_of(run)[family.shapes[0].name][0].size == 1:
            found.append(Picture(aggregation.k_density(run), DENSITY))
    found.append(Picture(frequencies.rootogram(run), ROOTOGRAM))
    return found


def pictures(run: Run) -> list[Picture]:
    design, found = count_likelihood(run).design, fit_pictures(run)
    family, zeros = design.family, design.zeros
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
