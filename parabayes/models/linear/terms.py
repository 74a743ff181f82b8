"""A formula's fixed terms as columns of numbers, by formulaic."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import InputError, listing
from parabayes._limits import COEFFICIENTS
from parabayes._types import Floats
from parabayes.data.covariates import Covariates
from parabayes.data.reading.roles import named, quote, quoted
from parabayes.models.linear.formula import Atom, Expression, Formula

_PLAIN = ("column", "number", "factor")
_MOST_FOR_KNOTS = 1_000_000
_PART = re.compile(r"x(\d+)(?:\[(?:T\.)?(\d+)\])?")


def with_bases(covariates: Covariates, formulas: Iterable[Formula], hosts: Floats) -> Covariates:
    """With the knots and the centring of any term that has none yet, from so many hosts a row."""
    known = covariates.bases
    new = {it for formula in formulas for it in formula.atoms if it.kind not in _PLAIN}
    if not (new := {it for it in new if it.label not in known}) or not hosts.any():
        return covariates
    size = int(min(hosts.sum(), _MOST_FOR_KNOTS))
    rows = np.searchsorted(hosts.cumsum(), (np.arange(size) + 0.5) * hosts.sum() / size)
    found = {}
    for atom in sorted(new, key=lambda it: it.label):
        values, state = _numbers(atom, covariates.take(rows)), dict[str, Any]()
        if (distinct := len(np.unique(values))) <= max(atom.size, 1):
            raise InputError(
                f"The term {atom.label} needs more than {max(atom.size, 1)} distinct values, and "
                f"has {distinct}."
            )
        _basis(atom, values, state)
        found[atom.label] = json.dumps(state, default=lambda it: it.tolist(), sort_keys=True)
    return replace(covariates, bases={**known, **found})


@dataclass(frozen=True, eq=False)
class Terms:
    """Without the intercept."""

    formula: Formula
    covariates: Covariates
    """Of the cells that are fitted."""
    cells: int

    @cached_property
    def levels(self) -> dict[Atom, tuple[str, ...]]:
        """Of each factor: those that occur, with the reference first."""
        found = {}
        for atom in self.formula.atoms:
            covariate = self.covariates[atom.columns[0]] if atom.columns else None
            if covariate and (
                atom.kind == "factor" or (atom.kind == "column" and covariate.levels)
            ):
                codes, names = covariate.as_factor()
                levels = [names[int(it)] for it in np.unique(codes)]
                if len(levels) < 2:
                    raise InputError(
                        f"The term {atom.label} is constant: it is {quote(levels[0])} for every "
                        "host that is fitted. Leave it out."
                    )
                if not (first := [0] if atom.reference is None else named(atom.reference, levels)):
                    raise InputError(
                        f"The term {atom.label} has no level {quote(atom.reference or '')}. Its "
                        f"levels: {quoted(levels)}."
                    )
                COEFFICIENTS.enforce(len(levels) - 1, f"The term {atom.label}")
                found[atom] = (levels.pop(first[0]), *levels)
        return found

    @property
    def matrix(self) -> Floats:
        return self._fitted[0]

    @cached_property
    def names(self) -> list[str]:
        """`age`, `sex[M]`, `bs(age, 4)[2]` or `age:sex[M]`."""

        def spelled(part: re.Match[str]) -> str:
            atom = self.formula.atoms[int(part[1])]
            if atom in self.levels:
                return f"{atom.columns[0]}[{self.levels[atom][int(part[2])]}]"
            return atom.label + (f"[{part[2]}]" if part[2] else "")

        return [_PART.sub(spelled, it) for it in self._fitted[1]]

    @cached_property
    def atoms(self) -> list[list[Atom]]:
        """Those that make each column."""
        return [
            [self.formula.atoms[int(at)] for at, _ in _PART.findall(it)] for it in self._fitted[1]
        ]

    @property
    def unitless(self) -> list[bool]:
        """For each column, whether it runs from about 0 to 1 whatever the covariates' units."""
        return [
            all(it in self.levels or it.kind in ("bs", "ns") for it in own) for own in self.atoms
        ]

    def at(self, covariates: Covariates, size: int) -> Floats:
        """The columns for other hosts."""
        return self._columns(replace(covariates, bases=self.covariates.bases), size)[0]

    @cached_property
    def _fitted(self) -> tuple[Floats, list[str]]:
        return self._columns(self.covariates, self.cells)

    def _columns(self, covariates: Covariates, size: int) -> tuple[Floats, list[str]]:
        if not self.formula.atoms:
            return np.empty((size, 0)), []
        from formulaic import Formula as Algebra

        data, bases, widths = pd.DataFrame(index=range(size)), {}, {}
        for at, atom in enumerate(self.formula.atoms):
            widths[f"x{at}"] = len(self.levels.get(atom, "")) or max(atom.size, 1)
            if atom in self.levels:
                data[f"x{at}"] = self._coded(atom, covariates)
            elif atom.kind in _PLAIN:
                data[f"x{at}"] = _numbers(atom, covariates) + np.zeros(size)
            else:
                state = json.loads(covariates.bases[atom.label])
                basis = _basis(atom, _numbers(atom, covariates), state)
                bases[f"x{at}"] = dict(enumerate(basis.T, 1)) if atom.size else basis[:, 0]
        for term in self.formula.fixed.split(" + ")[1:]:
            width = np.prod([max(widths[it] - 1.0, 1) for it in term.split(":")])
            COEFFICIENTS.enforce(width, "An interaction")
        found = Algebra(self.formula.fixed).get_model_matrix(
            data, context=bases, output="numpy", na_action="ignore"
        )
        COEFFICIENTS.enforce(found.shape[1] - 1, "The formula")
        return np.array(found, float)[:, 1:], list(found.model_spec.column_names[1:])

    def _coded(self, atom: Atom, covariates: Covariates) -> Any:
        levels, texts = self.levels[atom], covariates[atom.columns[0]].texts()
        codes = pd.Index(levels).get_indexer(texts)  # type: ignore[arg-type]
        if (codes < 0).any():
            raise InputError(
                f"The term {atom.label} was fitted with no level {quote(texts[codes < 0][0])}. "
                f"Its levels: {quoted(levels)}."
            )
        return pd.Categorical(codes, range(len(levels)))


def _numbers(atom: Atom, covariates: Covariates) -> Floats:
    def value(expression: Expression) -> Any:
        if isinstance(expression, str):
            if covariates[expression].levels:
                raise InputError(f"The term {atom.label} needs numbers in {quote(expression)}.")
            return covariates[expression].values
        if isinstance(expression, float):
            return expression
        return getattr(np, expression[0])(*map(value, expression[1:]))

    if not atom.columns:
        raise InputError(f"The term {atom.label} is constant: it uses no column.")
    with np.errstate(all="ignore"):
        values = np.asarray(value(atom.expression), float)
    if (bad := ~(np.abs(values) < 1e100)).any():
        where = (f"{it} is {covariates[it].values[bad][0]:g}" for it in atom.columns)
        raise InputError(
            f"The term {atom.label} has no finite value where {listing(where)}. Shift the "
            "column, as in log(age + 0.5), or leave such rows out with --where."
        )
    return values


def _basis(atom: Atom, values: Floats, state: dict[str, Any]) -> Floats:
    """An empty `state` is filled from the values."""
    from formulaic import transforms

    if atom.kind == "poly":
        for name, it in state.items():  # JSON has made text of its keys
            state[name] = {int(degree): value for degree, value in it.items()}
        return np.array(transforms.poly(values, atom.size, _state=state))
    if atom.kind == "bs":
        found = transforms.basis_spline(values, atom.size, extrapolation="extend", _state=state)
    elif atom.kind == "ns":
        state |= {name: np.array(it) for name, it in state.items() if name == "constraints"}
        found = transforms.natural_cubic_spline(
            values, atom.size, constraints="center", _state=state
        )
    else:
        found = {1: getattr(transforms, atom.kind)(values, _state=state)}
    return np.column_stack(list(found.values()))
