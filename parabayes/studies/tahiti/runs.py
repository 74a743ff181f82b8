"""The runs on Tahiti that the study of true negatives reads too."""

from parabayes.inference.runs.run import Run
from parabayes.models.counts.specification import Truncated
from parabayes.studies.printed import in_text
from parabayes.studies.workbench import Workbench

PUBLISHED_K = float(in_text("tahiti")["k"])


def common(bench: Workbench) -> Run:
    return bench.fit("tahiti", Truncated(), "tahiti")


def sichel(bench: Workbench) -> Run:
    return bench.fit("tahiti-sichel", Truncated(family="sichel"), "tahiti")


def volumes(bench: Workbench) -> Run:
    return bench.fit("tahiti-blood-volumes", Truncated(k="separate"), "blood-volumes")
