"""Numbers, with a decimal point or a decimal comma, and with or without marks of thousands."""

import re

import numpy as np

from parabayes._types import Bools, Floats
from parabayes.data.reading.cells.grid import Texts

FIGURE = re.compile(r"[0-9０-９][0-9０-９ .,+-]*")
"""A cell that is plainly no header and no remark."""

_SPACES = " \u00a0\u202f\u2009'’"
_MISSING = ("", ".", "na", "n/a", "#n/a", "nan", "<na>", "null")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_ABSURD = 1e30
"""No figure of a survey is larger, and sums of smaller ones cannot overflow."""

_FEW = 2000
"""Arrow compiles an expression at each call, which takes longer than matching this many texts."""


def pattern(decimal: str) -> str:
    """The regular expression of a number with this decimal mark."""
    thousands = _thousands(decimal)
    western = f"[1-9][0-9]{{0,2}}(?:{thousands}[0-9]{{3}})+"
    indian = "[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else western
    grouped = f"(?:{western}|{indian})(?:[{decimal}][0-9]*)?"
    plain = f"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"[+−-]?(?:{plain}|{grouped})"


def parse(texts: Texts, decimal: str) -> Floats:
    """Each text's value with this decimal mark, or NaN if it is then no number."""
    values = np.full(len(texts), np.nan)
    digits = matches(texts, "[0-9]+")
    values[digits] = _cast(texts[digits])
    if not digits.all():
        spelled = ~digits & matches(texts, pattern(decimal))
        plain = texts[spelled].str.replace(_thousands(decimal), "", regex=True)
        values[spelled] = _cast(plain.str.replace(",", ".").str.replace("−", "-"))
    values[abs(values) > _ABSURD] = np.nan
    values += 0.0  # Turns -0 into 0.
    return values


def decimal_marks(texts: Texts) -> set[str]:
    """The decimal marks that some of the texts cannot be read without."""
    point, comma = matches(texts, pattern(".")), matches(texts, pattern(","))
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def is_number(texts: Texts) -> Bools:
    return matches(narrow(texts), f"{pattern('.')}|{pattern(',')}")


def narrow(texts: Texts) -> Texts:
    """The texts with plain digits and signs for the full-width ones of East Asian keyboards."""
    return texts if texts.str.isascii().all() else texts.str.translate(_FULL_WIDTH)


def is_missing(texts: Texts, declared: tuple[str, ...]) -> Bools:
    """Whether each text is a usual spelling of a missing value, or one that the user declared."""
    spellings = [*_MISSING, *(spelling.lower() for spelling in declared)]
    if declared:
        # A code such as 999 is also written 999.0.
        spellings += [code + zeros for code in declared for zeros in (".0", ",0", ".00", ",00")]
    return texts.str.lower().isin(spellings).to_numpy(dtype=bool)


def matches(texts: Texts, expression: str) -> Bools:
    """Whether the regular expression matches the whole of each text."""
    if len(texts) > _FEW:
        return texts.str.fullmatch(f"(?:{expression})").to_numpy(dtype=bool)
    match = re.compile(expression).fullmatch
    return np.array([bool(match(text)) for text in texts.tolist()], dtype=bool)


def _thousands(decimal: str) -> str:
    return f"[{_SPACES}{',' if decimal == '.' else '.'}]"


def _cast(texts: Texts) -> Floats:
    return np.asarray(texts.astype("float64[pyarrow]").to_numpy(dtype=float), dtype=np.float64)
