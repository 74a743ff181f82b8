"""What a user can say about how a file is read."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple, Self

from parabayes._errors import InputError
from parabayes.data.reading.roles import typed

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}
_DATE_ORDERS = {order: order for order in ("dmy", "mdy", "ymd")}
_STRAYS = {choice: choice for choice in ("drop", "round")}
_CONDITION = re.compile(r"""("[^"]+"|'[^']+'|[^<>=≤≥≠]+?) *(!=|<=|>=|==?|[<>≤≥≠])(.*)""")
_OPERATORS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}

BLANK = "blank"
"""How `--zero` and `--missing` spell an empty cell."""


class Condition(NamedTuple):
    """One `--where`, such as `year>=2016`."""

    header: str
    operator: str
    value: str
    text: str

    @classmethod
    def parse(cls, text: str) -> Self:
        found = (
            _CONDITION.fullmatch(unicodedata.normalize("NFC", text)) if len(text) < 999 else None
        )
        if not found or not (header := _unquoted(found[1])) or found[1] == "!":
            raise InputError(
                "--where takes a header, one of = != < <= > >=, and a value, as in 'year>=2016', "
                f"not {text[:200]!r}."
            )
        return cls(header, _OPERATORS.get(found[2], found[2]), _unquoted(found[3]), text)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Settles what a file leaves open. Whatever is left out is found from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Role to header. `a+b` joins names or adds figures, and an empty header means none."""

    per_count: float | None = None
    """What the file holds for each parasite counted, such as 24 eggs per gram."""

    strays: str | None = None
    """`drop` or `round`, for figures that are no multiple of `per_count`."""

    zero: tuple[str, ...] = ()
    """Spellings of zero, such as `blank` or `<50`."""

    where: tuple[str, ...] = ()
    """Conditions that a row must all meet, such as `year>=2016`."""

    age_bands: tuple[float, ...] | None = None
    """The ages at which `school` and `adult` begin."""

    sample: tuple[tuple[str, ...], ...] = ()
    """In a wide table of repeated samples, the headers of each sample's slides."""

    summaries: Any = None
    """Printed summaries of a table of counts: a path, a DataFrame or a `Summaries`."""

    sheet: str | int | None = None
    """A workbook's sheet, R's data frame or an archive's file, by name or by position from 1."""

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
            "strays": _choice("strays", self.strays, _STRAYS),
            "zero": tuple(
                BLANK if it.lower() in ("", BLANK) else it for it in _texts("zero", self.zero)
            ),
            "where": tuple(Condition.parse(it).text for it in _texts("where", self.where)),
            "age_bands": _age_bands(self.age_bands),
            "sample": _samples(self.sample),
            "missing": _texts("missing", self.missing),
            "encoding": _encoding(self.encoding),
            "delimiter": _delimiter(self.delimiter),
            "decimal": _choice("decimal", self.decimal, _DECIMALS),
            "date_order": _choice("date_order", self.date_order, _DATE_ORDERS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.strays and self.per_count is None:
            raise InputError("--strays needs --per-count, of which the strays are no multiple.")
        missing = {it.lower() or BLANK for it in self.missing}
        if both := [it for it in self.zero if it.lower() in missing]:
            raise InputError(f"{both[0]!r} cannot be both --zero and --missing.")

    def given(self) -> list[str]:
        """The names of the options that were set."""
        return [
            name
            for name, value in vars(self).items()
            if value is not None and not (isinstance(value, tuple | dict) and not value)
        ]

    def flags(self, *options: str) -> str:
        """Those of these options that were set, as they are typed on the command line."""
        values = {name: getattr(self, name) for name in self.given() if name in options}
        return " ".join(
            f"{_flag(name)} {typed(it)}"
            for name, value in values.items()
            for it in (value if isinstance(value, tuple) else [value])
        )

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


def _texts(option: str, given: Any) -> tuple[str, ...]:
    if isinstance(given, str | Real):
        given = [given]
    if given is not None and (isinstance(given, Mapping) or not isinstance(given, Iterable)):
        raise InputError(f"{_flag(option)} takes a text or a list of texts, not {given!r}.")
    texts = () if given is None else given
    return tuple(str(text).encode(errors="replace").decode().strip() for text in texts)


def _samples(given: Any) -> tuple[tuple[str, ...], ...]:
    """Each sample is a list of headers, or one text with commas between them."""
    listed = given if isinstance(given, list | tuple) else _texts("sample", given)
    found = tuple(_texts("sample", it.split(",") if isinstance(it, str) else it) for it in listed)
    if not all(it and all(it) for it in found):
        raise InputError("--sample takes the headers of one sample's slides, as in a1,a2.")
    return found


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _age_bands(given: object) -> tuple[float, ...] | None:
    if given is None:
        return None
    with suppress(ValueError):
        school, adult = map(float, ",".join(_texts("age_bands", given)).split(","))
        if 0 < school < adult < math.inf:
            return school, adult
    raise InputError(
        f"--age-bands takes the ages at which school and adult begin, such as 5,15, not {given!r}."
    )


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
