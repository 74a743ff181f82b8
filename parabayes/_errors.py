"""The package's one error, and its one warning."""

import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """The data or the request cannot be used. The message names the cause."""


class ParabayesWarning(UserWarning):
    """Something that the reader of a result must know."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the caller's own code."""
    for message in messages:
        warnings.warn(message, ParabayesWarning, skip_file_prefixes=(_PACKAGE,))


def listing(names: Iterable[object], most: int = 6) -> str:
    """Names for a message: `a, b, c and 12 more`."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"
