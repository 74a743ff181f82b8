"""Patterns in valid counts which suggest that the file means something else."""

import math
import re

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes.data.reading.cells.classes import EXCEL_DATE
from parabayes.data.reading.cells.dates import EXCEL_DAYS
from parabayes.data.reading.cells.numbers import is_number
from parabayes.data.reading.roles import fold, quote, quoted
from parabayes.data.reading.sheet import Sheet

_PER_GRAM = re.compile(r"(?<![a-z])[eo]pg(?![a-z])|(per|par|/)[ _]?(g|gram|gramme)(?![a-z])")

_CHANCE = 0.01
"""A common factor earns a warning if real counts would share it less often than this."""


def warn_of_a_factor(sheet: Sheet, classes: pd.DataFrame, header: str) -> None:
    """Eggs per gram, fitted as counts, give a wrong k."""
    low, high, frequency = (classes[name].to_numpy() for name in ("low", "high", "frequency"))
    exact = (low == high) & (low > 0) & (frequency > 0)
    factor = 1 if 1 in low[exact] else int(np.gcd.reduce(low[exact].astype(np.int64)))
    given = sheet.reading.per_count
    # The first positive has some factor anyway; each further one shares it by chance.
    if factor > 1 and (1 - frequency[exact].sum()) * math.log(factor) < math.log(_CHANCE):
        sheet.warn(
            f"Every positive count is a multiple of {factor}. If the file holds eggs per gram or "
            f"the like, give --per-count {factor * (given or 1):g}: fitted as counts, such figures "
            "give a wrong k."
        )
    elif given is None and _PER_GRAM.search(fold(header)):
        sheet.warn(
            f"The header {quote(header)} suggests eggs per gram. Give the figure for one egg with "
            "--per-count: fitted as counts, eggs per gram give a wrong k."
        )


def refuse_dates_as_numbers(sheet: Sheet, classes: pd.DataFrame) -> None:
    """A class that became a date, and then lost its format, is a number such as 44155."""
    exact = classes["low"] == classes["high"]
    if not sheet.has("frequency") or exact.all():
        return
    last_class = classes["row"].where(~exact).groupby(classes["group"]).transform("max")
    strays = classes[exact & classes["low"].between(*EXCEL_DAYS) & (classes["row"] < last_class)]
    sheet.refuse(
        np.isin(np.arange(len(sheet)), strays["row"]),
        f"the count is out of place among the classes, and is the number of a date. {EXCEL_DATE}",
    )


def question_frequencies(sheet: Sheet, classes: pd.DataFrame) -> None:
    """Catch rows of hosts that were read as a frequency table, and the reverse."""
    if sheet.has("frequency"):
        _question_the_column(sheet, repeats=len(classes) < len(sheet))
    elif "frequency" not in sheet.reading.columns and len(classes) == len(sheet):
        steps = classes["row"].diff()[classes["follows"]]
        ascending = len(steps) >= 4 and (steps > 0).all()
        binned = ((classes["low"] < classes["high"]) & np.isfinite(classes["high"])).any()
        if ascending or (binned and not classes["low"].duplicated().any()):
            _suggest_a_column(sheet)


def _question_the_column(sheet: Sheet, *, repeats: bool) -> None:
    header = sheet.column("frequency").header
    plain = "frequency" in sheet.reading.columns or fold(header).startswith(("freq", "effectif"))
    if not plain and len(sheet) > 4:
        values = sheet.whole("frequency")
        follow = np.diff(values) == 1
        if follow.mean() > 0.7 and (follow | (values[1:] == 1)).all():
            raise InputError(
                f"{sheet.source}: column {quote(header)} may number the hosts, or hold "
                f"frequencies. Give --column frequency= or --column frequency={header}."
            )
    if repeats and not (plain and sheet.others()):
        sheet.warn(
            "Some classes are listed more than once for a group, and their frequencies were "
            f"added. If {quote(header)} holds no frequencies, give --column frequency= instead."
        )


def _suggest_a_column(sheet: Sheet) -> None:
    serial = [str(number + 1) for number in range(len(sheet))]
    columns = [sheet.column_at(position) for position in sheet.others()]
    if numeric := quoted(
        each.header
        for each in columns
        if len(each.texts) > 1 and is_number(each.texts).all() and list(each.texts) != serial
    ):
        sheet.warn(
            "Each row was read as one host, yet no count is repeated, as in a "
            f"frequency table. If frequencies are in {numeric}, give --column frequency=HEADER, "
            "or --column 'frequency=*' if each of these columns is a group."
        )
