"""A finished fit."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from parabayes._types import Draws
from parabayes.inference.analysis import Analysis, analysis
from parabayes.inference.diagnostics import Diagnostics
from parabayes.inference.results import INTERVAL, Results
from parabayes.inference.settings import Settings
from parabayes.models.specification import Specification


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run:
    """A posterior, with all that is needed to read it, check it and repeat it.

    Runs come from `fit` and `open_run`.
    """

    specification: Specification[Any]
    table: Any
    settings: Settings
    diagnostics: Diagnostics
    priors: Mapping[str, str]
    """Every prior as it was used, defaults included."""
    versions: Mapping[str, str]
    idata: xr.DataTree
    """The draws, laid out for ArviZ."""

    @property
    def seed(self) -> int:
        return self.settings.seed

    @cached_property
    def warnings(self) -> list[str]:
        """What to know before relying on this run."""
        cautions = self._analysis().cautions(self._draws)
        return [*self.diagnostics.warnings, *self.table.warnings, *cautions]

    def summary(self, *, interval: float = INTERVAL, **questions: Any) -> pd.DataFrame:
        """The posterior beside the classical estimates, as a results table.

        Keywords ask further questions, such as `k_above=0.3`. The table's `attrs` hold its
        `notes`, its `warnings` and the `diagnostics`.
        """
        study = self._analysis(**questions)
        results = Results(interval, warnings=list(self.warnings))
        results.extend(study.posterior(self._draws, interval))
        results.extend(study.beside(interval))
        results.align()
        results.notes += [*self.table.notes, *self._provenance()]
        return results.frame(**self._labels())

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file. It appears whole, or not at all."""
        from parabayes.inference.storage import save_run

        save_run(self, path)

    def __repr__(self) -> str:
        return f"<Run {self._title()!r}, seed {self.seed}. {self.diagnostics}>"

    def _repr_html_(self) -> str:
        summary = self.summary()
        pooled = summary[summary["group"].isna()].dropna(axis=1, how="all")
        lines = [*(f"Warning: {it}" for it in summary.attrs["warnings"]), *self._provenance()]
        return (
            f"<p><b>{html.escape(self._title())}</b></p>"
            + pooled.to_html(index=False, na_rep="", float_format="{:.4g}".format, border=0)
            + "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        )

    @cached_property
    def _draws(self) -> Draws:
        return self._flat("posterior")

    def _flat(self, group: str) -> Draws:
        return {
            str(name): it.to_numpy().reshape(-1, *it.shape[2:])
            for name, it in self.idata[group].data_vars.items()
        }

    def _analysis(self, **questions: Any) -> Analysis[Any, Any]:
        return analysis(self.specification, self.table, **questions)

    def _title(self) -> str:
        return f"{self.table.source}: {self.specification._describe(self.table)}"

    def _labels(self) -> dict[str, Any]:
        """The `attrs` of any results table that rests on this run."""
        diagnostics = self.diagnostics.to_dict() | {"seed": self.seed}
        return {"title": self._title(), "diagnostics": diagnostics}

    def _provenance(self) -> list[str]:
        it = self.settings
        return [
            "Priors: "
            + "; ".join(f"{name} ~ {prior}" for name, prior in self.priors.items())
            + ".",
            f"NUTS, {it.chains} × {it.draws:,} draws after {it.tune:,}, target acceptance "
            f"{it.target_accept:g}, seed {it.seed}. {self.diagnostics}",
        ]
