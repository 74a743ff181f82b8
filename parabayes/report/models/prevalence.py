"""The figures of a report on a prevalence run."""

from parabayes.inference.prevalence.curves import USUAL_SHARES
from parabayes.inference.runs.run import Run
from parabayes.report.document import Picture
from parabayes.report.figures.prevalence import school_against_community


def pictures(run: Run) -> list[Picture]:
    preschool, school, adult = (f"{it:.0%}" for it in USUAL_SHARES)
    caption = (
        "Prevalence in pre-school children, in adults and in the whole community, against that in "
        f"schoolchildren. The community is {preschool} pre-school, {school} school-aged and "
        f"{adult} adult. The bands are for true prevalence, so the sites, which have sampling "
        "error too, may lie outside them."
    )
    return [Picture(school_against_community(run), caption)]
