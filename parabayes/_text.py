"""Keeping users' text as text, wherever it is shown."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Control codes, line separators, the marks that reverse text, and halves of a character.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def csv_safe(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A copy in which an apostrophe precedes any text that a spreadsheet would run as a formula."""
    safe = frame.rename(columns=_inert)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            cells = frame.iloc[:, position].astype(object)
            safe.isetitem(position, cells.map(_inert, na_action="ignore").array)
    return safe


def printable(text: str) -> str:
    r"""The text on one line, with each control character spelled out, as in `\x1b`."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def plot_label(text: str) -> str:
    """The text as Matplotlib must be given it to draw it literally."""
    label = printable(text).replace("$", r"\$")
    # A legend leaves out any label that starts with an underscore.
    return " " + label if label.startswith("_") else label


def _inert[T](cell: T) -> T | str:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
