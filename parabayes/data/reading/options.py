"""What a user can say about how a file is read."""

import codecs
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from parabayes._errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}
_DATE_ORDERS = {order: order for order in ("dmy", "mdy", "ymd")}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Settles what a file leaves open. Whatever is left out is found from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role to header. `village+year` joins two columns, and an empty header means none."""

    per_count: float | None = None
    """What the file holds for each parasite counted, such as 24 eggs per gram."""

    summaries: Any = None
    """Printed summaries of a table of counts: a path, a DataFrame or a `Summaries`."""

    sheet: str | int | None = None
    """A workbook's sheet, by name or by position from 1."""

    missing: tuple[str, ...] = ()
    """Further spellings of a missing value."""

    encoding: str | None = None
    delimiter: str | None = None

    decimal: str | None = None
    """`.` or `,`."""

    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""

    def __post_init__(self) -> None:
        checked = {
            "columns": _columns(self.columns),
            "per_count": _per_count(self.per_count),
            "missing": _missing(self.missing),
            "encoding": _encoding(self.encoding),
            "delimiter": _delimiter(self.delimiter),
            "decimal": _choice("decimal", self.decimal, _DECIMALS),
            "date_order": _choice("date_order", self.date_order, _DATE_ORDERS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def given(self) -> list[str]:
        """The names of the options that were set."""
        return [
            name
            for name, value in vars(self).items()
            if value is not None and not (isinstance(value, tuple | dict) and not value)
        ]

    def refuse(self, *options: str, source: str, what: str) -> None:
        """Refuse any of these options that was set, since it cannot apply to `what`."""
        for option in self.given():
            if option in options:
                raise InputError(f"{source}: {_flag(option)} does not apply to {what}.")


def _flag(option: str) -> str:
    return "--column" if option == "columns" else "--" + option.replace("_", "-")


def _columns(columns: object) -> dict[str, str]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(f"columns maps roles to headers, as in {{'count': 'eggs'}}: {columns!r}.")
    return {
        str(role).strip().lower().replace("-", "_"): "" if header is None else str(header).strip()
        for role, header in columns.items()
    }


def _per_count(factor: object) -> float | None:
    if factor is None:
        return None
    if not isinstance(factor, Real) or not 0 < float(factor) < math.inf:
        raise InputError(f"--per-count must be a number above 0, not {factor!r}.")
    return float(factor)


def _missing(spellings: Any) -> tuple[str, ...]:
    if isinstance(spellings, str | Real):
        spellings = [spellings]
    return tuple(str(spelling).strip() for spelling in spellings or ())


def _encoding(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding: {name!r} is not a text encoding. Usual ones: utf-8, utf-16, cp1252."
        ) from None
    return codecs.lookup(name).name


def _delimiter(name: str | None) -> str | None:
    if name is None:
        return None
    mark = _DELIMITERS.get(str(name).lower(), str(name))
    if len(mark) != 1 or mark not in ",;\t |:^~":
        raise InputError(f"--delimiter must be comma, semicolon, tab, space or |, not {name!r}.")
    return mark


def _choice(option: str, value: str | None, choices: Mapping[str, str]) -> str | None:
    if value is None:
        return None
    if str(value).lower() not in choices:
        known = ", ".join(map(repr, choices))
        raise InputError(f"{_flag(option)} must be one of {known}, not {value!r}.")
    return choices[value.lower()]
