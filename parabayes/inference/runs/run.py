"""A finished fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from parabayes._errors import InputError
from parabayes._types import Draws
from parabayes.inference.analysis import Analysis, analysis
from parabayes.inference.draws import thinned
from parabayes.inference.results import INTERVAL, Results
from parabayes.inference.runs import storage
from parabayes.inference.runs.remarks import Remarks, spared
from parabayes.inference.sampling.diagnostics import too_deep
from parabayes.inference.versions import code_name, versions
from parabayes.inference.words.findings import of_fit
from parabayes.inference.words.notebook import for_notebook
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
        found = [*self.diagnostics.warnings, *remarks_of(self).warnings]
        with spared("The check of the sampler's work", found):
            found[:0] = spoilage(self)
            found += too_deep(self.idata["sample_stats"]["maxdepth_reached"].to_numpy())
        found += self.table.warnings
        with spared("The check of what the data leave open", found):
            found += analysis_of(self).cautions(draws_of(self))
        return found

    def summary(self, *, interval: float = INTERVAL, **questions: Any) -> pd.DataFrame:
        """The posterior beside the classical estimates, as a results table.

        Keywords ask further questions, such as `k_above=0.3`. The table's `attrs` hold its
        `findings`, its `notes`, its `warnings` and the `diagnostics`.
        """
        study = analysis_of(self, **questions)
        results = Results(interval, warnings=list(self.warnings))
        results.extend(study.posterior(draws_of(self), interval))
        results.extend(study.beside(interval))
        results.align()
        results.notes += [*self.table.notes, *provenance(self)]
        frame = results.frame(**labels_of(self))
        frame.attrs["findings"] = of_fit(frame, study.subject)
        return frame

    def to_arviz(
        self,
        *,
        var_names: str | Sequence[str] | None = None,
        draws: int | None = None,
        pointwise: bool = True,
    ) -> xr.DataTree:
        """A `DataTree` on which ArviZ's functions work as they are, with one observation a host.

        A host in a class of counts is shown by the class's lowest. In a prevalence model an
        observation is a site, and in a series a survey. `var_names` are any of `idata`'s posterior,
        by default the interpretable ones. `draws` is how many of each chain to keep: by default
        all, if they fit in memory. With `pointwise=False` the observations are left out.
        """
        from parabayes.inference.runs.for_arviz import to_arviz

        for reason in spoilage(self) if pointwise else ():
            raise InputError(f"{reason} Pass pointwise=False for the parameters alone.")
        return to_arviz(self, var_names, draws, pointwise)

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
    return storage.stacked(run.idata.children[group])


def analysis_of(run: Run, **questions: Any) -> Analysis[Any]:
    return analysis(run.specification, run.table, **questions)


def spoilage(run: Run) -> list[str]:
    """A warning, if the likelihood that the sampler saw is not the model's."""
    stored = thinned(draws_of(run, "log_likelihood"), _RECOMPUTED)
    again = analysis_of(run).recomputed(thinned(draws_of(run), _RECOMPUTED))
    for name in again.keys() & stored.keys():
        seen = stored[name].reshape(len(again[name]), -1).sum(axis=1)
        if (np.isfinite(again[name]) & ~np.isclose(seen, again[name], 1e-6, 1e-3)).any():
            if extension := remarks_of(run).extension:
                return [
                    f"{extension}.build changed the likelihood of {name}, so checks and "
                    "cross-validation, which use the standard one, cannot be made."
                ]
            return [
                f"This run is spoiled: the log-likelihood that it was sampled with ({seen[0]:,.2f} "
                f"at its first draw) is not its model's ({again[name][0]:,.2f}). Fit it again. In "
                "parabayes 0.1.0 one family could run another's compiled code."
            ]
    return []


def remarks_of(run: Run) -> Remarks:
    return Remarks.from_attrs(run.idata["posterior"].attrs)


def title_of(run: Run) -> str:
    title, extension = model_of(run.specification, run.table).title, remarks_of(run).extension
    return f"{title}, extended by {extension}" if extension else title


def labels_of(run: Run) -> dict[str, Any]:
    """The `attrs` of any results table that rests on this run."""
    diagnostics = run.diagnostics.to_dict() | {"seed": run.seed}
    return {"title": title_of(run), "diagnostics": diagnostics}


def provenance(run: Run) -> list[str]:
    it, then, now = run.settings, code_name(run.versions), code_name(versions())
    older = f"Sampled by older or other code, parabayes {then}, and summarised by {now}."
    return [
        "Priors: " + "; ".join(f"{name} ~ {prior}" for name, prior in run.priors.items()) + ".",
        f"NUTS, {it.chains} × {it.draws:,} draws after {it.tune:,}, target acceptance "
        f"{it.target_accept:g}, seed {it.seed}. {run.diagnostics}",
        *([older] if then != now else []),
    ]
