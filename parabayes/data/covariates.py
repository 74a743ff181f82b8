"""The columns that formulas use: read from a sheet, and saved with a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from parabayes._errors import InputError, listing
from parabayes._types import Bools, Floats, Ints
from parabayes.data.reading import names
from parabayes.data.reading.cells import figures
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.numbers import is_number
from parabayes.data.reading.doubts import warn_of_codes
from parabayes.data.reading.roles import fold, named, quote, quoted
from parabayes.data.reading.sheet import Sheet
from parabayes.data.table import Parts

type Use = Literal["number", "name", "either"]
type Wanted = Mapping[str, Use]
"""Columns, as formulas spell them."""

GROUP = "group"
"""In a formula, the table's own group, unless a column has this header."""


class Covariate(NamedTuple):
    values: Floats
    """Numbers, or else positions in `levels`."""
    levels: tuple[str, ...] = ()

    def as_factor(self) -> "Covariate":
        if self.levels:
            return self
        distinct, codes = np.unique(self.values, return_inverse=True)
        return Covariate(codes.astype(float), tuple(f"{it:.15g}" for it in distinct))

    def texts(self) -> NDArray[np.object_]:
        codes, levels = self.as_factor()
        return np.array(levels, object).take(codes.astype(int))


@dataclass(frozen=True, eq=False)
class Covariates:
    """One value of each column for each row of a table."""

    columns: Mapping[str, Covariate] = field(default_factory=dict)
    bases: Mapping[str, str] = field(default_factory=dict)
    """For each spline, polynomial or centred term: its knots or its centring, as JSON."""

    def take(self, rows: Ints | Bools) -> "Covariates":
        taken = {name: it._replace(values=it.values[rows]) for name, it in self.columns.items()}
        return replace(self, columns=taken)

    def with_group(self, group: Ints, names: tuple[str, ...]) -> "Covariates":
        return replace(self, columns={GROUP: Covariate(group.astype(float), names), **self.columns})

    def header(self, name: str) -> str:
        """The column that a user means by `name`."""
        headers = list(self.columns)
        if not (found := named(name, headers)):
            raise InputError(f"There is no covariate {quote(name)}.{_near(name, headers)}")
        return headers[found[0]]

    def __getitem__(self, name: str) -> Covariate:
        return self.columns[self.header(name)]

    def holds(self, wanted: Wanted) -> bool:
        return all(named(name, list(self.columns)) or name == GROUP for name in wanted)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {name: it.texts() if it.levels else it.values for name, it in self.columns.items()}
        )


def drop_incomplete(sheet: Sheet, wanted: Wanted) -> None:
    """Leave out the rows that lack a covariate, and count them."""
    for at in _positions(sheet, wanted):
        column = sheet.column_at(at)
        if (missing := column.missing()[column.codes]).all():
            raise InputError(f"{sheet.source}: column {quote(column.header)} holds no value.")
        if missing.any():
            hosts = sheet.numbers("frequency", optional=True) if sheet.has("frequency") else None
            among = "" if hosts is None else f", with {np.nansum(hosts[missing]):,.0f} hosts"
            sheet.warn(
                f"Left out {missing.sum():,} of {len(sheet):,} rows{among}, whose "
                f"{quote(column.header)} is missing (row {sheet.list_rows(missing)})."
            )
            sheet.keep(~missing)


def read_covariates(sheet: Sheet, wanted: Wanted) -> Covariates:
    """One value for each of the sheet's rows. Call `drop_incomplete` before reading any column."""
    columns = {
        sheet.headers[at]: _covariate(sheet, sheet.column_at(at), use)
        for at, use in _positions(sheet, wanted).items()
    }
    if columns:
        kinds = (
            f"{quote(name)} ({f'{len(it.levels):,} levels' if it.levels else 'numbers'})"
            for name, it in columns.items()
        )
        sheet.notes.append(f"Covariates: {listing(kinds, 20)}.")
    return Covariates(columns)


def covariate_parts(covariates: Covariates) -> Parts:
    columns = covariates.columns
    levels = [(name, level) for name, it in columns.items() for level in it.levels]
    return {
        "covariates": pd.DataFrame({f"x{at}": it.values for at, it in enumerate(columns.values())}),
        "covariate_names": pd.DataFrame({"name": list(columns)}, dtype=str),
        "covariate_levels": pd.DataFrame(levels, columns=["name", "level"], dtype=str),
        "bases": pd.DataFrame([*covariates.bases.items()], columns=["term", "basis"], dtype=str),
    }


def covariates_from_parts(parts: Parts) -> Covariates:
    levels, bases = parts["covariate_levels"], parts["bases"]
    columns = {
        name: Covariate(
            parts["covariates"][f"x{at}"].to_numpy(), tuple(levels["level"][levels["name"] == name])
        )
        for at, name in enumerate(parts["covariate_names"]["name"])
    }
    return Covariates(columns, dict(zip(bases["term"], bases["basis"], strict=True)))


def _positions(sheet: Sheet, wanted: Wanted) -> dict[int, Use]:
    found: dict[int, Use] = {}
    for name, use in wanted.items():
        at = named(name, sheet.headers)
        if not at and name == GROUP:
            continue
        if len(at) != 1:
            cause = f"{len(at)} columns are" if at else "no column is"
            raise InputError(
                f"{sheet.source}: the formula uses {quote(name)}, and {cause} so headed."
                + _near(name, sheet.headers) * (not at)
            )
        if at[0] in sheet.positions.get("count", ()):
            raise InputError(f"{sheet.source}: {quote(name)} is the count, and cannot explain it.")
        naming = use == "either" and sheet.positions.get("group") == (at[0],)
        found[at[0]] = "name" if naming else use
    return found


def _near(name: str, headers: list[str] | tuple[str, ...]) -> str:
    folded = {fold(it): it for it in headers if it}
    if close := get_close_matches(fold(name), folded, 3):
        return f" Did you mean {' or '.join(quote(folded[it]) for it in close)}?"
    return f" There are: {quoted(headers) or 'none'}."


def _covariate(sheet: Sheet, column: Column, use: Use) -> Covariate:
    labelled = column.texts.isin(list(column.labels)).all()
    if use == "number" or (use == "either" and not labelled):
        numeric = is_number(figures.bare(column).texts)
        if use == "number" or numeric[figures.bare(column).codes].mean() > 0.5:
            return _numbers(sheet, column)
    column = column.labelled()
    sheet.warn(*names.lookalikes(column))
    texts = column.texts.tolist()
    numbers = pd.to_numeric(column.texts, errors="coerce").fillna(np.inf).tolist()
    order = sorted(range(len(texts)), key=lambda at: (numbers[at], fold(texts[at]), texts[at]))
    return Covariate(
        np.argsort(order)[column.codes].astype(float), tuple(texts[at] for at in order)
    )


def _numbers(sheet: Sheet, column: Column) -> Covariate:
    column, notes = figures.tidied(column, None)
    sheet.notes += notes
    column.refuse(
        np.isnan(column.values(whole=False)),
        f"is not a number, which the term {column.header} needs. If it marks a missing value, "
        f"declare it with --missing. If the column holds names, write factor({column.header}).",
    )
    warn_of_codes(sheet, column)
    return Covariate(column.numbers(whole=False, optional=False)[column.codes])
