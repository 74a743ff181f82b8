"""The hosts that a prediction is for: a grid of covariates, or a population's strata."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from parabayes._errors import InputError, listing
from parabayes._limits import STRATA
from parabayes._types import Floats
from parabayes.data.covariates import (
    Covariate,
    Covariates,
    Use,
    drop_incomplete,
    read_covariates,
)
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.layout import under_header
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import named, quote
from parabayes.data.reading.sheet import Sheet
from parabayes.inference.linear.bands import covariates_of
from parabayes.models.linear.system import System


@dataclass
class Strata:
    """Each point of the grid has all of the population's strata, or else a single one."""

    system: System
    sizes: Floats = field(default_factory=lambda: np.ones(1))
    """Of the strata."""
    given: dict[str, Covariate] = field(default_factory=dict)
    """The population's columns."""
    grid: dict[str, list[Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def fitted(self) -> Covariates:
        known = self.system.predictors[0].covariates
        random = [known.header(name) for it in self.system.effects for name in it.factor.columns]
        return Covariates({it: known[it] for it in [*covariates_of(self.system), *random]})

    def add_population(self, data: Any, reading: Reading) -> None:
        grid = open_grid(data, reading)
        headers = under_header(grid, ["population"]).headers
        sheet, columns = Sheet(grid, ["population"]), self.fitted.columns
        wanted: dict[str, Use] = {
            name: "name" if it.levels else "number"
            for name, it in columns.items()
            if named(name, headers)
        }
        if not wanted:
            raise InputError(
                f"{sheet.source} has none of the run's covariates: {listing(columns)}."
            )
        drop_incomplete(sheet, wanted)
        self.sizes, read = sheet.numbers("population"), read_covariates(sheet, wanted)
        sheet.refuse(self.sizes < 0, "the population is negative.")
        if not self.sizes.any():
            raise InputError(f"{sheet.source}: every population is 0.")
        self.given, self.warnings = {name: read[name] for name in wanted}, list(sheet.warnings)
        self.notes.append(
            f"Figures are for the {self.sizes.sum():,.15g} hosts of {sheet.source}, in "
            f"{len(sheet):,} strata of {listing(wanted)}."
        )

    def add_grid(self, at: Mapping[str, Any]) -> None:
        if not isinstance(at, Mapping):
            raise InputError(f"at maps covariates to values, as in {{'age': [5, 10]}}, not {at!r}.")
        for spelled, values in at.items():
            name = self.fitted.header(str(spelled))
            if name in self.given or name in self.grid:
                raise InputError(f"The covariate {quote(name)} is given twice.")
            listed = values.split(",") if isinstance(values, str) else values
            listed = list(listed) if isinstance(listed, Iterable) else [listed]
            if isinstance(values, str) and values in self.fitted[name].levels:
                listed = [values]
            if not listed:
                raise InputError(f"--at {name} has no values.")
            self.grid[name] = list(dict.fromkeys(self._value(name, it) for it in listed))
        points = np.prod([float(len(it)) for it in self.grid.values()])
        STRATA.enforce(points * len(self.sizes), "The prediction")

    @property
    def points(self) -> list[dict[str, Any]]:
        return [dict(zip(self.grid, it, strict=True)) for it in product(*self.grid.values())]

    def covariates(self) -> Covariates:
        """For points × strata, end to end. Says what is held, and what lies outside the data."""
        points, size, held = self.points, len(self.sizes), self._held()
        columns = {
            name: it._replace(values=np.tile(it.values, len(points)))
            for name, it in self.given.items()
        }
        for name in (*self.grid, *held):
            values = np.repeat([(held | it)[name] for it in points], size)
            if values.dtype.kind == "U":
                levels, codes = np.unique(values, return_inverse=True)
                columns[name] = Covariate(codes.astype(float), tuple(levels.tolist()))
            else:
                columns[name] = Covariate(values)
        if held:
            said = (
                f"{name} at {it if isinstance(it, str) else f'{it:.6g}'}"
                for name, it in held.items()
            )
            self.notes.append(
                f"Held at the hosts' mean, or at the reference level: {listing(said, 20)}."
            )
        for name, is_factor in covariates_of(self.system).items():
            seen, asked = self.fitted[name].values, columns[name].values
            if not is_factor and (outside := (asked < seen.min()) | (asked > seen.max())).any():
                self.warnings.append(
                    f"The data have {name} from {seen.min():g} to {seen.max():g}. At "
                    f"{listing(f'{it:g}' for it in np.unique(asked[outside]))} the figures are "
                    "extrapolated, and their intervals trust the formula's shape."
                )
        return Covariates(columns)

    def _held(self) -> dict[str, Any]:
        hosts, found = self.system.predictors[0].hosts, dict[str, Any]()
        first = {
            it.covariates.header(atom.columns[0]): levels[0]
            for it in self.system.predictors[::-1]
            for atom, levels in it.terms.levels.items()
        }
        for name in covariates_of(self.system):
            if name not in self.given and name not in self.grid:
                mean = hosts @ self.fitted[name].values / hosts.sum()
                found[name] = self._value(name, first.get(name, mean))
        return found

    def _value(self, name: str, value: Any) -> str | float:
        if levels := self.fitted[name].levels:
            text = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
            return levels[found[0]] if len(found := named(text, levels)) == 1 else text
        try:
            if np.isfinite(number := float(value)):
                return number
        except (TypeError, ValueError):
            pass
        raise InputError(f"The term {name} takes numbers, not {value!r}.")

    def key(self, name: str) -> str:
        """A covariate's column in the results."""
        taken = ("quantity", "method", "estimate", "sd", "lower", "upper", "note", "over")
        return f"at_{name}" if name in taken else name
