"""One linear predictor: an intercept, fixed terms and random intercepts, with their priors."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from parabayes._errors import InputError, listing
from parabayes._types import Draws, Floats, Ints, Tensor
from parabayes.data.covariates import GROUP, Covariates
from parabayes.models.backend import namespace
from parabayes.models.linear.formula import Formula
from parabayes.models.linear.terms import Terms
from parabayes.models.pooling import LEAST_TO_POOL
from parabayes.models.priors import Default

_EFFECT = 2.5
"""The prior sd of the change in a predictor between two levels, or over two sds of a number."""
_COLLINEAR = 1e-6
"""Of a column's sd, what the earlier columns must leave unexplained."""


@dataclass(frozen=True, eq=False)
class Factor:
    """A random intercept."""

    columns: tuple[str, ...]
    codes: Ints
    """Each cell's position in `levels`."""
    levels: tuple[str, ...]

    @classmethod
    def of(cls, columns: tuple[str, ...], covariates: Covariates) -> "Factor":
        parts = [covariates[it].as_factor() for it in columns]
        distinct, codes = distinct_rows([it.values for it in parts])
        levels = tuple(":".join(it.levels[int(it.values[row])] for it in parts) for row in distinct)
        return cls(columns, codes, levels)

    @property
    def label(self) -> str:
        return f"(1|{':'.join(self.columns)})"

    def within(self, other: "Factor") -> Ints | None:
        """Each level's level of the other, if this factor is nested in it."""
        outer = np.zeros(len(self.levels), np.int64)
        outer[self.codes] = other.codes
        return outer if (outer[self.codes] == other.codes).all() else None

    def matches(self, other: "Factor") -> bool:
        return len(self.levels) == len(other.levels) and self.within(other) is not None


@dataclass(frozen=True, kw_only=True, eq=False)
class Predictor:
    """A parameter's value in each cell, on the scale that has no bounds.

    The variable `name` is the parameter where each fixed column is at its mean over the hosts, and
    each random intercept is 0. A cell is a set of hosts that are alike.
    """

    name: str
    default: Default
    """Its support says what the link is: the log, the logit or none."""
    spread_prior: str
    formula: Formula
    covariates: Covariates
    """One row a cell, with a column `group`."""
    hosts: Floats
    """In each cell."""

    def link(self, value: Tensor) -> Tensor:
        xp, support = namespace(value), self.default.support
        if support == "real":
            return value
        return xp.log(value) if support == "positive" else xp.log(value) - xp.log1p(-value)

    def unlink(self, value: Any) -> Floats:
        inverse: Any = {"positive": np.exp, "unit": expit}.get(self.default.support, np.asarray)
        return np.asarray(inverse(value))

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.formula, self.covariates, len(self.hosts))

    @cached_property
    def factors(self) -> list[Factor]:
        """Those with the fewest levels first."""
        found = [Factor.of(it, self.covariates) for it in self.formula.random]
        return sorted(found, key=lambda it: len(it.levels))

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(self.hosts @ self.terms.matrix / self.hosts.sum())

    @cached_property
    def matrix(self) -> Floats:
        """Cells × fixed columns, centred."""
        return self.terms.matrix - self.centre

    @cached_property
    def triangle(self) -> Floats:
        """R, for which the columns of `matrix` R⁻¹ are uncorrelated over hosts, with an sd of 1."""
        weighed = self.matrix * np.sqrt(self.hosts / self.hosts.sum())[:, None]
        size = weighed.shape[1]
        return np.asarray(np.linalg.qr(np.vstack([weighed, np.zeros((size, size))]), mode="r"))

    @cached_property
    def coefficients(self) -> list[str]:
        """The variable of each fixed column, such as `mean_by_sex_M`."""
        return _variables(f"{self.name}_by", self.terms.names)

    def variable(self, kind: str, factor: Factor) -> str:
        """Of a random intercept's `spread`, its `effect` or its `offset`."""
        stem = f"{self.name}_{kind}"
        labels = [" ".join(it.columns) for it in self.factors]
        return stem if len(labels) == 1 else _variables(stem, labels)[self.factors.index(factor)]

    @cached_property
    def scales(self) -> Floats:
        """The sd of each coefficient's default prior. A column that the others nearly explain, as
        in year*sex, needs a larger coefficient for the same effect, and its prior is that much
        wider."""
        sd = np.linalg.norm(self.triangle, axis=0)
        inflation = np.linalg.norm(np.linalg.inv(self.triangle / sd), axis=1)
        return np.asarray(_EFFECT * inflation / np.where(self.terms.unitless, 1, 2 * sd))

    @property
    def defaults(self) -> dict[str, Default]:
        found, words = {self.name: self.default}, self.name.replace("_", " ")
        for name, term, scale in zip(self.coefficients, self.terms.names, self.scales, strict=True):
            meaning = f"the coefficient of {term} for the {words}"
            found[name] = Default(f"Normal(mu=0, sigma={scale:.3g})", "real", meaning)
        for it in self.factors:
            meaning = f"the sd of {it.label} for the {words}"
            found[self.variable("spread", it)] = Default(self.spread_prior, "positive", meaning)
        return found

    def check(self) -> None:
        """Refuse terms that the data cannot tell apart."""
        names, sd = self.terms.names, np.linalg.norm(self.triangle, axis=0)
        of = f"In the formula for the {self.name.replace('_', ' ')},"
        for at, name in enumerate(names):
            if sd[at] <= 1e-12 * abs(self.centre[at]):
                raise InputError(
                    f"{of} {name} is constant: it is {self.centre[at]:g} for every host that is "
                    "fitted. Leave it out, or merge levels."
                )
            if abs(self.triangle[at, at]) < _COLLINEAR * sd[at]:
                shares = np.linalg.solve(self.triangle[:at, :at], self.triangle[:at, at]) * sd[:at]
                others = np.array(names[:at])[np.abs(shares) > 1e-4 * sd[at]]
                raise InputError(
                    f"{of} {name} is collinear with {listing(others)}: it follows from "
                    f"{'them' if len(others) > 1 else 'it'}, so their effects cannot be told "
                    "apart. Leave one out."
                )
        for at, factor in enumerate(self.factors):
            if (size := len(factor.levels)) < LEAST_TO_POOL:
                raise InputError(
                    f"{of} {factor.label} needs at least {LEAST_TO_POOL} levels, and has {size}. "
                    f"Write it as a fixed term, factor({factor.columns[-1]})."
                )
            fixed = [Factor.of((it.columns[0],), self.covariates) for it in self.terms.levels]
            for other in (*fixed, *self.factors[:at]):
                if factor.matches(other):
                    raise InputError(
                        f"{of} {factor.label} has the same levels as {':'.join(other.columns)}, so "
                        "their effects cannot be told apart. Leave one out."
                    )

    def slopes(self, draws: Draws) -> Floats:
        """Draws × fixed columns."""
        found = [draws[it] for it in self.coefficients]
        return np.reshape(found, (-1, len(draws[self.name]))).T

    def fixed(self, draws: Draws, centred: Floats) -> Floats:
        """Draws × rows of centred columns."""
        return np.asarray(self.link(draws[self.name])[:, None] + self.slopes(draws) @ centred.T)

    def at(self, draws: Draws, cells: Ints | slice = slice(None)) -> Floats:
        """Draws × cells."""
        found = self.fixed(draws, self.matrix[cells])
        for it in self.factors:
            found += draws[self.variable("effect", it)][:, it.codes[cells]]
        return found


def by_group(formula: Formula, covariates: Covariates) -> Formula:
    """With an effect of the table's group, unless the formula has a random term or names it."""
    group = Factor.of((GROUP,), covariates)
    named = [
        Factor.of((it.columns[0],), covariates)
        for it in Terms(formula, covariates, len(group.codes)).levels
    ]
    if formula.random or len(group.levels) == 1 or any(map(group.matches, named)):
        return formula
    pooled = len(group.levels) >= LEAST_TO_POOL
    return formula.with_random(GROUP) if pooled else formula.with_factor(GROUP)


def distinct_rows(columns: Sequence[Any]) -> tuple[Ints, Ints]:
    """One row of each distinct combination, in sorted order, and each row's position among them."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, distinct = pd.factorize(column, sort=True)
        codes = pd.factorize(codes * len(distinct) + own, sort=True)[0]
    return np.unique(codes, return_index=True)[1], codes


def _variables(stem: str, labels: Sequence[str]) -> list[str]:
    """Names that can be typed after --prior, and saved."""
    found: list[str] = []
    for label in labels:
        bare = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label))
        name = base = "_".join([stem, *re.findall("[A-Za-z0-9]+", bare)])[:100]
        while name in (stem, *found):
            name = f"{base}_{len(found) + 1}" if name == base else name + "_"
        found.append(name)
    return found
