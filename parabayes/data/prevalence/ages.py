"""The three age groups, from their names, from bands of ages or from the ages themselves."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from parabayes._errors import listing
from parabayes._types import Floats, Ints
from parabayes.data.reading.cells import units
from parabayes.data.reading.cells.classes import EXCEL_DATE, class_ends
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.dates import is_date
from parabayes.data.reading.cells.numbers import narrow
from parabayes.data.reading.doubts import warn_of_codes
from parabayes.data.reading.roles import fold, quote
from parabayes.data.reading.sheet import Sheet

AGES = ("preschool", "school", "adult")

_SPELLINGS = (
    r"pre(school(aged?)?(children)?|schoolers?|sac|scolaires?)|psac",
    r"school(aged?)?(children)?|sac|(age)?scolaires?|ecoliers?",
    r"adulte?s?",
)
_USUAL_BANDS = (5.0, 15.0)
_OLDEST = 125
_IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_CODED = re.compile(r"gr(ou)?p|class|band|cat|tranche")


class Ages(NamedTuple):
    """For each row."""

    group: Ints
    """Its position in `AGES`."""

    start: Floats
    end: Floats
    """In years. The end is not included, unless it is the start: an exact age."""


def read_ages(sheet: Sheet) -> Ages:
    column = sheet.column("age_group")
    cuts = np.array(sheet.reading.age_bands or _USUAL_BANDS)
    edges = np.r_[0, cuts, np.inf]
    named = np.array([_named(text) for text in column.texts.tolist()])
    start, end = edges[named], edges[named + 1]
    if (named >= 0).all():
        sheet.reading.refuse("age_bands", source=sheet.source, what="age groups that have names")
    else:
        start[named < 0], end[named < 0] = _in_years(sheet, column.take((named < 0)[column.codes]))
        sheet.notes.append(
            f"By {quote(column.header)}, preschool is under {cuts[0]:g} years, school is from "
            f"{cuts[0]:g} to under {cuts[1]:g}, and adult is {cuts[1]:g} or more."
        )
    group = np.searchsorted(cuts, start, side="right")
    starts = listing(f"{it:g}" for it in np.unique(start[start > 0]))
    column.refuse(
        end > edges[group + 1] + 1e-9,
        f"spans two age groups, since school begins at {cuts[0]:g} and adult at {cuts[1]:g}. Give "
        f"the ages at which they begin with --age-bands; the file's bands begin at {starts or 0}.",
    )
    return Ages(group[column.codes], start[column.codes], end[column.codes])


def _named(text: str) -> int:
    word = re.sub(r"[\W_]", "", fold(text))
    return next((at for at, it in enumerate(_SPELLINGS) if re.fullmatch(it, word)), -1)


def _in_years(sheet: Sheet, column: Column) -> tuple[Floats, Floats]:
    """The start and the end of each text, which is an age or a band of ages."""
    usual = units.of_time(column.unit) or units.of_time(column.header) or "years"
    # The unit may stand inside a band, as in "15 years and over".
    unit = re.compile(rf"(?<=[0-9+]) ?({units.TIME}|y)\b\.?( old)?")
    folded = [fold(text) for text in narrow(column.texts).tolist()]
    own = [{units.of_time(it[0]) or "years" for it in unit.findall(text)} for text in folded]
    column.refuse(np.array([len(it) > 1 for it in own]), "mixes two units. Give it in one.")
    scale = np.array([_IN_A_YEAR[min(it, default=usual)] for it in own])
    figures = pd.Series([unit.sub("", text) for text in folded], dtype="str")
    exact = replace(column, texts=figures).values(whole=False)
    ends = np.array([class_ends(text) or (np.nan, np.nan) for text in figures.tolist()], float)
    band = np.isnan(exact)
    unread = band & ~(ends[:, 0] <= ends[:, 1])
    column.refuse(unread & [is_date(it) for it in column.texts], f"is a date. {EXCEL_DATE}")
    column.refuse(
        unread,
        "is not an age group. Use preschool, school or adult, a band such as 5-14, or an age.",
    )
    if _CODED.search(fold(column.header)) and not sheet.reading.age_bands and band.sum() < 2:
        column.refuse(
            ~band,
            "is not an age group: it may be an age or a code. Say with --age-bands at which "
            "figures school and adult begin, such as 5,15 for years or 2,3 for codes.",
        )
    start = np.where(band, ends[:, 0], exact) / scale
    column.refuse(
        (start < 0) | (start > _OLDEST),
        "is no age in years. If it marks a missing value, declare it with --missing.",
    )
    # 5-14 runs to the 15th birthday, and so does 5-15 where another band starts at 15.
    last = ends[:, 1] / scale
    shared = np.isin(last, start[band]) & (last > start)
    if usual != "years":
        sheet.notes.append(f"The ages in {quote(column.header)} are in {usual}.")
    elif not band.any() and len(column.codes) == len(sheet):
        warn_of_codes(sheet, column)
    return start, np.where(band, np.where(shared, last, (ends[:, 1] + 1) / scale), start)
