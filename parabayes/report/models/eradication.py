"""The figures of a report on an eradication run."""

from parabayes.inference.runs.run import Run
from parabayes.report.document import Picture
from parabayes.report.figures.eradication import eradication_paths, fitted_series


def pictures(run: Run) -> list[Picture]:
    return [
        Picture(
            fitted_series(run),
            "The surveys and the fitted curve. A grey bar holds 95% of the results that the model "
            "expects of a survey of that size, scatter included.",
        ),
        Picture(
            eradication_paths(run),
            "Prevalence after the last survey, if α and τ stay as fitted, and if α is cut further. "
            "Lines are medians, and bands hold 95%.",
        ),
    ]
