"""A model of counts with formulas, applied to a table."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from parabayes._limits import HOSTS_WITH_COVARIATES
from parabayes._types import Floats
from parabayes.data.counts.hosts import Hosts, without_covariates
from parabayes.data.covariates import GROUP
from parabayes.models.counts.design import host_figures
from parabayes.models.counts.graph import ANY_MEAN
from parabayes.models.counts.model import CountModel
from parabayes.models.counts.specification import CountSpecification, formulas_of
from parabayes.models.linear.formula import Formula, is_formula
from parabayes.models.linear.model import LinearModel, Variables
from parabayes.models.linear.predictor import Predictor, by_group
from parabayes.models.linear.system import System
from parabayes.models.model import model_of
from parabayes.models.priors import Default
from parabayes.models.regression.cells import Cells

_MEAN = Default(ANY_MEAN, "positive", "the mean of a typical host")
_NEGATIVE = Default("Beta(alpha=1, beta=1)", "unit", "a typical host's chance of being no carrier")
_PARAMETERS = {"mean": "log mean", "k": "log k", "true_negative": "logit of the true negatives"}


class RegressionModel(LinearModel[CountSpecification, Hosts]):
    kind = Hosts

    @classmethod
    def read(cls, specification: CountSpecification, data: Any, **reading: Any) -> Any:
        return CountModel.read(specification, data, **reading)

    @cached_property
    def plain(self) -> CountModel:
        """Of the same hosts, with no formula and a common k."""
        chosen = self.specification
        options: dict[str, Any] = {"mean": None, "priors": {}, "k_spread": None}
        options |= {
            it: "common" for it in ("k", "true_negative") if isinstance(getattr(chosen, it, 0), str)
        }
        found = model_of(replace(chosen, **options), without_covariates(self.table))
        assert isinstance(found, CountModel)
        return found

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.table, self.plain.likelihood.design)

    @cached_property
    def system(self) -> System:
        formulas, covariates = formulas_of(self.specification), self.cells.covariates
        formulas["mean"] = by_group(formulas["mean"], covariates)
        if getattr(self.specification, "true_negative", None) == "hierarchical":
            formulas["true_negative"] = by_group(Formula(), covariates)
        return self._system(formulas)

    @cached_property
    def unadjusted(self) -> System:
        """With the same groups and random intercepts, and no other term."""
        formulas = {}
        for name, it in zip(self._options, self.system.predictors, strict=True):
            formulas[name] = Formula(random=it.formula.random)
            if name != "k" and any(atom.columns == [GROUP] for atom in it.formula.atoms):
                formulas[name] = formulas[name].with_factor(GROUP)
        return self._system(formulas)

    def check(self) -> None:
        HOSTS_WITH_COVARIATES.enforce(self.table.hosts, self.table.source)
        self.plain.check()
        super().check()

    def observe(self, variables: list[Variables]) -> None:
        from parabayes.models.regression.observed import observe

        observe(self.cells, self.system, variables)

    def figures(self, linear: Floats, above: float | None) -> dict[str, Floats]:
        return host_figures(self.cells.plain, self.cells.parameters(linear), above)

    @property
    def description(self) -> str:
        chosen, said = self.specification, [self.plain.description.removesuffix(", common k")]
        for name, words in _PARAMETERS.items():
            if is_formula(given := getattr(chosen, name, None)):
                said.append(f"{words} {given}")
            elif name == "k" and isinstance(given, str) and given != "common":
                said.append(f"k {given.replace(':', ' ')}")
        return ", ".join(said)

    @property
    def options(self) -> dict[str, Any]:
        return super().options | {"unit_volume": self.cells.plain.unit_volume}

    @property
    def _options(self) -> list[str]:
        """The one that gives each predictor its formula."""
        design = self.cells.plain
        negative = ["true_negative"] * (design.zeros == "inflated")
        return ["mean", *["k"] * len(design.family.shapes), *negative]

    def _system(self, formulas: dict[str, Formula]) -> System:
        cells, design = self.cells, self.cells.plain
        low, high = cells.classes.low, cells.classes.high
        total = cells.classes.total(np.where(np.isinf(high), 2 * low, (low + high) / 2)).sum()
        exposure = cells.hosts @ cells.design.volume / design.unit_volume * design.efficiency
        own = [("mean", _MEAN, 2.0, float(np.log((total + 0.5) / exposure)))]
        own += [
            (it.name, it.default, 0.5, np.log(it.start) if it.positive else it.start)
            for it in design.family.shapes
        ]
        own += [("true_negative", _NEGATIVE, 1.5, -1.0)] * (design.zeros == "inflated")
        predictors = tuple(
            Predictor(
                name=name,
                default=default,
                spread_prior=f"HalfNormal(sigma={spread:g})",
                formula=formulas[option],
                covariates=cells.covariates,
                hosts=cells.hosts,
            )
            for option, (name, default, spread, _) in zip(self._options, own, strict=True)
        )
        return System(predictors, cells.log_likelihood, tuple(float(it[3]) for it in own))


MODEL = RegressionModel
