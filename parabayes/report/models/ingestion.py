"""The figures of a run of the ingestion model."""

from parabayes.inference.runs.run import Run, analysis_of
from parabayes.report.document import Picture
from parabayes.report.figures.ingestion import uptake
from parabayes.report.models.counts import fit_pictures

UPTAKE = "Mean uptake against the donor's density, with each species' line and its 95% band."


def pictures(run: Run) -> list[Picture]:
    line = [Picture(uptake(run), UPTAKE)] if analysis_of(run).model.regression else []
    return fit_pictures(run) + line
