"""A table that is already read, read again for the covariates that it still holds."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from parabayes._errors import InputError, warn
from parabayes.data.counts.grouped import Grouped
from parabayes.data.covariates import Wanted
from parabayes.data.reading.cells.grid import Grid
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import named


def read_again[T: Grouped](
    table: Grouped,
    frame: pd.DataFrame,
    roles: Iterable[str],
    wanted: Wanted,
    build: Callable[[Grid, Wanted], T],
) -> T:
    """`frame` has the table's rows, headed by their roles, with the columns that hold one value a
    group. Of the new reading's warnings, only those of rows left out are new."""
    for name in wanted:
        if named(name, table.varying) and not named(name, frame.columns.tolist()):
            raise InputError(
                f"{table.source}: this table was read without the column {name!r}. Give the file "
                "or the DataFrame itself."
            )
    reading = Reading(columns={role: role * (role in frame) for role in roles})
    found = build(replace(open_grid(frame, reading), source=table.source), wanted)
    lost = tuple(it for it in found.warnings if "Left out" in it)
    warn(lost)
    return replace(found, notes=table.notes, warnings=table.warnings + lost)
