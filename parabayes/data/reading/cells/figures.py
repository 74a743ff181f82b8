"""From the cells of a column of figures, as they were typed, to plain numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from parabayes._errors import listing
from parabayes._types import Bools
from parabayes.data.reading.cells import units
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.grid import Texts, cell_text
from parabayes.data.reading.cells.numbers import is_number, matches, narrow
from parabayes.data.reading.options import BLANK, Reading
from parabayes.data.reading.roles import fold, quote

_AMOUNTS = ("total", "abundance", "intensity")

MAY_BE_ZERO = ("count", "frequency", "positive", "ones", "result", *_AMOUNTS)
"""The roles to which `--zero` applies."""

_WHOLE = ("count", "low", "high", "frequency", "examined", "positive", "ones")
_UNITS: dict[Any, str] = {
    **dict.fromkeys(("count", "low", "high", "mean", "sd", "density", *_AMOUNTS), units.COUNTED),
    **dict.fromkeys(("frequency", "examined", "positive", "ones", "population"), units.HOSTS),
    "volume": units.AMOUNT,
    "time": units.TIME,
    None: f"{units.COUNTED}|{units.HOSTS}|{units.AMOUNT}|{units.TIME}",
}


def tidied(column: Column, role: str | None) -> tuple[Column, list[str]]:
    """The column with its zeros spelled out and no units or noise, and notes of what was done."""
    notes: list[str] = []
    if role in MAY_BE_ZERO and column.grid.reading.zero:
        column = _with_zeros(column, notes)
    if not matches(column.texts, "[0-9]*").all():
        column = column.respelled(narrow(column.texts).mask(column.missing(), column.texts))
        if role in _UNITS:
            column = _without_unit(column, role, notes)
        if role in _WHOLE:
            column = _without_noise(column, notes)
    return column, notes


def bare(column: Column) -> Column:
    """The column without any units, for a glance at rows that may yet be left out."""
    if matches(column.texts, "[0-9]*").all():
        return column
    return column.respelled([units.split(text)[0] for text in narrow(column.texts)])


def is_zero(texts: Texts, spellings: Sequence[str]) -> Bools:
    """Whether each text is one of the user's spellings of zero, whatever its spaces or unit."""

    def key(text: str) -> str:
        return "".join(fold(units.split(text)[0]).split())

    if not spellings:
        return np.zeros(len(texts), dtype=bool)
    keys = {*map(key, spellings), *([""] if BLANK in spellings else [])}
    return np.array([key(text) in keys for text in texts.tolist()], dtype=bool)


def summed(parts: Sequence[Column], role: str) -> Column:
    """The sum of several columns, which is missing wherever one of them is."""
    total = np.zeros(len(parts[0].codes))
    for part in parts:
        values = part.numbers(whole=role in _WHOLE and part.step is None, optional=True)
        part.refuse(values < 0, "is negative.")
        if part.unit and parts[0].unit and _unit_key(part.unit) != _unit_key(parts[0].unit):
            part.refuse(values >= 0, f"is in {part.unit}, and cannot be added to {parts[0].unit}.")
        total += values[part.codes]
    codes, sums = pd.factorize(total.round(9), use_na_sentinel=False)
    return replace(
        parts[0],
        # A sum is no spelling: one that comes to 999 is not the code 999.
        grid=replace(parts[0].grid, reading=Reading(decimal=".")),
        header="+".join(part.header for part in parts),
        codes=codes,
        texts=pd.Series(["" if np.isnan(it) else cell_text(it) for it in sums], dtype="str"),
        labels={},
    )


def doubt_of_blanks(column: Column) -> str:
    """A sentence for the warning on missing figures, if they may well be zeros."""
    declared = [it or BLANK for it in column.grid.reading.missing]
    blank = column.texts.replace("", BLANK).isin({BLANK, "."}.difference(declared)).to_numpy()
    if not blank.any() or matches(column.texts, "(?i:0+(?:[.,]0*)?(?: ?-.*)?|[<≤].*)").any():
        return ""
    if (blanks := int(blank[column.codes].sum())) < max(5, 0.15 * len(column.codes)):
        return ""
    flags = " ".join(f"--zero {text or BLANK}" for text in column.texts[blank])
    return (
        f" Column {quote(column.header)} has {blanks:,} blanks and no 0. If they are zeros, give "
        f"{flags}: leaving them out gives wrong figures."
    )


def doubt_of_labels(column: Column) -> list[str]:
    """A figure with a label, such as 999 for "not done", is seldom meant as a number."""
    texts = column.texts[~column.missing()].tolist() if column.labels else []
    if not (coded := [it for it in texts if column.labels.get(it, it) != it and it != "0"]):
        return []
    return [
        f"Figures in {quote(column.header)} have labels, yet were read as numbers: "
        f"{listing(f'{it} is {quote(column.labels[it])}' for it in coded)}. If one stands for a "
        f"missing value, declare it, as in --missing {coded[-1]}."
    ]


def _with_zeros(column: Column, notes: list[str]) -> Column:
    zero = is_zero(column.texts, column.grid.reading.zero)
    cells = np.bincount(column.codes, minlength=len(zero))[zero]
    found = listing(
        f"{quote(text) if text else BLANK} ({number:,})"
        for text, number in zip(column.texts[zero], cells, strict=True)
    )
    notes.append(f"Cells of {quote(column.header)} that --zero made 0: {found or 'none'}.")
    return column.respelled(column.texts.mask(zero, "0"))


def _unit_key(unit: str) -> str:
    return units.of_time(unit) or "".join(fold(unit).split()).strip("()[]").replace("s", "")


def _without_unit(column: Column, role: str | None, notes: list[str]) -> Column:
    plain = is_number(column.texts) | column.missing()
    if plain.all():
        return column
    pairs = [
        (text, "") if kept else units.split(text, _UNITS[role])
        for text, kept in zip(column.texts.tolist(), plain, strict=True)
    ]
    if not (unit := next((unit for _, unit in pairs if unit), "")):
        return column
    other = np.array([bool(it) and _unit_key(it) != _unit_key(unit) for _, it in pairs])
    column.refuse(other, f"is not in {unit}, as an earlier cell is. Give them all in one unit.")
    if role in ("volume", "time"):
        column.refuse(
            is_number(column.texts) & ~column.missing() & ~matches(column.texts, "0"),
            f"has no unit, though other cells are in {unit}. Give the unit in all or in none.",
        )
    notes.append(f"The cells of {quote(column.header)} are in {unit}.")
    return replace(column.respelled([figure for figure, _ in pairs]), unit=unit)


def _without_noise(column: Column, notes: list[str]) -> Column:
    """Arithmetic in a spreadsheet, or single precision, turns 28 into 28.000000002."""
    long = matches(column.texts, r"-?[0-9]{1,12}(?:[.,][0-9]{5,30}|[.,]?[0-9]*[eE]-[0-9]{1,3})")
    if not (long := long & ~column.missing()).any():
        return column
    values = np.full(len(long), np.nan)
    values[long] = [float(text.replace(",", ".")) for text in column.texts[long]]
    whole = values.round() + 0.0
    error = abs(values - whole)
    if not (noisy := (error > 0) & (error <= np.clip(2e-7 * whole, 1e-6, 1e-3))).any():
        return column
    example = quote(column.texts[noisy].iloc[0])
    notes.append(f"Figures such as {example} in {quote(column.header)} were read as whole.")
    return column.respelled(column.texts.mask(noisy, pd.Series([f"{it:.0f}" for it in whole])))
