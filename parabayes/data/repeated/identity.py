"""Which rows are of one host, and which of one sample."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from parabayes._errors import InputError
from parabayes._types import Ints
from parabayes.data.counts.traits import first_rows
from parabayes.data.reading import names
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.doubts import OCCASION, nesting
from parabayes.data.reading.roles import quote, quoted, typed, words
from parabayes.data.reading.sheet import Names, Sheet

_FEW = 0.1
"""If fewer of the hosts' names recur in another place, that is more likely a slip."""


def combined(*keys: Ints) -> Ints:
    """One code for each distinct combination, in the order of first appearance."""
    return reduce(
        lambda one, other: pd.factorize(one * (other.max() + 1) + other)[0], keys, 0 * keys[0]
    )


def firsts(codes: Ints) -> Ints:
    return first_rows(codes, int(codes.max()) + 1).astype(np.int64)


def labels(sheet: Sheet, role: str) -> Ints:
    """The codes of a role's names, none of which may be missing."""
    for part in (parts := sheet.parts(role)):
        part.refuse(
            part.missing(),
            f"names no {role}. Every row needs its {role}: fill it in, or leave such rows out "
            "with --where.",
        )
        sheet.warn(*names.lookalikes(part))
    return combined(*(it.codes for it in parts))


def hosts_of(sheet: Sheet, groups: Ints) -> Names:
    """A name that recurs in another group, village or household is another host's."""
    named = labels(sheet, "host")
    codes, naming = combined(groups, named), [*sheet.parts("host")]
    for part in sheet.parts("group") if codes.max() > named.max() else ():
        if OCCASION.search(words(part.header)):
            sheet.warn(
                f"Hosts recur in several groups, which {quote(part.header)} names, and are taken "
                "for other hosts in each. If they are the same, the groups are not independent: "
                f"fit one at a time, with {_where(part)}."
            )
    for column in nesting(sheet):
        finer = combined(codes, column.codes)
        if column.missing().any() or not (more := int(finer.max() - codes.max())):
            continue
        split = finer != finer[firsts(codes)][codes]
        said = (
            f"A host's name that recurs under another {quote(column.header)} was taken for "
            f"another host, which makes {more:,} more (row {sheet.list_rows(split)})."
        )
        if more < _FEW * (codes.max() + 1):
            sheet.warn(f"{said} If that is a slip, correct it.")
        else:
            sheet.notes.append(said)
        codes, naming = finer, [column, *naming]
    first = firsts(codes)
    texts = [it.texts.to_numpy(dtype=object)[it.codes[first]] for it in naming]
    return Names(codes, tuple(map(" ".join, zip(*texts, strict=True))))


def refuse_repeats(sheet: Sheet, slides: Ints, hosts: Names, what: str) -> None:
    """`slides` should differ in every row. `what` says what makes them."""
    if slides.max() + 1 == len(slides):
        return
    first = firsts(slides)[slides]
    row = int(np.argmax(first != np.arange(len(slides))))
    parting = _parting(sheet, slides, [*map(sheet.column_at, sheet.others())])
    advice = "Delete one, or name the column that tells them apart with --column."
    if parting:
        advice = (
            f"Column {quote(parting.header)} tells such rows apart: keep one of its values, as "
            f"with {_where(parting)}."
        )
    raise InputError(
        f"{sheet.source}: rows {sheet.rows[first[row]]} and {sheet.rows[row]} have the same "
        f"{what} (host {quote(hosts.names[hosts.codes[row]])}). {advice}"
    )


def warn_of_occasions(sheet: Sheet, samples: Ints) -> None:
    """Rows of one sample are its slides, unless a column shows that they are of other weeks."""
    occasions = [
        column
        for column in map(sheet.column_at, sheet.others())
        if OCCASION.search(words(column.header))
        and combined(samples, column.codes).max() > samples.max()
    ]
    if occasions:
        sheet.warn(
            f"Rows of one host and sample were read as its slides, though they differ in "
            f"{quoted(it.header for it in occasions)}. If they are of different occasions, keep "
            f"one, as with {_where(occasions[0])}."
        )


def _parting(sheet: Sheet, slides: Ints, columns: Sequence[Column]) -> Column | None:
    """The column with the fewest values that leaves no two rows alike, if it is no serial."""
    found = [
        it
        for it in columns
        if 2 * len(it.texts) <= len(sheet) and combined(slides, it.codes).max() + 1 == len(slides)
    ]
    return min(found, key=lambda it: len(it.texts), default=None)


def _where(column: Column) -> str:
    return "--where " + typed(f"{column.header}={column.texts.iloc[0]}")
