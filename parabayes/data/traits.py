"""What a table's other columns say about its groups."""

from typing import Any

import numpy as np

from parabayes._types import Ints
from parabayes.data.cells.column import trim
from parabayes.data.sheet import Names, Sheet

_GLANCE = 2000
"""A column that varies, such as the hosts' numbers, nearly always shows it in this many rows."""


def group_fields(sheet: Sheet, groups: Names) -> dict[str, Any]:
    """The fields of a `Grouped` table: its groups, their traits, and the columns that vary."""
    first = np.empty(len(groups.names), dtype=np.int64)
    first[groups.codes[::-1]] = np.arange(len(sheet))[::-1]
    leader = first[groups.codes]
    columns = {sheet.headers[position]: position for position in sheet.others()}
    for role in ("species", "density"):
        columns = {name: at for name, at in columns.items() if name.casefold() != role}
        if sheet.has(role):
            columns[role] = sheet.positions[role][0]
    traits, varying = {}, []
    for name, position in sorted(columns.items(), key=lambda column: column[1]):
        if name != "density" and _varies_early(sheet, position, leader):
            varying.append(name)
            continue
        values = _values(sheet, name, position)
        codes = sheet.column_at(position).codes
        distinct = np.unique(values, return_inverse=True)[1][codes]
        if (distinct == distinct[leader]).all():
            traits[name] = tuple(values[code] for code in codes[first])
        else:
            varying.append(name)
    return {"groups": groups.names, "traits": traits, "varying": tuple(varying)}


def _varies_early(sheet: Sheet, position: int, leader: Ints) -> bool:
    cells = trim(sheet.cells_at(position).iloc[:_GLANCE]).to_numpy(dtype=object)
    return bool((cells != cells[leader[:_GLANCE]]).any())


def _values(sheet: Sheet, name: str, position: int) -> list[str]:
    """What each of a column's texts becomes as a trait."""
    column = sheet.column_at(position)
    if name == "density":
        densities = column.numbers(whole=False, optional=True)
        return ["" if np.isnan(density) else repr(float(density)) for density in densities]
    if position in sheet.positions.get("group", ()):
        return list(column.texts)
    return list(column.texts.where(~column.missing(), ""))
