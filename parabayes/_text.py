"""Keeping users' text as text, wherever it is shown."""

import codecs
import re
import textwrap
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Control codes, line separators, the marks that reverse text, and halves of a character.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

PLAIN = "parabayes.plain"
"""An `errors` for any encoder: what it cannot write is spelled in ASCII."""

_SPELLINGS = {
    "≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "→": "->",
    "√": "sqrt", "∞": "inf", "²": "^2", "³": "^3", "½": "1/2", "‘": "'", "’": "'", "′": "'",
    "“": '"', "”": '"', "λ": "lambda", "µ": "u",
}  # fmt: skip
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def csv_safe(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A copy in which an apostrophe precedes any text that a spreadsheet would run as a formula."""
    safe = frame.rename(columns=_inert)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            cells = frame.iloc[:, position].astype(object)
            safe.isetitem(position, cells.map(_inert, na_action="ignore").array)
    return safe


def csv_text(frame: "pd.DataFrame") -> str:
    return csv_safe(frame).to_csv(index=False, lineterminator="\n")


def printable(text: str) -> str:
    r"""The text on one line, with each control character spelled out, as in `\x1b`."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def plain(text: str, encoding: str | None) -> str:
    """The text as this encoding can hold it: `α ≤ τ` may become `alpha <= tau`."""
    return text.encode(encoding, PLAIN).decode(encoding) if encoding else text


def plot_label(text: str) -> str:
    """The text as Matplotlib must be given it to draw it literally."""
    label = printable(text).replace("$", r"\$")
    # A legend leaves out any label that starts with an underscore.
    return " " + label if label.startswith("_") else label


def _inert[T](cell: T) -> T | str:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def _spelled(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    parts = unicodedata.normalize("NFKD", character)
    bare = "".join(it for it in parts if not unicodedata.combining(it))
    # An escape, unlike a question mark, keeps two names apart.
    return bare if bare.isascii() else ascii(character)[1:-1]


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(PLAIN, _spell)


def paragraph(text: str, width: int) -> str:
    """With a hanging indent. Flags and the names of files stay whole, to be copied."""
    return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
