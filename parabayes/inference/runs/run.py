"""A finished fit."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Draws
from parabayes.inference.analysis import Analysis, analysis
from parabayes.inference.draws import thinned
from parabayes.inference.results import INTERVAL, Results, for_notebook
from parabayes.inference.runs import storage
from parabayes.inference.sampling.diagnostics import too_deep
from parabayes.models.model import model_of

_RECOMPUTED = 5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run(storage.Record):
    """A posterior, with all that is needed to read it, check it and repeat it.

    Runs come from `fit` and `open_run`.
    """

    @property
    def seed(self) -> int:
        return self.settings.seed

    @cached_property
    def warnings(self) -> list[str]:
        """What to know before relying on this run."""
        cautions = analysis_of(self).cautions(draws_of(self))
        deepest = too_deep(self.idata["sample_stats"]["maxdepth_reached"].to_numpy())
        sampling = [*spoilage(self), *self.diagnostics.warnings, *deepest]
        return [*sampling, *self.table.warnings, *cautions]

    def summary(self, *, interval: float = INTERVAL, **questions: Any) -> pd.DataFrame:
        """The posterior beside the classical estimates, as a results table.

        Keywords ask further questions, such as `k_above=0.3`. The table's `attrs` hold its
        `notes`, its `warnings` and the `diagnostics`.
        """
        study = analysis_of(self, **questions)
        results = Results(interval, warnings=list(self.warnings))
        results.extend(study.posterior(draws_of(self), interval))
        results.extend(study.beside(interval))
        results.align()
        results.notes += [*self.table.notes, *provenance(self)]
        return results.frame(**labels_of(self))

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file. It appears whole, or not at all."""
        storage.save(self, path)

    def __repr__(self) -> str:
        return f"<Run {title_of(self)!r}, seed {self.seed}. {self.diagnostics}>"

    def _repr_html_(self) -> str:
        summary = self.summary()
        return for_notebook(summary[summary["group"].isna()], provenance(self))


type RunSource = Run | str | PathLike[str]


def open_run(path: str | PathLike[str]) -> Run:
    """A saved run. Nothing is sampled again, and PyMC is not imported."""
    return Run(**storage.read(path))


def as_run(run: RunSource) -> Run:
    """A run, or the one saved at a path."""
    if isinstance(run, str | PathLike):
        return open_run(run)
    if not isinstance(run, Run):
        raise InputError(f"Give a run, or the path of a saved one, not {run!r}.")
    return run


def draws_of(run: Run, group: str = "posterior") -> Draws:
    return {
        str(name): it.to_numpy().reshape(-1, *it.shape[2:])
        for name, it in run.idata[group].data_vars.items()
    }


def analysis_of(run: Run, **questions: Any) -> Analysis[Any]:
    return analysis(run.specification, run.table, **questions)


def spoilage(run: Run) -> list[str]:
    """A warning, if the likelihood that the sampler saw is not the model's."""
    stored = thinned(draws_of(run, "log_likelihood"), _RECOMPUTED)
    again = analysis_of(run).recomputed(thinned(draws_of(run), _RECOMPUTED))
    for name in again.keys() & stored.keys():
        seen = stored[name].reshape(len(again[name]), -1).sum(axis=1)
        if (np.isfinite(again[name]) & ~np.isclose(seen, again[name], 1e-6, 1e-3)).any():
            return [
                f"This run is spoiled: the log-likelihood that it was sampled with ({seen[0]:,.2f} "
                f"at its first draw) is not its model's ({again[name][0]:,.2f}). Fit it again. In "
                "parabayes 0.1.0 one family could run another's compiled code."
            ]
    return []


def title_of(run: Run) -> str:
    return model_of(run.specification, run.table).title


def labels_of(run: Run) -> dict[str, Any]:
    """The `attrs` of any results table that rests on this run."""
    diagnostics = run.diagnostics.to_dict() | {"seed": run.seed}
    return {"title": title_of(run), "diagnostics": diagnostics}


def provenance(run: Run) -> list[str]:
    it = run.settings
    return [
        "Priors: " + "; ".join(f"{name} ~ {prior}" for name, prior in run.priors.items()) + ".",
        f"NUTS, {it.chains} × {it.draws:,} draws after {it.tune:,}, target acceptance "
        f"{it.target_accept:g}, seed {it.seed}. {run.diagnostics}",
    ]
