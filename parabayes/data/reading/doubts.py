"""Signs that rows of hosts mean something else than they seem to, whatever they are read for."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from parabayes._errors import listing
from parabayes._types import Floats, Ints
from parabayes.data.reading.cells.classes import class_ends
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.numbers import matches, parse
from parabayes.data.reading.roles import HOSTS, ID, named, quote, roles_of, typed, words
from parabayes.data.reading.sheet import Sheet

CODES = (99, 999, 9999, 99999)

_NESTING = re.compile(
    r"(household|hh|house|menage|family|school|ecole|class|herd|flock|farm|pen|cage|tank|nest|brood"
    rf"|district|region|area|arm|treatment|species|sex)( ?({ID}))?"
)
OCCASION = re.compile(r"\b(day|jour|slide|lame|sample|stool|visit|round|week|month|year|date)\b")


def warn_of_codes(sheet: Sheet, column: Column, hosts: Floats | None = None) -> list[int]:
    """Warn of 99, 999 and the like where they stand out, and return them.

    `hosts` is each row's number of hosts, if it is not 1.
    """
    if not matches(column.texts, "9[9 ,.]*9(?:[.,]0+)?").any():
        return []
    values = np.fmax(parse(column.texts, "."), parse(column.texts, ","))
    times = np.bincount(column.codes, hosts, len(values))
    others = ~np.isin(values, CODES) & (times > 0) & np.isfinite(values)
    if not others.any():
        return []
    classes = filter(None, map(class_ends, column.texts[np.isnan(values)].tolist()))
    largest = max([values[others].max(), *(high for _, high in classes)])
    # A figure may be common because it is one egg, two eggs or three.
    step = column.step or int(np.gcd.reduce(values[others].clip(0, 1e15).astype(np.int64))) or 1
    found = []
    for code in CODES:
        if not (seen := times[values == code].sum()):
            continue
        eggs = code / step if code % step == 0 else code
        near = times[others & (values > code / 2) & (values < 2 * code)].sum()
        expected = (near + 1) / eggs
        heaped = seen >= 3 and seen * (math.log(seen / expected) - 1) > 9 and seen > 5 * expected
        if heaped or (code > 2.5 * largest and eggs >= 10):
            found.append(code)
    if found:
        rows = np.isin(values, found)[column.codes]
        evidence = (
            f"far beyond the other figures, which end at {largest:,.12g}"
            if found[0] > 2.5 * largest
            else "far more often than the figures around it"
        )
        sheet.warn(
            f"Column {quote(column.header)} holds {listing(found)} (row {sheet.list_rows(rows)}), "
            f"{evidence}. If it is a code for a missing value, give "
            f"{' '.join(f'--missing {code}' for code in found)}."
        )
    return found


def warn_of_coded_tallies(sheet: Sheet, examined: Ints, positive: Ints) -> None:
    """A code among the positives alone is past the number examined. One in both columns is not."""
    coded = (examined == positive) & np.isin(examined, CODES)
    if coded.any() and (positive < 0.9 * examined)[~coded].all():
        code = examined[coded][0]
        sheet.warn(
            f"Both {quote(sheet.column('examined').header)} and "
            f"{quote(sheet.column('positive').header)} are {code} in row {sheet.list_rows(coded)}. "
            f"If it is a code for a missing value, give --missing {code}."
        )


def warn_of_repeated_hosts(sheet: Sheet, groups: Ints, modelled: Iterable[str] = ()) -> bool:
    """Warn if rows repeat hosts, and say whether they do.

    Hosts may be numbered afresh in each group, so only a repeat within one counts. A column that is
    `modelled` by a formula has been allowed for.
    """
    allowed = {at for name in modelled for at in named(name, sheet.headers)}
    headers = {at: words(sheet.headers[at]) for at in sheet.others()}
    for position in (at for at, header in headers.items() if HOSTS.fullmatch(header)):
        if position in allowed or not _may_repeat(sheet, position):
            continue
        column = sheet.column_at(position)
        # A column `host` of words holds species, and a column `child` of 0 and 1 holds ages.
        numbered = matches(column.texts, ".*[0-9].*").mean() > 0.5
        if not (numbered or re.search(rf"({ID})\b", headers[position])):
            continue
        known = ~column.missing()[column.codes]
        keys = [groups, column.codes]
        keys += [it.codes for it in nesting(sheet)]
        rows = pd.DataFrame(np.column_stack(keys)[known])
        again = np.zeros(len(sheet), dtype=bool)
        again[known] = rows.duplicated()
        hosts = int(known.sum() - again.sum())
        enough = len(column.texts) >= 5 and hosts**2 >= known.sum()
        if enough and again.sum() >= max(2, 0.05 * known.sum()):
            sheet.warn(
                f"Column {quote(column.header)} names {hosts:,} hosts in {known.sum():,} rows (the "
                f"first repeat is in row {sheet.rows[int(np.argmax(again))]}). Each row was read "
                "as a host of its own, but samples of one host are not independent, and make the "
                "intervals too narrow. Fit the repeated model, which is made for them; or keep "
                f"one row a host with {_one_occasion(sheet, headers)}."
            )
            return True
    return False


def nesting(sheet: Sheet) -> list[Column]:
    """The other columns within which hosts may be numbered afresh, such as a household's."""
    headers = {at: words(sheet.headers[at]) for at in sheet.others()}
    return [
        sheet.column_at(at)
        for at, header in headers.items()
        if _NESTING.fullmatch(header) or roles_of(header, ["site"])
    ]


def _may_repeat(sheet: Sheet, position: int) -> bool:
    """As with birthdays, a sample of 30·√n rows shows repeats all but surely if 5% are such."""
    size = min(len(sheet), int(30 * math.sqrt(len(sheet))))
    rows = np.random.default_rng(0).choice(len(sheet), size, replace=False, shuffle=False)
    return not sheet.cells_at(position, np.sort(rows)).is_unique


def _one_occasion(sheet: Sheet, headers: dict[int, str]) -> str:
    columns = [sheet.column_at(at) for at, header in headers.items() if OCCASION.search(header)]
    conditions = [f"{it.header}={it.texts.iloc[0]}" for it in columns if len(it.texts) > 1]
    return " ".join(f"--where {typed(it)}" for it in conditions) or "--where"
