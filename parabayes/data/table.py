"""What every validated table offers."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import ClassVar, Self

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

    @abstractmethod
    def _parts(self) -> dict[str, pd.DataFrame]:
        """The table as it is saved in a run: frames of numbers (NaN allowed) and plain text."""

    @classmethod
    @abstractmethod
    def _from_parts(cls, parts: Mapping[str, pd.DataFrame]) -> Self:
        """The inverse of `_parts`."""

    def _digest(self) -> str:
        """A hash of the content alone, whatever file it came from."""
        text = "".join(name + part.to_csv() for name, part in sorted(self._parts().items()))
        return hashlib.sha256(text.encode()).hexdigest()
