"""The model of repeated samples, applied to a table."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes._types import Floats, Tensor
from parabayes.data.repeated.read import read_slides_with
from parabayes.data.repeated.table import Slides
from parabayes.models.backend import require_observed
from parabayes.models.counts.graph import ANY_MEAN
from parabayes.models.counts.specification import formulas_of
from parabayes.models.families import family_named
from parabayes.models.linear.formula import Formula, is_formula, wanted_by
from parabayes.models.linear.model import LinearModel, Variables
from parabayes.models.linear.predictor import Predictor, by_group
from parabayes.models.linear.system import System
from parabayes.models.linear.terms import with_bases
from parabayes.models.priors import Default
from parabayes.models.repeated.cells import Cells, Design
from parabayes.models.repeated.specification import Repeated

_DEFAULTS = {
    "mean": Default(ANY_MEAN, "positive", "a typical carrier's mean count on one slide"),
    "k_sample": Default("LogNormal(mu=0.5, sigma=2)", "positive", "k between a host's samples"),
    "k_slide": Default("LogNormal(mu=1.5, sigma=2)", "positive", "k between a sample's slides"),
    "true_negative": Default("Beta(alpha=1, beta=1)", "unit", "the share of true negatives"),
}
_SPREADS = {"mean": 2.0, "true_negative": 1.5}
_CRUDE = {"k_sample": 0.0, "k_slide": 1.0, "true_negative": -1.0}


class RepeatedModel(LinearModel[Repeated, Slides]):
    kind = Slides

    @classmethod
    def read(cls, specification: Repeated, data: Any, **reading: Any) -> Slides:
        formulas = formulas_of(specification).values()
        table = read_slides_with(data, wanted_by(formulas), **reading)
        known = with_bases(table.covariates, formulas, np.ones(len(table.hosts)))
        return table if known is table.covariates else replace(table, covariates=known)

    @cached_property
    def cells(self) -> Cells:
        """A level that the design cannot identify is left out."""
        chosen, table = self.specification, self.table
        samples = table.sample[-1] + 1
        levels = {
            "mean": True,
            "host": True,
            "k_sample": samples > len(table.hosts),
            "k_slide": len(table.count) > samples and chosen.slide_law == "nb",
            "true_negative": chosen.true_negative is not None,
        }
        return Cells(
            table,
            tuple(filter(levels.get, levels)),
            lognormal=chosen.family != "nb",
            unit_volume=chosen.unit_volume or float(table.volume.min()),
        )

    @cached_property
    def system(self) -> System:
        cells, [shape] = self.cells, family_named(self.specification.family).shapes
        formulas = formulas_of(self.specification)
        formulas |= {"mean": by_group(formulas["mean"], cells.covariates), "host": formulas["k"]}
        if self.specification.true_negative == "hierarchical":
            formulas["true_negative"] = by_group(Formula(), cells.covariates)
        defaults = _DEFAULTS | {"host": shape.default}
        predictors = tuple(
            Predictor(
                name=shape.name if level == "host" else level,
                default=defaults[level],
                spread_prior=f"HalfNormal(sigma={_SPREADS.get(level, 0.5):g})",
                formula=formulas.get(level, Formula()),
                covariates=cells.covariates,
                hosts=cells.hosts,
            )
            for level in cells.levels
        )
        mean = (self.table.count.sum() + 0.5) / cells.volume.sum()
        crude = _CRUDE | {"mean": np.log(mean), "host": np.log(shape.start)}
        starts = tuple(crude[it] for it in cells.levels)
        return System(predictors, cells.log_likelihood, starts, cells.gradient)

    def check(self) -> None:
        table = self.table
        if not table.count.any():
            raise InputError(f"{table.source}: there are no positive counts, so nothing to fit.")
        super().check()

    def observe(self, variables: list[Variables]) -> None:
        """Each slide's `count`. Its log density is that of the whole survey."""
        import pymc as pm
        import pytensor.tensor as pt

        cells, counts = self.cells, self.table.count
        pm.modelcontext(None).add_coord("slide", range(len(counts)))

        def logp(value: Tensor, linear: Tensor, _: Tensor) -> Tensor:
            require_observed(value, counts)
            own = cells.named([linear[at] for at in range(len(variables))])
            return (cells.hosts * cells.patterns.log_probability(own)).sum()

        def random(linear: Floats, _: Any, rng: np.random.Generator, size: Any = None) -> Any:
            draws, each = linear.shape[:-2] if size is None else size, linear.shape[-2:]
            points = np.broadcast_to(linear, (*draws, *each)).reshape(-1, *each)
            return np.reshape([cells.draw(it, rng) for it in points], (*draws, -1))

        rows = [own.in_cells(it) for own, it in zip(variables, self.system.predictors, strict=True)]
        pm.CustomDist(
            "count",
            pt.stack([pt.broadcast_to(it, cells.hosts.shape) for it in rows]),
            pt.constant(self.table.sample),
            logp=logp,
            random=random,
            signature="(p,c),(n)->(n)",
            dtype="int64",
            observed=counts,
            dims="slide",
        )

    def figures(self, linear: Floats, above: float | None) -> dict[str, Floats]:
        """Detection and prevalence are for one slide of the unit volume."""
        if above is not None:
            raise InputError("--above does not apply to the repeated model.")
        cells, (mean, host, *_) = self.cells, self.system.predictors
        found = {mean.name: np.exp(linear[0]), host.name: np.exp(linear[1])}
        carriers = cells.carriers(linear)
        detection = cells.detection(linear, [Design(1, 1)], 1.0)[..., 0]
        found["prevalence"] = carriers * detection
        if "true_negative" in cells.levels:
            found |= {"detection": detection, "true_negative": 1 - carriers}
            found["abundance"] = carriers * found["mean"]
        return found

    @property
    def description(self) -> str:
        chosen, levels = self.specification, self.cells.levels
        said = [f"repeated samples, {'lognormal' if self.cells.lognormal else 'gamma'} hosts"]
        said += ["gamma samples"] * ("k_sample" in levels)
        if "k_slide" in levels:
            said.append("negative binomial slides")
        else:
            said.append("Poisson slides" if chosen.slide_law == "poisson" else "one slide a sample")
        options = {"log mean": chosen.mean, f"log {self.system.predictors[1].name}": chosen.k}
        said += [f"{name} {it}" for name, it in options.items() if is_formula(it)]
        said += [f"hierarchical {self.system.predictors[1].name}"] * (chosen.k == "hierarchical")
        if negative := chosen.true_negative:
            said.append("true negatives" + f" {negative}" * is_formula(negative))
        return ", ".join(said)

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"unit_volume": self.cells.unit_volume}


MODEL = RepeatedModel
