"""Microfilariae taken up by mosquitoes (Pichon, Prod'hon & Rivière 1975).

Each experiment's counts are geometric unless another family is asked for. Where donors' densities
are known, the experiments' means follow

    mean = effective_volume[species] × d₀/V × (density/d₀)^slope × exp(scatter × z),

with V the volume that density is counted in, d₀ the densities' geometric mean, and z normal.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError, listing
from parabayes._types import Bools, Floats, Ints, Tensor
from parabayes.data.counts.table import Counts
from parabayes.models.backend import namespace
from parabayes.models.counts import graph
from parabayes.models.counts.design import Zeros
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood, Location
from parabayes.models.counts.model import CountModel
from parabayes.models.ingestion.specification import Ingestion
from parabayes.models.model import Tuning
from parabayes.models.pooling import pooled
from parabayes.models.priors import Default, Prior

_REGRESSION = {
    "slope": Default("Normal(mu=1, sigma=1)", "real", "the slope of log uptake on log density"),
    "effective_volume": Default(
        "LogNormal(mu=1, sigma=2)", "positive", "each species' uptake over density, at d₀"
    ),
    "scatter": Default("HalfNormal(sigma=0.5)", "positive", "the sd of log uptake about the line"),
}
_OTHERS = {"other_mean": Default(graph.ANY_MEAN, "positive", "the uptake where density is unknown")}


@dataclass(frozen=True)
class Regression:
    """The experiments whose donor's density is known."""

    known: Bools
    density: Floats
    species: Ints
    names: tuple[str, ...]
    """The species that have a density."""
    volume: float

    @property
    def reference(self) -> float:
        return float(np.exp(np.log(self.density).mean()))

    def line(self, effective_volume: Tensor, slope: Tensor, density: Floats | float) -> Tensor:
        """The log of the median uptake."""
        at_reference = namespace(slope).log(effective_volume * self.reference / self.volume)
        return at_reference + slope * np.log(density / self.reference)


class IngestionModel(CountModel):
    specification: Ingestion

    @classmethod
    def zeros(cls, specification: Any) -> Zeros:
        return "truncated" if specification.truncate else "complete"

    def _location(self, zeros: Zeros) -> Location:
        return "mean"

    @cached_property
    def regression(self) -> Regression | None:
        used = self.likelihood.design.table
        density = _densities(used)
        if not (known := np.isfinite(density)).any():
            return None
        species = np.array(species_of(used), object)[known]
        names = tuple(dict.fromkeys(species))
        at = np.array([names.index(it) for it in species])
        return Regression(known, density[known], at, names, self.specification.density_volume)

    def check(self) -> None:
        table = self.table
        for column, plural in {"density": "densities", "species": "species"}.items():
            if column in table.varying:
                raise InputError(
                    f"{table.source}: an experiment has two {plural}. Give each experiment one, or "
                    f"split them with --column group=group+{column}."
                )
        names, density = np.array(table.groups, object), _densities(table)
        if len(wrong := names[density <= 0]):
            raise InputError(
                f"{table.source}: the density must be above 0, and is not for {listing(wrong)}. "
                "Leave it empty where it is not known."
            )
        if len(unnamed := names[np.isfinite(density) & (np.array(species_of(table)) == "")]):
            raise InputError(f"{table.source}: the species is missing for {listing(unnamed)}.")
        super().check()

    @property
    def defaults(self) -> dict[str, Default]:
        if (regression := self.regression) is None:
            return super().defaults
        others = {} if regression.known.all() else _OTHERS
        return graph.shape_defaults(self.likelihood) | _REGRESSION | others

    def graph(self) -> Any:
        if (regression := self.regression) is None:
            return super().graph()
        return graph.build(
            self.likelihood, self.priors, lambda *given: _log_means(regression, *given)
        )

    @property
    def start(self) -> Mapping[str, Any]:
        start = dict(super().start)
        if regression := self.regression:
            volumes = start["mean"][regression.known] * regression.volume / regression.density
            start["effective_volume"] = np.median(volumes)
            start["other_mean"] = start["mean"][~regression.known]
        return start

    @property
    def tuning(self) -> Tuning:
        # With few experiments, the line is known only as well as the scatter about it.
        return Tuning(target_accept=0.95)

    @property
    def description(self) -> str:
        return "ingestion, " + super().description


def species_of(table: Counts) -> tuple[str, ...]:
    return table.traits.get("species", ("all",) * len(table.groups))


def _densities(table: Counts) -> Floats:
    return np.array(
        [float(it or "nan") for it in table.traits.get("density", [""] * len(table.groups))]
    )


def _log_means(
    regression: Regression, likelihood: Likelihood, priors: Mapping[str, Prior]
) -> Tensor:
    import pymc as pm

    known, guide, groups = (
        regression.known,
        guide_of(likelihood),
        np.array(likelihood.design.groups, object),
    )
    model = pm.modelcontext(None)
    model.add_coords({"species": regression.names, "experiment": list(groups[known])})
    volume = priors["effective_volume"].variable("effective_volume", dims="species")
    slope, scatter = (priors[name].variable(name) for name in ("slope", "scatter"))
    line = regression.line(volume[regression.species], slope, regression.density)
    likeness = {"guess": guide.guess[known, 0], "precision": guide.precision[known, 0]}
    log_means = pooled("mean_offset", line, scatter, **likeness, dims="experiment")
    if known.all():
        return log_means
    model.add_coord("other", list(groups[~known]))
    others = pm.math.log(priors["other_mean"].variable("other_mean", dims="other"))
    order = np.r_[np.flatnonzero(known), np.flatnonzero(~known)]
    return pm.math.concatenate([log_means, others])[np.argsort(order)]


MODEL = IngestionModel
