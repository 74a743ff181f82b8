"""Dates as people spell them, in English and French, as decimal years."""

import calendar
import datetime
import re
from typing import NamedTuple

import numpy as np

from parabayes._types import Floats
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.grid import Texts
from parabayes.data.reading.cells.numbers import is_number
from parabayes.data.reading.roles import fold

_MONTHS = (
    "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin",
    "july juillet", "august aout", "september septembre", "october octobre", "november novembre",
    "december decembre",
)  # fmt: skip
_ORDERS = ("dmy", "mdy", "ymd")
_CLOCK = re.compile(r"[ t,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?(\d\d)?)?$")
_IDLE_WORDS = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|le|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche)\b"
)


EXCEL_DAYS = (18_264, 54_789)
"""Excel's numbers for the days from 1950 to 2050."""


class Times(NamedTuple):
    values: Floats

    dated: bool
    """Whether the file held dates, now decimal years. If not, the numbers are as typed."""


def is_date(text: str) -> bool:
    """Whether the text is a date, or a part of one with a month's name, such as `20-Nov`."""
    fields = _fields(text)
    if len(fields) == 2 and (_month(fields[0]) or _month(fields[1]) or "/" in text):
        return any(field.isdigit() for field in fields)
    return any(_year(fields, order) is not None for order in _ORDERS)


def holds_dates(texts: Texts) -> bool:
    """A text such as 11.2005 or 20051120 is a number too, and counts only if all are dates."""
    dated = np.array([is_date(text) for text in texts], dtype=bool)
    return bool(dated.all() or (dated & ~is_number(texts)).any())


def years(column: Column) -> Floats:
    """Each of the column's texts as a decimal year. One order of day and month must fit all."""
    given = column.grid.reading.date_order
    fields = [_fields(text) for text in column.texts]
    readings = {
        order: np.array([_year(each, order) for each in fields], dtype=float)
        for order in ([given] if given else _ORDERS)
    }
    fitting = {order: values for order, values in readings.items() if not np.isnan(values).any()}
    if not fitting:
        best = min(readings, key=lambda order: np.isnan(readings[order]).sum())
        column.refuse(
            np.isnan(readings[best]),
            f"is not a date in the order {best}. A column of times holds numbers or dates such as "
            "2005-11-20, not both.",
        )
    # Hardly anyone starts with a year of two digits, so that order is a last resort.
    first, *others = [fitting[order] for order in fitting if order != "ymd"] or fitting.values()
    for other in others:
        column.refuse(
            first != other,
            "may have the day or the month first. Say which with --date-order dmy or mdy.",
        )
    return first


def year_of_iso(text: str) -> float:
    """A date such as 2005-11-20 as a decimal year, or NaN for any other text."""
    try:
        return _decimal(datetime.date.fromisoformat(text))
    except ValueError:
        return np.nan


def years_of_excel_days(days: Floats) -> Floats:
    epoch = datetime.date(1899, 12, 30)
    return np.array([_decimal(epoch + datetime.timedelta(day)) for day in days])


def _decimal(date: datetime.date) -> float:
    return date.year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))


def _fields(text: str) -> list[str]:
    words = _IDLE_WORDS.sub(" ", _CLOCK.sub("", fold(text)))
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", words):
        return list(compact.groups())
    decimal_year = re.fullmatch(r"\d{4}[.,]\d+", words)
    if decimal_year or not re.fullmatch(r"[a-z0-9 ,./‐–-]{1,40}", words):
        return []
    return re.findall(r"[a-z]+|[0-9]+", words)


def _month(word: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _year(fields: list[str], order: str) -> float | None:
    """The decimal year at the start of the day, or in the middle of a month with no day."""
    if len(fields) not in (2, 3):
        return None
    parts = dict(zip(_order(fields, order), fields, strict=True))
    year, month, day = parts["y"], parts["m"], parts.get("d", "15")
    if len(year) != 4 and (len(year) != 2 or "d" not in parts):
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        date = datetime.date(century + int(year), _month(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return _decimal(date)


def _order(fields: list[str], assumed: str) -> str:
    """The order of the fields: what they show themselves, or else the assumed one."""
    year_first = fields[0].isdigit() and len(fields[0]) == 4
    if len(fields) == 2:
        return "ym" if year_first else "my"
    if year_first:
        return "ymd"
    if fields[0].isalpha():
        return "mdy"
    if fields[1].isalpha() and (assumed == "mdy" or len(fields[2]) == 4):
        return "dmy"
    return assumed
