"""A file's content, and what the readers of its formats share."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from parabayes._errors import InputError
from parabayes._text import printable
from parabayes.data.reading.options import Reading
from parabayes.data.reading.roles import fold, quoted


@dataclass(frozen=True)
class File:
    content: bytes
    source: str
    reading: Reading

    catalogue: bytes | None = None
    """The file in which SAS keeps a table's value labels."""

    notes: tuple[str, ...] = ()


@contextmanager
def opening(source: str, what: str) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into our own error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # The panics of calamine are no `Exception`.
        raise InputError(
            f"{source}: cannot be opened as {what}. Is it damaged, or locked by a password? "
            f"({printable(str(error))[:200]})"
        ) from None


def library(name: str, source: str, what: str) -> Any:
    """A library of the extra `formats`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{source}: this is {what}, which needs {name}: pip install 'parabayes[formats]'."
        ) from None


def choose(names: Sequence[str], wanted: str | int | None, source: str, what: str) -> str:
    """The sheet, table or file that `--sheet` gives by name or by position, or the only one."""
    if not names:
        raise InputError(f"{source}: there is no {what} to read in it.")
    if wanted is None:
        if len(names) > 1:
            raise InputError(
                f"{source}: several {what}s could hold the data: {quoted(names)}. "
                "Choose one with --sheet."
            )
        return names[0]
    if wanted in names:
        return str(wanted)
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {fold(name): name for name in names}
    if (name := (by_position | by_name).get(fold(str(wanted)))) is None:
        raise InputError(f"{source}: no {what} {wanted!r}. The {what}s: {quoted(names)}.")
    return name


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its rows numbered from 1, as the programs that write such files show them."""
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
