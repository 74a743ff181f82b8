"""Patterns in valid counts which suggest that the file means something else."""

import re

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Floats, Ints
from parabayes.data.reading.cells.classes import EXCEL_DATE, Classes
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.dates import EXCEL_DAYS
from parabayes.data.reading.cells.figures import bare
from parabayes.data.reading.cells.numbers import is_number, parse
from parabayes.data.reading.roles import fold, quote, quoted, roles_of, typed, words
from parabayes.data.reading.sheet import Names, Sheet

_TOTAL = re.compile(r"\b(total|sum|mean|average|somme|moyenne)\b")
_EXAMINED = re.compile(r"\b(examined|examines|tested|testes|sampled|dissected|sample size)\b")


def warn_of_presence(sheet: Sheet, counts: Column, found: Classes) -> None:
    """Counts of only 0 and 1 are suspect if another column is above 0 just where they are 1."""
    if set(found.high[:3]) != {0, 1} or found.high.max() > 1:
        return
    present = found.low[counts.codes] > 0 if sheet.has("count") else np.zeros(0, dtype=bool)
    for position in sheet.others() if present.sum() >= 3 else ():
        loads = _numbers(sheet, position)
        loaded = loads > 0
        if (loads > 1).any() and loaded[present].mean() >= 0.8 and loaded[~present].mean() <= 0.05:
            header = sheet.headers[position]
            sheet.warn(
                f"Column {quote(counts.header)} holds only 0 and 1, and looks like presence: "
                f"{quote(header)} is above 0 where it is 1, and reaches {np.nanmax(loads):,.12g}. "
                f"If that holds the counts, give --column {typed(f'count={header}')}."
            )
            return


def warn_of_site_totals(sheet: Sheet, counts: Column, groups: Names) -> bool:
    """Warn if each row seems to sum up a site, and say whether it does."""
    alone = sheet.has("group") and len(groups.names) == len(sheet)
    evidence = _numbers_examined(sheet, groups) if len(sheet) >= 3 else None
    if alone and len(sheet) >= 3 and not evidence:
        place = sheet.column("group").header
        placed = len(sheet) >= 5 and roles_of(place, ["site"]) and not _plain_frequency(sheet)
        if placed or _TOTAL.search(fold(counts.header).replace("_", " ")):
            evidence = f"each {quote(place)} has one row"
    if evidence:
        sheet.warn(
            f"Column {quote(counts.header)} looks like a total or a mean for each site, since "
            f"{evidence}. It was read as the count of a single host, which gives a wrong k. Give "
            "the complete model each site's examined and positive, and name this column with "
            f"--column {typed(f'total={counts.header}')}, or abundance= for a mean of all hosts."
        )
    return bool(evidence)


def refuse_serial_numbers(sheet: Sheet) -> None:
    """Frequencies do not run 1, 2, 3. A few gaps are hosts that were lost or left out."""
    if not sheet.has("frequency") or _plain_frequency(sheet) or len(sheet) <= 4:
        return
    values = sheet.numbers("frequency", whole=True, optional=True)
    follow = np.diff(values) == 1
    if follow.mean() > 0.7 and (follow.sum() >= 7 or (follow | (values[1:] == 1)).all()):
        header = sheet.column("frequency").header
        raise InputError(
            f"{sheet.source}: column {quote(header)} may number the hosts, or hold frequencies: "
            f"it rises by 1 in {follow.sum():,} of {len(sheet):,} rows. Give --column frequency= "
            f"if each row is one host, or else --column {typed(f'frequency={header}')}."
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


def question_frequencies(sheet: Sheet, classes: pd.DataFrame, groups: Ints) -> None:
    """Catch rows of hosts that were read as a frequency table, and the reverse."""
    if sheet.has("frequency"):
        _question_the_column(sheet, classes, groups)
    elif "frequency" not in sheet.reading.columns and len(classes) == len(sheet):
        steps = classes["row"].diff()[classes["follows"]]
        ascending = len(steps) >= 4 and (steps > 0).all()
        binned = ((classes["low"] < classes["high"]) & np.isfinite(classes["high"])).any()
        if ascending or (binned and not classes["low"].duplicated().any()):
            _suggest_a_column(sheet)


def _numbers(sheet: Sheet, position: int) -> Floats:
    """A glance at a column with no role: NaN for whatever is no number."""
    column = bare(sheet.column_at(position))
    return np.fmax(parse(column.texts, "."), parse(column.texts, ","))[column.codes]


def _numbers_examined(sheet: Sheet, groups: Names) -> str | None:
    for position in sheet.others():
        header = sheet.headers[position]
        if not _EXAMINED.search(words(header)) or re.search(
            "date|day|year|slide|age", fold(header)
        ):
            continue
        examined = _numbers(sheet, position)
        # A site's size may also be repeated beside each of its hosts.
        sites = len(pd.DataFrame({"site": groups.codes, "size": examined}).drop_duplicates())
        if np.mean((examined >= 5) & (examined % 1 == 0)) > 0.5 and sites > len(sheet) / 2:
            return f"{quote(header)} gives up to {np.nanmax(examined):,.0f} hosts to a row"
    return None


def _plain_frequency(sheet: Sheet) -> bool:
    if not sheet.has("frequency"):
        return False
    header = fold(sheet.column("frequency").header)
    return "frequency" in sheet.reading.columns or header.startswith(("freq", "effectif"))


def _numbers_hosts(values: Ints, groups: Ints) -> bool:
    """A serial number may have been shuffled or thinned, but no two hosts of a group share one."""
    if len(values) < 8 or pd.MultiIndex.from_arrays([groups, values]).has_duplicates:
        return False
    return bool(np.mean(np.diff(values) > 0) > 0.85 or np.ptp(values) < 2 * len(values))


def _question_the_column(sheet: Sheet, classes: pd.DataFrame, groups: Ints) -> None:
    header, plain = sheet.column("frequency").header, _plain_frequency(sheet)
    repeats, values = len(classes) < len(sheet), sheet.whole("frequency")
    steps = np.sign(classes["row"].diff()[classes["follows"]])
    in_order = not repeats and (len(steps) < 7 or abs(steps.mean()) > 0.8)
    if not plain and not in_order and _numbers_hosts(values, groups):
        sheet.warn(
            f"Column {quote(header)} was read as frequencies, giving {values.sum():,} hosts, but "
            f"it runs from {values.min():,} to {values.max():,} with no repeat in a group, as a "
            "serial number would. If each row is one host, give --column frequency= instead."
        )
    elif repeats and not (plain and sheet.others()):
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
