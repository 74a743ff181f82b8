"""Where a table lies in its grid: under titles and a header, above notes, among blank rows."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from parabayes._errors import InputError, listing
from parabayes._types import Bools
from parabayes.data.reading.cells import units
from parabayes.data.reading.cells.classes import is_range
from parabayes.data.reading.cells.column import Column, trim
from parabayes.data.reading.cells.figures import is_zero
from parabayes.data.reading.cells.grid import HEAD, Grid, Texts
from parabayes.data.reading.cells.numbers import FIGURE, is_missing, is_number
from parabayes.data.reading.options import BLANK
from parabayes.data.reading.roles import named, quote, quoted, roles_of

_DASHES = "-–—"
_REMARK = re.compile(r"(sources?|notes?|n\.?b\.?|remarques?|l[ée]gende?)\s*:|[#*†]+\s", re.I)


class Layout(NamedTuple):
    headers: tuple[str, ...]

    body: pd.DataFrame
    """The rows under the header."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    width: int | None = None
    """How many cells a row of a text file should have."""


def under_header(grid: Grid, roles: Sequence[str]) -> Layout:
    """Find the header: the row that names the most roles. A tie goes to the first role's row."""
    if grid.header is not None:
        return Layout(grid.header, grid.cells)
    rows = head(grid)
    best, header, figures_since = (0, False), None, False
    for position, row in enumerate(rows):
        figures = any(map(FIGURE.fullmatch, row))
        if header is not None and figures and sum(map(bool, rows[header])) > 1:
            figures_since = True
            continue
        if header == position - 1 and holds_units(row, rows[position - 1]):
            continue
        found = _roles_in(row, roles, grid)
        score = (len(found), roles[0] in found)
        # A title can be a usual header too, such as "Counts".
        if score > best or (found and score == best and not figures_since):
            best, header, figures_since = score, position, False
        figures_since |= figures
    if header is None:
        widths = [sum(map(bool, row)) for row in rows]
        header = next(at for at, width in enumerate(widths) if width >= min(2, max(widths)))
    return under(grid, header)


def holds_units(row: Sequence[str], above: Sequence[str]) -> bool:
    """Whether a row holds units for the headers above it, and is no header itself."""
    filled = [at for at, cell in enumerate(row) if cell.strip(_DASHES)]
    if sum(map(bool, above)) < 2 or not all(above[at] for at in filled):
        return False
    narrower = len(filled) < sum(map(bool, above))
    if not filled or 2 * sum(units.is_unit(row[at]) for at in filled) + narrower <= len(filled):
        return False
    # `eggs, n` is a header, though either word could be a unit. `eggs, n, n` is none.
    roles = [role for at in filled for role in roles_of(row[at])[:1]]
    return narrower or len(roles) < 2 or len(set(roles)) < len(roles)


def head(grid: Grid) -> list[list[str]]:
    """The rows among which the header is."""
    if not grid.cells.size:
        raise InputError(f"{grid.source}: the table is empty.")
    return grid.head


def under(grid: Grid, header: int) -> Layout:
    """The table whose header is at this position."""
    *titles, headers = head(grid)[: header + 1]
    body = grid.cells.iloc[header + 1 :]
    notes = [f"The header is row {grid.cells.index[header]}."] if any(map(any, titles)) else []
    warnings = []
    if sum(any(map(FIGURE.fullmatch, row)) for row in titles) > 2:
        warnings.append(f"The figures above the header in row {header + 1} were not read.")
    width = None if grid.widths is None else int(grid.widths[header])
    if width and _has_row_names(grid, width, body):
        headers, width = ["", *headers[:-1]], width + 1
        notes.append("The header is one cell short, so the first column is taken for row names.")
    return Layout(tuple(headers), body, tuple(notes), tuple(warnings), width)


class DataRows(NamedTuple):
    kept: Bools
    notes: list[str]
    warnings: list[str]

    units: dict[int, str]
    """By position, from a row of units under the header."""


def data_rows(grid: Grid, layout: Layout, figures: Mapping[int, Column]) -> DataRows:
    """The rows of the body that are not blank, repeats of the header, units or notes.

    `figures` are the columns of numbers, by position. There must be at least one.
    """
    headers, body = layout.headers, layout.body
    blank = _rows_equal_to([""] * len(headers), body, figures)
    repeated = _rows_equal_to(headers, body, figures) & ~blank
    end = len(body) if grid.header is not None else _end(body, blank, list(figures), grid)
    # In a lone column, a blank row is a host whose count is missing. Where blanks are zeros,
    # so it is in a table of nothing but slides.
    zeros = BLANK in grid.reading.zero
    slides = zeros and "+" in grid.reading.columns.get("count", "")
    hosts = len(headers) == 1 or (slides and sum(map(bool, headers)) == len(figures))
    kept = ~repeated if hosts else ~repeated & ~blank
    kept[end:] = False
    notes, warnings = [], []
    if below := list(body.index[end:][~blank[end:]]):
        notes.append(f"Taken for notes under the table: row {listing(below)}.")
    if zeros and end < len(body):
        rest = body.iloc[end:][~blank[end:]]
        if (hosts and not below) or not all(_is_prose(row) for _, row in rest.iterrows()):
            warnings.append(
                f"Row {listing(below or body.index[end:])}, at the end, was not read as data. If "
                "it is, type its 0."
            )
    if found := _units(body, kept & ~blank, figures):
        first = int(np.argmax(kept & ~blank))
        kept[first] = False
        notes.append(f"Row {body.index[first]} holds units: {quoted(found.values())}.")
    if repeated.any():
        notes.append(f"The header is repeated in row {listing(body.index[repeated])}.")
    if grid.widths is not None and layout.width:
        widths = grid.widths[len(grid.widths) - len(body) :]
        named_width = max((at + 1 for at, header in enumerate(headers) if header), default=0)
        if (long := kept & (widths > layout.width)).any():
            _require_empty(grid, body[long].iloc[:, named_width:])
        if (short := kept & (widths < named_width)).any():
            warnings.append(
                f"Row {listing(body.index[short])} has fewer cells than the header. Its last "
                "cells were taken to be the empty ones."
            )
    return DataRows(kept, notes, warnings, found)


def _units(body: pd.DataFrame, data: Bools, figures: Mapping[int, Column]) -> dict[int, str]:
    """The cells of the first row, if they are units, with dashes where there is none."""
    if not data.any():
        return {}
    first = int(np.argmax(data))
    own = [it.texts.iloc[it.codes[first]].strip(_DASHES) for it in figures.values()]
    if not all(units.is_unit(text) for text in own if text):
        return {}
    row = trim(body.iloc[first])
    cells = {at: cell for at, cell in enumerate(row) if cell}
    named = [cell for cell in cells.values() if cell.strip(_DASHES)]
    if is_number(row).any() or not (any(own) or (named and all(map(units.is_unit, named)))):
        return {}
    # `n` or `no` may be a host's result, which shows if it, or a name beside it, comes again.
    telling = figures if any(len(text) > 1 and text.lower() != "no" for text in own) else cells
    data = data & (np.arange(len(data)) != first)
    again = (body[at][data] == cells[at] for at in telling if cells.get(at, "").strip(_DASHES))
    return {} if any(it.any() for it in again) else cells


def _roles_in(row: list[str], roles: Sequence[str], grid: Grid) -> set[str]:
    chosen = grid.reading.columns
    words = [cell for cell in row if cell and not cell.isdigit()]
    found = {role for word in words for role in roles_of(word, roles)[:1]}
    for role, header in chosen.items():
        if header and any(named(name, row) for name in (header, header.split("+")[0])):
            found.add(role)
    return found


def _has_row_names(grid: Grid, width: int, body: pd.DataFrame) -> bool:
    """R's `write.table` gives its column of row names no header, not even an empty one."""
    if body.shape[1] != width + 1 or len(body) < 2 or (body[width] == "").any():
        return False
    if width == 1 and grid.delimiter == ",":
        return False  # A lone column with decimal commas looks the same.
    return list(body[0]) == [str(number) for number in range(1, len(body) + 1)]


def _rows_equal_to(cells: Sequence[str], body: pd.DataFrame, known: Mapping[int, Column]) -> Bools:
    """A column whose distinct texts are known rules out most rows, and the others see the rest."""
    at, column = next(iter(known.items()))
    equal = (column.texts == cells[at]).to_numpy(dtype=bool)
    equal = equal[column.codes] if equal.any() else np.zeros(len(body), dtype=bool)
    for position, cell in enumerate(cells):
        if not equal.any():
            break
        equal[equal] = trim(body[position][equal]) == cell
    return equal


def _end(body: pd.DataFrame, blank: Bools, figures: Sequence[int], grid: Grid) -> int:
    """The position after the last row of data."""
    filled = np.flatnonzero(~blank) if blank.any() else range(len(blank))
    end = len(filled)
    for rank in range(len(filled) - 1, max(len(filled) - HEAD, 0), -1):
        row = body.iloc[filled[rank]]
        if not _may_be_note(row, body.iloc[filled[0]], figures, grid):
            break
        above = body.iloc[: min(filled[rank], HEAD)]
        if any(row[at] and (above[at] == row[at]).any() for at in figures):
            break  # A result such as "neg", which other rows have too.
        if (body[0].iloc[: filled[rank]] == row.iloc[0]).any() and row.iloc[0]:
            continue  # A known name, whose figures are missing or mistyped.
        set_apart = filled[rank] > filled[rank - 1] + 1
        if (set_apart and len(row) > 1) or _is_prose(row):
            end = rank
    return int(filled[end - 1]) + 1 if end else 0


def _may_be_note(row: Texts, first: Texts, at: Sequence[int], grid: Grid) -> bool:
    """Whether a row lacks the figures of a row of data."""
    if _REMARK.match(row.iloc[0]) and not _REMARK.match(first.iloc[0]):
        return True
    # A sentence that its commas have split, such as "Pichon et al., 1980".
    rest = [cell for cell in row.iloc[1:] if cell]
    if grid.delimiter == "," and rest and " " in row.iloc[0].strip():
        spaced = any(cell.startswith(" ") for cell in first)
        if not spaced and all(cell.startswith(" ") for cell in rest):
            return True
    cells = trim(row.iloc[list(at)])
    declared = is_missing(cells, grid.reading.missing) | is_zero(cells, grid.reading.zero)
    declared &= (cells != "").to_numpy(dtype=bool)
    cells = pd.Series([units.split(cell)[0] for cell in cells], dtype="str")
    return not (is_number(cells) | is_range(cells) | declared).any()


def _is_prose(row: Texts) -> bool:
    """Whether a row is one sentence, and not a name whose figures are missing."""
    start, *rest = (cell for cell in row if cell)
    if _REMARK.match(start):
        return True
    sentence = "".join([start, *rest])
    wordy = len(sentence.split()) >= 4 or ": " in sentence
    unbroken = all(cell.startswith(" ") for cell in rest)
    return wordy and unbroken and start == row.iloc[0]


def _require_empty(grid: Grid, past_the_header: pd.DataFrame) -> None:
    """Anything there means that a delimiter inside a cell has shifted the row."""
    for position in past_the_header:
        cells = trim(past_the_header[position])
        if len(extra := cells[cells != ""]):
            raise InputError(
                f"{grid.source}, row {extra.index[0]}: more cells than the header has, such as "
                f"{quote(extra.iloc[0])}. Put quotation marks around a cell that holds "
                f"{grid.delimiter!r}, or name another --delimiter."
            )
