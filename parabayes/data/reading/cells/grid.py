"""A table as cells of text, before anything is known of its header."""

import datetime
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import infer_dtype

from parabayes import _limits as limits
from parabayes._errors import InputError
from parabayes._types import Ints
from parabayes.data.reading.options import Reading

type Texts = pd.Series[str]

_FRACTIONS = (float, np.floating, Decimal)

SPACES = " \t\n\r\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

HEAD = 200
"""The header is looked for in this many rows."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    source: str
    reading: Reading

    cells: pd.DataFrame
    """Text, plain or categorical, and empty where there is none.

    Columns count from 0, and the index names the rows for messages.
    """

    header: tuple[str, ...] | None = None
    """Given only where it is not one of the rows, as in a DataFrame."""

    delimiter: str | None = None

    widths: Ints | None = None
    """How many cells each row of a text file had, if they differ."""

    stored_numbers: frozenset[str] = frozenset()
    """Cells such as 1.234 that were stored as numbers, so that their point is a decimal point."""

    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    """For a column of Stata or the like, what its codes stand for."""

    rearranged: bool = False
    """Whether the columns are no longer those that the user sees."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, without the spaces around their cells."""
        rows = self.cells.iloc[:HEAD].to_numpy(dtype=object).tolist()
        return [[cell.strip(SPACES) for cell in row] for row in rows]


def from_frame(
    frame: pd.DataFrame,
    reading: Reading,
    source: str,
    labels: Mapping[Any, Mapping[Any, str]] | None = None,
) -> Grid:
    """`labels` gives a column's name its value labels."""
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"{source}: the columns have several levels. Give each a single name.")
    limits.COLUMNS.enforce(frame.shape[1], source)
    limits.CELLS.enforce(frame.size, source)
    frame = without_levels(frame)
    columns, stored = {}, set[str]()
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position]
        columns[position], numbers = _as_text(column)
        stored |= numbers
    return Grid(
        source=source,
        reading=reading,
        cells=pd.DataFrame(columns, index=frame.index.to_flat_index()),
        header=tuple(cell_text(name).strip() for name in frame.columns),
        stored_numbers=frozenset(stored),
        labels={
            position: _distinct(labels[name])
            for position, name in enumerate(frame.columns)
            if labels and labels.get(name)
        },
    )


def without_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the named levels of its index among its columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def cell_text(value: object) -> str:
    """A typed cell as it would be written: 12.0 as `12`, a date as `2004-11-20`."""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, pd.Interval):
        return _interval_text(value)
    return str(value).encode(errors="replace").decode()


def stored_numbers(values: Iterable[object]) -> set[str]:
    """The texts of the fractional numbers among typed cells."""
    texts = (cell_text(value) for value in values if isinstance(value, _FRACTIONS))
    return {text for text in texts if "." in text}


def _distinct(labels: Mapping[Any, str]) -> dict[str, str]:
    """Two villages may have one name, and are still two."""
    texts = {cell_text(code): str(label).strip() for code, label in labels.items()}
    uses = Counter(texts.values())
    return {code: f"{it} ({code})" if it and uses[it] > 1 else it for code, it in texts.items()}


def _as_text(column: "pd.Series") -> tuple[pd.api.extensions.ExtensionArray, set[str]]:
    if infer_dtype(column) == "string":
        with suppress(UnicodeError):
            return column.astype("str").fillna("").array, set()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        cast = pa.array(column, from_pandas=True).cast(pa.large_string()).fill_null("")
        texts = pd.Series(cast, dtype="str")
        return texts.array, set(texts[texts.str.contains(".", regex=False)].unique().tolist())
    if column.dtype == object:
        # Factorising would merge True with 1, and fail on lists.
        texts = column.map(cell_text).where(column.notna(), "")
        return texts.astype("str").array, stored_numbers(column)
    codes, distinct = pd.factorize(column)
    values = list(distinct.to_numpy() if column.dtype.kind == "f" else distinct)
    spelled = pd.array([*map(cell_text, values), ""], dtype="str")
    return spelled.take(codes), stored_numbers(values)


def _interval_text(interval: "pd.Interval[float]") -> str:
    """A bin of `pandas.cut` as a class of whole numbers."""
    if not isinstance(interval.left, int | float | np.number):
        return str(interval)
    low = np.ceil(interval.left) if interval.closed_left else np.floor(interval.left) + 1
    high = np.floor(interval.right) if interval.closed_right else np.ceil(interval.right) - 1
    low = low if low > 0 else 0
    return f"≥{low:.0f}" if np.isinf(high) else f"{low:.0f}-{high:.0f}"
