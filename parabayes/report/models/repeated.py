"""The figures of a run of repeated samples."""

from parabayes.inference.repeated.planning import plan_designs
from parabayes.inference.results import INTERVAL
from parabayes.inference.runs.run import Run
from parabayes.report.document import Picture
from parabayes.report.figures.repeated import host_totals, sampling_designs

_TOTALS = "The survey against its replicates. Up to one class in twenty falls outside by chance."


def pictures(run: Run) -> list[Picture]:
    choice = plan_designs(run, None, None, None, INTERVAL).attrs["notes"][0]
    return [Picture(sampling_designs(run), choice), Picture(host_totals(run), _TOTALS)]
