"""The way from whatever a user hands over to a table of the kind that is wanted."""

from collections.abc import Callable

from parabayes._errors import InputError, warn
from parabayes.data.bundled.catalogue import BundledText, load
from parabayes.data.reading.cells.grid import Grid
from parabayes.data.reading.formats.source import Source, is_bundled, open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.table import Table

__all__ = ["Source", "read_table"]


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
