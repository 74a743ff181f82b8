"""The one reader behind every kind of input table.

A `Sheet` finds the header, gives each role its column, and sets titles, notes, blank rows and
totals aside. Its methods return one value a row, or raise an `InputError` that names the file, the
row and the cause. The reader of a new shape is a function from a `Grid` to a table, given to
`read_table`: `data/eradication/series.py` is a short one.

Roles and their usual headers are listed in `roles.py`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError, listing, warn
from parabayes._types import Bools, Floats, Ints
from parabayes.data.bundled.catalogue import BundledText, load
from parabayes.data.reading.cells import dates
from parabayes.data.reading.cells.column import Column, trim
from parabayes.data.reading.cells.dates import Times
from parabayes.data.reading.cells.grid import HEAD, Grid, Texts
from parabayes.data.reading.cells.source import Source, is_bundled, open_grid
from parabayes.data.reading.layout import data_rows, under_header
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import NAMING, assign, fold, quote, quoted
from parabayes.data.reading.totals import find_totals, is_label
from parabayes.data.table import Table

__all__ = ["Grid", "Names", "Sheet", "Source", "Times", "read_table"]

_ADDITIVE = ("frequency", "examined", "positive", "ones", "population")


def read_table[T: Table](
    kind: type[T] | tuple[type[T], ...],
    build: Callable[[Grid], T],
    data: Source | Table,
    reading: Reading,
) -> T:
    """Build a table and issue its warnings. A ready or a bundled table passes as it is."""
    if is_bundled(data) and not reading.given():
        data = load(str(data))
    if not isinstance(data, Table):
        table = build(open_grid(data, reading))
        if not isinstance(data, BundledText):
            warn(table.warnings)
        return table
    if not isinstance(data, kind):
        wanted = " or ".join(each.kind for each in (kind if isinstance(kind, tuple) else [kind]))
        raise InputError(f"{data.source} is a table of {data.kind}; this needs one of {wanted}.")
    reading.refuse(*reading.given(), source=data.source, what="a table that is already read")
    return data


class Names(NamedTuple):
    codes: Ints
    """Each row's position in `names`."""

    names: tuple[str, ...]
    """As typed, in the order of first appearance."""


class Sheet:
    """The rows of a table, by role. It gathers notes and warnings as it is read."""

    def __init__(self, grid: Grid, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.source, self.reading, self._grid = grid.source, grid.reading, grid
        roles = [*required, *optional]
        self._refuse_idle_options(roles)
        layout = under_header(grid, roles)
        self.headers = layout.headers
        self.positions = assign(self.headers, roles, self.reading.columns, self.source)
        self.require(*required)
        self.notes = [*grid.notes, *layout.notes]
        self.warnings: list[str] = []
        self.warn(*grid.warnings, *layout.warnings)
        self._body, self._kept = layout.body, np.ones(len(layout.body), dtype=bool)

        self.rows = layout.body.index
        """Each row's name in messages."""

        used = {at for positions in self.positions.values() for at in positions}
        self._columns = {position: self._read_column(position) for position in used}
        self._figures = [at[0] for role, at in self.positions.items() if role not in NAMING]
        if self._figures:
            rows = data_rows(grid, layout, {at: self._columns[at] for at in self._figures})
            self.notes += rows.notes
            self.warn(*rows.warnings)
            self.keep(rows.kept)
            self._drop_totals()

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, role: str) -> bool:
        return role in self.positions

    def require(self, *roles: str) -> None:
        for role in roles:
            if not self.has(role):
                raise InputError(
                    f"{self.source}: no column for the {role} among {quoted(self.headers)}. Put a "
                    f"header above each column, and name this one with --column {role}=HEADER."
                )

    def release(self, *roles: str) -> None:
        """Count these roles' columns among the others, as it turns out that they are not used."""
        self.positions = {role: at for role, at in self.positions.items() if role not in roles}

    def whole(self, role: str) -> Ints:
        """Whole numbers from 0 up, none of them missing."""
        return self.numbers(role, whole=True).astype(np.int64)

    def numbers(self, role: str, *, optional: bool = False, whole: bool = False) -> Floats:
        """Finite numbers. With `optional`, NaN where a value or the whole column is missing."""
        if optional and not self.has(role):
            return np.full(len(self), np.nan)
        column = self.column(role)
        return column.numbers(whole=whole, optional=optional)[column.codes]

    def times(self, role: str) -> Times:
        """Numbers as typed, or dates as decimal years."""
        column = self.column(role)
        column.refuse(column.missing(), "is a missing value, where a time is needed.")
        if dates.holds_dates(column):
            years = dates.years(column)
        else:
            typed = column.numbers(whole=False, optional=False)
            first, last = dates.EXCEL_DAYS
            if typed.min() < first or typed.max() > last:
                self.reading.refuse("date_order", source=self.source, what="times that are numbers")
                return Times(typed[column.codes], dated=False)
            self.warn(
                f"The times in {quote(column.header)} were taken for Excel's numbers of days."
            )
            years = dates.years_of_excel_days(typed)
        self.notes.append(f"The dates in {quote(column.header)} were turned into decimal years.")
        return Times(years[column.codes], dated=True)

    def names(self, role: str, default: str | None = None, needed: Bools | None = None) -> Names:
        """Names as typed. `default` stands in where there is no column.

        An empty name is refused in the `needed` rows, which are all of them unless given.
        """
        if default is not None and not self.has(role):
            return Names(np.zeros(len(self), dtype=np.int64), (default,))
        self.require(role)
        parts = [self.column_at(position) for position in self.positions[role]]
        for part in parts:
            if (empty := (part.texts == "").to_numpy(dtype=bool)).any():
                self.refuse(
                    empty[part.codes] & (True if needed is None else needed),
                    f"column {quote(part.header)} is empty. Every row needs its {role}.",
                )
            limits.GROUPS.enforce(len(part.texts), f"{self.source}, column {quote(part.header)}")
            self.warn_of_lookalikes(part)
        return self._joined(parts)

    def text(self, role: str, default: str | None = None) -> tuple[str, ...]:
        """Each row's name, as `names` reads it."""
        codes, names = self.names(role, default)
        return tuple(names[code] for code in codes)

    def drop_missing(self, *roles: str) -> None:
        """Leave out the rows that lack a value for any of these roles, with a warning."""
        for role in roles:
            column = self.column(role)
            if (missing := column.missing()[column.codes]).all():
                raise InputError(f"{self.source}: column {quote(column.header)} holds no value.")
            if missing.any():
                self.warn(
                    f"Left out {missing.sum():,} of {len(self):,} rows, whose "
                    f"{quote(column.header)} is missing (row {self.list_rows(missing)})."
                )
                self.keep(~missing)

    def keep(self, rows: Bools) -> None:
        """Go on with only these rows. Values taken earlier still have them all."""
        if not rows.any():
            raise InputError(f"{self.source}: no row under the header holds data.")
        if not rows.all():
            self._columns = {at: column.take(rows) for at, column in self._columns.items()}
            self._kept[self._kept] = rows
            self.rows = self.rows[rows]

    def refuse(self, bad: Bools, cause: str | Callable[[int], str]) -> None:
        """Raise an error about the first bad row, if any. `cause` is given the row's position."""
        if bad.any():
            row = int(np.argmax(bad))
            message = cause if isinstance(cause, str) else cause(row)
            raise InputError(f"{self.source}, row {self.rows[row]}: {message}")

    def warn(self, *messages: str) -> None:
        for message in messages:
            if (warning := f"{self.source}: {message}") not in self.warnings:
                self.warnings.append(warning)

    def warn_of_lookalikes(self, column: Column) -> None:
        spellings = defaultdict(list)
        for name in column.texts.tolist():
            spellings["".join(fold(name).split())].append(name)
        if alike := [" and ".join(map(quote, each)) for each in spellings.values() if each[1:]]:
            self.warn(
                f"Names in {quote(column.header)} differ only in case, accents or spacing, and "
                f"were kept apart: {listing(alike)}."
            )
        if respaced := quoted(column.respaced):
            self.warn(
                f"Names in {quote(column.header)} differ only in the spacing around them, and "
                f"were taken for the same: {respaced}."
            )

    def list_rows(self, chosen: Bools) -> str:
        return listing(self.rows[chosen].unique())

    def provenance(self) -> dict[str, Any]:
        """The fields that every `Table` has."""
        notes = (*self.notes, *([] if self._grid.rearranged else [self._describe_columns()]))
        return {"source": self.source, "notes": notes, "warnings": tuple(self.warnings)}

    def column(self, role: str) -> Column:
        self.require(role)
        return self.column_at(self.positions[role][0])

    def column_at(self, position: int) -> Column:
        if position not in self._columns:
            self._columns[position] = self._read_column(position)
        return self._columns[position]

    def cells_at(self, position: int, rows: slice = slice(None)) -> Texts:
        """A column as it was typed, or a slice of it."""
        cells = self._body[position]
        return cells.iloc[rows if len(self) == len(cells) else np.flatnonzero(self._kept)[rows]]

    def others(self) -> list[int]:
        """The positions of the columns that have a header, and no role to themselves."""
        used = {positions[0] for positions in self.positions.values() if len(positions) == 1}
        return [at for at, header in enumerate(self.headers) if header and at not in used]

    def _read_column(self, position: int) -> Column:
        column = Column.of(self.cells_at(position), self._grid, self.headers[position])
        return replace(column, decimal_marks=self._decimal_marks)

    def _refuse_idle_options(self, roles: Sequence[str]) -> None:
        if "time" not in roles:
            self.reading.refuse("date_order", source=self.source, what="a table without times")
        if "count" not in roles and "mean" not in roles:
            what = "a table without counts"
            self.reading.refuse("per_count", "summaries", source=self.source, what=what)

    def _describe_columns(self) -> str:
        used = ", ".join(
            f"{role} = {' + '.join(quote(self.headers[at]) for at in positions)}"
            for role, positions in self.positions.items()
        )
        taken = {at for positions in self.positions.values() for at in positions}
        others = quoted(header for at, header in enumerate(self.headers) if at not in taken)
        return f"Columns used: {used}." + (f" Other columns: {others}." if others else "")

    def _decimal_marks(self) -> set[str]:
        return {mark for at in self._figures for mark in self.column_at(at).own_decimal_marks()}

    def _drop_totals(self) -> None:
        added = [role for role in _ADDITIVE if self.has(role)]
        hosts = not added and self.has("count")
        labelling = [*NAMING, "low", "time", "volume", *([] if hosts else ["count"])]
        at = [at for role in labelling for at in self.positions.get(role, ())]
        # A total's label may also stand in a first column that has no role, such as the hosts'.
        if 0 not in at and is_label(trim(self.cells_at(0, slice(-HEAD, None)))).any():
            at.append(0)
        if at:
            sums = [self.column(role) for role in (["count"] if hosts else added)]
            totals = find_totals([self.column_at(each) for each in at], sums, hosts=hosts)
            self.notes += totals.notes
            self.warn(*totals.warnings)
            self.keep(~totals.rows)

    def _joined(self, parts: Sequence[Column]) -> Names:
        codes, names = parts[0].codes, parts[0].texts.tolist()
        for part in parts[1:]:
            texts = list(part.texts)
            codes, pairs = pd.factorize(codes * len(texts) + part.codes)
            limits.GROUPS.enforce(len(pairs), self.source)
            names = [f"{names[pair // len(texts)]} {texts[pair % len(texts)]}" for pair in pairs]
        if (repeated := pd.Index(names).duplicated()).any():
            name = quote(names[int(np.argmax(repeated))])
            self.refuse(repeated[codes], f"joining the columns gives two groups the name {name}.")
        return Names(codes, tuple(names))
