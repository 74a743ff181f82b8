"""The figures of a run of counts with formulas."""

from parabayes.inference.linear.bands import bands
from parabayes.inference.runs.run import Run, analysis_of
from parabayes.report.document import Picture
from parabayes.report.figures import frequencies, regression
from parabayes.report.models.counts import ROOTOGRAM

FOREST = "Coefficients with 95% intervals. A number's is for a change of one sd, which is stated."
CURVES = (
    "Each effect with its 95% band, averaged over the survey's hosts. A point is the mean count in "
    "a band of the covariate, adjusted for the other terms."
)
RESIDUALS = "Residuals by covariate. A pattern that leaves the grey bars calls for another term."


def pictures(run: Run) -> list[Picture]:
    fit = [Picture(frequencies.rootogram(run), ROOTOGRAM)]
    if not bands(analysis_of(run).model.system):
        return fit
    return [
        Picture(regression.effect_curves(run), CURVES),
        Picture(regression.coefficient_forest(run), FOREST),
        Picture(regression.residual_bands(run), RESIDUALS),
        *fit,
    ]
