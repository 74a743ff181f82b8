"""The layout of a printed table: classes down the side, and one column a group."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Bools
from parabayes.data.reading.cells.classes import class_ends, is_range
from parabayes.data.reading.cells.column import Column, trim
from parabayes.data.reading.cells.dates import is_date
from parabayes.data.reading.cells.figures import is_zero
from parabayes.data.reading.cells.grid import HEAD, Grid, Texts
from parabayes.data.reading.cells.numbers import is_number, matches
from parabayes.data.reading.cells.units import is_unit
from parabayes.data.reading.layout import Layout, data_rows, head, holds_units, under
from parabayes.data.reading.roles import fold, is_derived, named, quote, quoted, roles_of
from parabayes.data.reading.totals import STATISTIC, TOTAL, is_label

EVERY_COLUMN = "*"
"""`--column frequency=*` says that a table has this layout."""

_COUNTED = re.compile(r"count|class|densit|\bmf|microfil|egg|oeuf|parasit|worm|larv|nombre|number")


@dataclass(frozen=True)
class _Printed:
    layout: Layout

    side: int
    """The position of the column of classes."""

    zero: tuple[str, ...]

    def has_no_hosts(self, cells: Texts) -> Bools:
        return matches(cells, "[-–—−]?") | is_zero(cells, self.zero)

    @cached_property
    def groups(self) -> list[int]:
        headers = enumerate(self.layout.headers)
        return [at for at, name in headers if name and at > self.side and not is_derived(name)]


def unfolded(grid: Grid) -> Grid | None:
    """The grid with a row for each group and class, or None if it is not laid out as printed."""
    declared = grid.reading.columns.get("frequency") == EVERY_COLUMN
    others = set(grid.reading.columns) - {"count"} - ({"frequency"} if declared else set())
    table = None if others else _locate(grid)
    if table is None:
        if declared:
            raise InputError(
                f"{grid.source}: --column frequency=* needs classes down the side, a group's name "
                "above each other column, and no other --column but count."
            )
        return None
    if declared or _is_marked(table):
        return _unfold(grid, table)
    if not _runs_from_the_start(table):
        return None
    doubt = (
        "Read as a frequency table with one column a group. Confirm it with --column "
        "'frequency=*', or give --column frequency= if each row is one host."
    )
    long = _unfold(grid, table)
    return replace(long, warnings=(*long.warnings, doubt))


def _locate(grid: Grid) -> _Printed | None:
    """The header is the row of names just above the first class."""
    if grid.header is not None:
        layout = Layout(grid.header, grid.cells)
    else:
        rows = [(at, row) for at, row in enumerate(head(grid)) if any(row)]
        for at, ((_, names), (_, below)) in enumerate(pairwise(rows)):
            if any(names[1:]) and class_ends(next(filter(None, below))):
                units = at > 0 and holds_units(names, rows[at - 1][1])
                layout = under(grid, rows[at - units][0])
                break
        else:
            return None
    top = layout.body.iloc[:HEAD]
    sides = [at for at in range(min(top.shape[1], 5)) if (top[at] != "").any()]
    if chosen := grid.reading.columns.get("count"):
        sides = named(chosen, layout.headers)
    elif sides[1:] and not layout.headers[sides[0]] and _counts(layout.headers[sides[1]]):
        del sides[0]  # R's row names.
    if not sides:
        return None
    table = _Printed(layout, sides[0], grid.reading.zero)
    return table if table.groups else None


def _counts(header: str) -> bool:
    return "count" in roles_of(header) or bool(_COUNTED.search(fold(header)))


def _side(table: _Printed) -> Texts:
    return trim(table.layout.body[table.side].iloc[:HEAD])


def _could_be(table: _Printed) -> bool:
    """Whether the other columns have no role, and hold numbers beside classes in order."""
    headers, side = table.layout.headers, _side(table)
    if any(roles_of(headers[at]) for at in table.groups):
        return False
    if set(roles_of(headers[table.side])) - {"count", "density"}:
        return False
    steps = np.sign(np.diff([ends[0] for text in side if (ends := class_ends(text))]))
    # A slip or two is left for the reader of rows to name.
    if not len(steps) or max(np.mean(steps > 0), np.mean(steps < 0)) < 0.65:
        return False
    block = table.layout.body.iloc[:HEAD, table.groups[:20]].to_numpy(dtype=object).ravel()
    cells = trim(pd.Series(block, dtype="str"))
    sound = is_number(cells) | table.has_no_hosts(cells)
    sound[~sound] = [is_unit(cell) for cell in cells[~sound]]
    return bool(sound.mean() > 0.7)


def _is_marked(table: _Printed) -> bool:
    """Whether the table has what rows of hosts would not: printed classes, or totals."""
    if not _could_be(table):
        return False
    headers, side = table.layout.headers, _side(table)
    labels = pd.Series([*headers, *table.layout.body[table.side].iloc[-20:]], dtype="str")
    from_zero = next(filter(None, side), "") == "0" and not headers[table.side]
    totalled = matches(trim(labels), TOTAL).any() and (_counts(headers[table.side]) or from_zero)
    # Hosts can be counted as ">1000" too, but the classes of a table meet end to end.
    low, high = np.array(sorted(filter(None, map(class_ends, side)))).T
    closed = np.isfinite(high)
    binned = (low < high)[closed].any() or (not closed.all() and low[-1] <= high[-2] + 1)
    return bool(totalled or binned or any(map(is_date, side[is_range(side)])))


def _runs_from_the_start(table: _Printed) -> bool:
    """Whether the counts are 0, 1, 2… or 1, 2, 3…, as no list of hosts would have them."""
    if len(table.groups) < 2 or not _counts(table.layout.headers[table.side]):
        return False
    side = [text for text in _side(table) if text]
    consecutive = "".join(side[:5]) in ("01234", "12345")
    return consecutive and len(set(side)) == len(side) and _could_be(table)


def _unfold(grid: Grid, table: _Printed) -> Grid:
    layout = table.layout
    figures = [table.side, *table.groups[:3]]
    rows = data_rows(grid, layout, {at: Column.of(layout.body[at], grid, "") for at in figures})
    body = layout.body[rows.kept & ~matches(trim(layout.body[table.side]), STATISTIC)]
    side = trim(body[table.side]).replace({"N": "Total", "n": "Total"})
    names = np.array([layout.headers[at] for at in table.groups], dtype=object)
    _require_names(grid, layout._replace(body=body), table.side, names)
    long = pd.DataFrame(
        {
            0: np.repeat(names, len(body)),
            1: np.tile(side.to_numpy(dtype=object), len(names)),
            2: body[table.groups].to_numpy(dtype=object).ravel("F"),
        },
        index=np.tile(body.index, len(names)),
        dtype="str",
    )
    long[2] = trim(long[2]).array
    blank = table.has_no_hosts(long[2])
    for bad, cause in (
        (~blank & ~is_number(long[2]), "is not a number of hosts"),
        (~blank & (long[1] == "").to_numpy(), "has no class beside it"),
    ):
        if bad.any():
            name, _, cell = long[bad].iloc[0]
            where = f"{grid.source}, row {long.index[bad][0]}"
            raise InputError(f"{where}: {quote(cell)} in column {quote(name)} {cause}.")
    # A blank is a class with no hosts, unless the groups each use classes of their own.
    idle = is_label(long[0]) | is_label(long[1]) | (long[1] == "").to_numpy() | _overlap(side)
    long.loc[blank, 2] = "0"
    header = layout.headers[table.side] or "count"
    note = f"Read as printed: classes down the side ({quote(header)}), and one column a group."
    if derived := quoted(filter(is_derived, layout.headers[table.side + 1 :])):
        note += f" Left out, as holding no numbers of hosts: {derived}."
    return replace(
        grid,
        reading=replace(grid.reading, columns={"count": header}),
        cells=long[~(blank & idle)],
        header=("group", header, "frequency"),
        widths=None,
        labels={},
        rearranged=True,
        notes=(*grid.notes, *layout.notes, *rows.notes, note),
        warnings=(*grid.warnings, *layout.warnings),
    )


def _require_names(grid: Grid, layout: Layout, side: int, names: np.ndarray) -> None:
    if (repeated := pd.Index(names).duplicated() & ~is_label(pd.Series(names, dtype="str"))).any():
        raise InputError(
            f"{grid.source}: two columns are headed {quote(names[repeated][0])}. Give each group "
            "a name of its own, in one row."
        )
    for at in range(side + 1, len(layout.headers)):
        if not layout.headers[at] and is_number(trim(layout.body[at])).any():
            raise InputError(f"{grid.source}: column {at + 1} has figures but no group's name.")


def _overlap(side: Texts) -> bool:
    """Whether some class starts inside another, beyond the end that `1000+` may share."""
    ends = np.array(sorted(filter(None, map(class_ends, side)))).reshape(-1, 2)
    low, high = ends.T
    return bool(((low[1:] < high[:-1]) | (low[1:] == low[:-1])).any())
