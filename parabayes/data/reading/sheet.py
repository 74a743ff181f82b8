"""The one reader behind every kind of input table.

A `Sheet` finds the header, gives each role its column, and sets titles, notes, blank rows and
totals aside, with the rows that `--where` removes. Its methods return one value a row, or raise an
`InputError` that names the file, the row and the cause. The reader of a new shape is a function
from a `Grid` to a table, given to `read_table`: `data/eradication/series.py` is a short one.

Roles and their usual headers are listed in `roles.py`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from parabayes import _limits as limits
from parabayes._errors import InputError, listing
from parabayes._types import Bools, Floats, Ints
from parabayes.data.reading import names, where
from parabayes.data.reading.cells import dates, figures
from parabayes.data.reading.cells.column import Column, trim
from parabayes.data.reading.cells.dates import Times
from parabayes.data.reading.cells.grid import HEAD, Grid, Texts
from parabayes.data.reading.layout import data_rows, under_header
from parabayes.data.reading.names import Names
from parabayes.data.reading.options import Condition
from parabayes.data.reading.roles import NAMING, assign, describe, named, quote, quoted
from parabayes.data.reading.totals import find_totals, is_label

__all__ = ["Grid", "Names", "Sheet", "Times"]

_ADDITIVE = ("frequency", "examined", "positive", "ones", "population")
_COUNTS = ("count", "low", "high")
_UNSAID = ("strays", "missing", "encoding", "delimiter", "decimal", "date_order")
"""The options that may leave no note of their own."""

_NEEDS = {
    "times": (("time",), ("date_order",)),
    "counts": (("count", "mean", "total"), ("per_count", "summaries")),
    "each host's count": (("count",), ("strays",)),
    "repeated samples": (("sample",), ("sample",)),
    "ages": (("age_group",), ("age_bands",)),
}
"""What a table may lack: the roles that hold it, and the options that are idle without it."""


class Sheet:
    """The rows of a table, by role. It gathers notes and warnings as it is read."""

    def __init__(self, grid: Grid, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.source, self.reading, self._grid = grid.source, grid.reading, grid
        roles = [*required, *optional]
        for what, (needed, options) in _NEEDS.items():
            if set(needed).isdisjoint(roles):
                self.reading.refuse(*options, source=self.source, what=f"a table without {what}")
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

        self._columns: dict[int, Column] = {}
        self._roles: dict[str, list[Column]] = {}
        self._sums: dict[str, Column] = {}
        self._units: dict[int, str] = {}
        self._figures = [
            at for role, it in self.positions.items() if role not in NAMING for at in it
        ]
        if self._figures:
            rows = data_rows(grid, layout, {at: self.column_at(at) for at in self._figures})
            self.notes += rows.notes
            self.warn(*rows.warnings)
            self._units = rows.units
            self.keep(rows.kept)
            self._drop_totals()
        for text in self.reading.where:
            self._select(Condition.parse(text))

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
        if dates.holds_dates(column.texts):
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
        parts = self.parts(role)
        for part in parts:
            limits.GROUPS.enforce(len(part.texts), f"{self.source}, column {quote(part.header)}")
            self.warn(*names.lookalikes(part))
        found = names.joined(parts)
        if "" in found.names:
            self.refuse(
                (found.codes == found.names.index("")) & (True if needed is None else needed),
                f"column {quote(parts[0].header)} is empty. Every row needs its {role}: fill it "
                f"in, or leave such rows out with {names.without(parts[0], '')}.",
            )
        if parts[1:] and (repeated := pd.Index(found.names).duplicated()).any():
            name = quote(found.names[int(np.argmax(repeated))])
            cause = f"joining the columns gives two groups the name {name}."
            self.refuse(repeated[found.codes], cause)
        if needed is None:
            self.warn(*names.unknown_names(parts, role))
        return found

    def text(self, role: str, default: str | None = None) -> tuple[str, ...]:
        """Each row's name, as `names` reads it."""
        found = self.names(role, default)
        return tuple(found.names[code] for code in found.codes)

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
                    + self.doubt_of_blanks(role)
                )
                self.keep(~missing)

    def doubt_of_blanks(self, role: str) -> str:
        """What to add to a warning on missing figures, if they may well be zeros."""
        parts = self.parts(role) if role in figures.MAY_BE_ZERO else []
        return next(filter(None, map(figures.doubt_of_blanks, parts)), "")

    def keep(self, rows: Bools) -> None:
        """Go on with only these rows. Values taken earlier still have them all."""
        if not rows.any():
            raise InputError(f"{self.source}: no row under the header holds data.")
        if not rows.all():
            self._columns = {at: column.take(rows) for at, column in self._columns.items()}
            self._roles = {role: [it.take(rows) for it in of] for role, of in self._roles.items()}
            self._sums = {}
            self._kept[self._kept] = rows
            self.rows = self.rows[rows]

    def stack(self, role: str) -> None:
        """Go on with a row for each of a role's columns, in place of their sum."""
        parts = self.parts(role)
        cells = np.column_stack([it.texts.to_numpy(dtype=object)[it.codes] for it in parts])
        self._body = self._body.iloc[np.flatnonzero(self._kept).repeat(len(parts))]
        self._kept, self.rows = np.ones(len(self._body), dtype=bool), self._body.index
        codes, texts = pd.factorize(cells.ravel())
        stacked = replace(
            parts[0],
            header=",".join(it.header for it in parts),
            rows=self.rows,
            codes=codes,
            texts=pd.Series(texts, dtype="str"),
        )
        self._columns, self._roles, self._sums = {}, {role: [stacked]}, {}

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

    def list_rows(self, chosen: Bools) -> str:
        return listing(self.rows[chosen].unique())

    def provenance(self) -> dict[str, Any]:
        """The fields that every `Table` has."""
        notes = [*self.notes]
        if flags := self.reading.flags(*_UNSAID):
            notes.append(f"Read with {flags}.")
        if not self._grid.rearranged:
            notes.append(describe(self.positions, self.headers))
        return {"source": self.source, "notes": tuple(notes), "warnings": tuple(self.warnings)}

    def column(self, role: str) -> Column:
        """A role's column, or the sum of its columns."""
        parts = self.parts(role)
        if len(parts) > 1 and role not in NAMING and role not in self._sums:
            self._sums[role] = figures.summed(parts, role)
        return self._sums.get(role, parts[0])

    def parts(self, role: str) -> list[Column]:
        """A role's columns: names with their labels, and figures made plain."""
        self.require(role)
        if role not in self._roles:
            self._roles[role] = [self._prepared(at, role) for at in self.positions[role]]
        return self._roles[role]

    def column_at(self, position: int) -> Column:
        """A column as it was typed."""
        if position not in self._columns:
            self._columns[position] = replace(
                Column.of(self.cells_at(position), self._grid, self.headers[position]),
                decimal_marks=self._decimal_marks,
                labels=self._grid.labels.get(position, {}),
                step=self.reading.per_count if self._role_at(position) in _COUNTS else None,
            )
        return self._columns[position]

    def cells_at(self, position: int, rows: slice | Ints = slice(None)) -> Texts:
        """A column's cells, or those of some rows."""
        cells = self._body[position]
        return cells.iloc[rows if len(self) == len(cells) else np.flatnonzero(self._kept)[rows]]

    def others(self) -> list[int]:
        """The positions of the columns that have a header, and no role but as part of a name."""
        own = [it for role, it in self.positions.items() if len(it) == 1 or role not in NAMING]
        used = {at for positions in own for at in positions}
        return [at for at, header in enumerate(self.headers) if header and at not in used]

    def _role_at(self, position: int) -> str | None:
        found = (role for role, at in self.positions.items() if position in at)
        return next((role for role in found if role not in NAMING), None)

    def _prepared(self, position: int, role: str) -> Column:
        column = replace(self.column_at(position), unit=self._units.get(position, ""))
        if role in NAMING:
            return column.labelled()
        column, notes = figures.tidied(column, role)
        self.notes += notes
        if role != "result":
            self.warn(*figures.doubt_of_labels(column))
        return column

    def _select(self, condition: Condition) -> None:
        found = named(condition.header, self.headers) or self.positions.get(condition.header, ())
        if len(found) != 1:
            raise InputError(
                f"{self.source}: --where {quote(condition.text)} needs one column headed "
                f"{quote(condition.header)}. The columns: {quoted(self.headers)}."
            )
        column, role = self.column_at(found[0]), self._role_at(found[0])
        kept, note, warnings = where.select(column, role, condition)
        self.notes.append(note)
        self.warn(*warnings)
        self.keep(kept)

    def _decimal_marks(self) -> set[str]:
        return {mark for at in self._figures for mark in self._bare(at).own_decimal_marks()}

    def _bare(self, position: int) -> Column:
        return figures.bare(self.column_at(position))

    def _drop_totals(self) -> None:
        added = [role for role in _ADDITIVE if self.has(role)]
        hosts = not added and self.has("count")
        labelling = [*NAMING, "low", "time", "volume", *([] if hosts else ["count"])]
        at = [at for role in labelling for at in self.positions.get(role, ())]
        # A total's label may also stand in a first column that has no role, such as the hosts'.
        if 0 not in at and is_label(trim(self.cells_at(0, slice(-HEAD, None)))).any():
            at.append(0)
        if at:
            roles = ["count"] if hosts else added
            sums = [self._bare(each) for role in roles for each in self.positions[role]]
            totals = find_totals([self.column_at(each) for each in at], sums, hosts=hosts)
            self.notes += totals.notes
            self.warn(*totals.warnings)
            self.keep(~totals.rows)
