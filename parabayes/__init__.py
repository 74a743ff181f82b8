"""Bayesian analysis of parasite surveys.

The names in `__all__` are the public interface, and they stay. Each is imported when it is first
used, so that nothing pays for PyMC until it samples.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parabayes import dynamics, plots
    from parabayes._errors import InputError, ParabayesWarning
    from parabayes.data.by_age import read_by_age
    from parabayes.data.counts import Counts
    from parabayes.data.datasets import load
    from parabayes.data.districts import read_districts
    from parabayes.data.read import read_counts, read_summaries
    from parabayes.data.series import read_series
    from parabayes.inference.batch.running import batch
    from parabayes.inference.calibration.study import calibrate
    from parabayes.inference.checks.check import check, check_prior
    from parabayes.inference.checks.comparison import compare
    from parabayes.inference.counts.planning import plan
    from parabayes.inference.eradication.forecast import forecast
    from parabayes.inference.fitting import classical, fit
    from parabayes.inference.prevalence.burden import burden
    from parabayes.inference.run import Run
    from parabayes.inference.simulation import simulate
    from parabayes.inference.storage import open_run
    from parabayes.models.counts.specifications import Complete, Truncated, ZeroInflated
    from parabayes.models.eradication import Eradication
    from parabayes.models.ingestion import Ingestion
    from parabayes.models.prevalence import Prevalence
    from parabayes.report.runs import write_report
    from parabayes.studies.reanalysis import reanalyse

__all__ = [
    "Complete", "Counts", "Eradication", "Ingestion", "InputError", "ParabayesWarning",
    "Prevalence", "Run", "Truncated", "ZeroInflated", "batch", "burden", "calibrate", "check",
    "check_prior", "classical", "compare", "dynamics", "fit", "forecast", "load", "open_run",
    "plan", "plots", "read_by_age", "read_counts", "read_districts", "read_series",
    "read_summaries", "reanalyse", "simulate", "write_report",
]  # fmt: skip

_HOMES = {
    "_errors": ("InputError", "ParabayesWarning"),
    "data.by_age": ("read_by_age",),
    "data.counts": ("Counts",),
    "data.datasets": ("load",),
    "data.districts": ("read_districts",),
    "data.read": ("read_counts", "read_summaries"),
    "data.series": ("read_series",),
    "inference.batch.running": ("batch",),
    "inference.calibration.study": ("calibrate",),
    "inference.checks.check": ("check", "check_prior"),
    "inference.checks.comparison": ("compare",),
    "inference.counts.planning": ("plan",),
    "inference.eradication.forecast": ("forecast",),
    "inference.fitting": ("classical", "fit"),
    "inference.prevalence.burden": ("burden",),
    "inference.run": ("Run",),
    "inference.simulation": ("simulate",),
    "inference.storage": ("open_run",),
    "models.counts.specifications": ("Complete", "Truncated", "ZeroInflated"),
    "models.eradication": ("Eradication",),
    "models.ingestion": ("Ingestion",),
    "models.prevalence": ("Prevalence",),
    "report.runs": ("write_report",),
    "studies.reanalysis": ("reanalyse",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
