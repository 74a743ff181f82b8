"""What a table's other columns say about its groups."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parabayes._types import Ints
from parabayes.data.reading.cells.column import Column, trim
from parabayes.data.reading.cells.numbers import is_missing
from parabayes.data.reading.names import lookalikes
from parabayes.data.reading.roles import fold
from parabayes.data.reading.sheet import Names, Sheet

_GLANCE = 2000
"""A column that varies, such as the hosts' numbers, nearly always shows it in this many rows."""


def group_fields(sheet: Sheet, groups: Names) -> dict[str, Any]:
    """The fields of a `Grouped` table: its groups, their traits, and the columns that vary."""
    columns = {sheet.headers[position]: position for position in sheet.others()}
    for role in ("species", "density"):
        columns = {name: at for name, at in columns.items() if name.casefold() != role}
        if sheet.has(role):
            columns[role] = sheet.positions[role][0]
    if not columns:
        return {"groups": groups.names}
    traits, varying = {}, []
    first = first_rows(groups.codes, len(groups.names))
    for name, position in sorted(columns.items(), key=lambda column: column[1]):
        if name != "density" and _varies_early(sheet, position, first[groups.codes[:_GLANCE]]):
            varying.append(name)
            continue
        column = sheet.column(name) if name == "density" else sheet.column_at(position).labelled()
        sheet.warn(*lookalikes(column))
        values, codes = _values(sheet, name, column, position), column.codes
        distinct = np.unique(values, return_inverse=True)[1].astype(np.int32)[codes]
        if (distinct == distinct[first][groups.codes]).all():
            traits[name] = tuple(values[code] for code in codes[first])
        else:
            varying.append(name)
    return {"groups": groups.names, "traits": traits, "varying": tuple(varying)}


def first_rows(codes: Ints, size: int) -> NDArray[np.int32]:
    """The first row that has each of the codes. That of a code which never occurs is junk."""
    first = np.empty(size, dtype=np.int32)
    # Where a code repeats, the last assignment holds.
    first[codes[::-1]] = np.arange(len(codes), dtype=np.int32)[::-1]
    return first


def _varies_early(sheet: Sheet, position: int, leader: NDArray[np.int32]) -> bool:
    """Whether a column's first rows differ within a group by more than their spelling."""
    cells = trim(sheet.cells_at(position, slice(_GLANCE)))
    texts = np.where(is_missing(cells, sheet.reading.missing), "", cells.to_numpy(dtype=object))
    return any(
        fold(one) != fold(other)
        for one, other in zip(texts, texts[leader], strict=True)
        if one != other
    )


def _values(sheet: Sheet, name: str, column: Column, position: int) -> list[str]:
    """What each of a column's texts becomes as a trait."""
    if name == "density":
        densities = column.numbers(whole=False, optional=True)
        return ["" if np.isnan(density) else repr(float(density)) for density in densities]
    if position in sheet.positions.get("group", ()):
        return list(column.texts)
    return list(column.texts.where(~column.missing(), ""))
