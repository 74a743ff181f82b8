"""What every validated table offers."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Table(ABC):
    """An immutable table, validated once by its reader."""

    kind: ClassVar[str]
    """The table's name in a saved run."""

    source: str = "data"
    """The file's or the bundled table's name, for messages."""

    notes: tuple[str, ...] = ()
    """How the table was read, such as which columns were used."""

    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.setflags(write=False)

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The table in the layout that its reader takes."""


type Parts = Mapping[str, pd.DataFrame]
"""A table as it is saved in a run: frames of numbers (NaN allowed) and plain text."""

_SAVED: dict[str, tuple[Callable[[Any], Parts], Callable[[Parts], Table]]] = {}


def saved_by[T: Table](
    kind: type[T], take_apart: Callable[[T], Parts], put_together: Callable[[Parts], T]
) -> None:
    """Say how a kind of table that a run can hold is saved."""
    _SAVED[kind.kind] = take_apart, put_together


def parts_of(table: Table) -> Parts:
    return _SAVED[table.kind][0](table)


def from_parts(kind: str, parts: Parts) -> Table:
    return _SAVED[kind][1](parts)


def digest(table: Table, line_end: str = "\n") -> str:
    """A hash of the content alone, whatever file it came from and whatever the platform.

    Release 0.1.0 used the platform's `line_end`.
    """
    parts = sorted(parts_of(table).items())
    text = "".join(name + part.to_csv(lineterminator=line_end) for name, part in parts)
    return hashlib.sha256(text.encode()).hexdigest()
