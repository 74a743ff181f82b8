"""Who is infected, in a file with one row a person."""

import numpy as np
import pandas as pd

from parabayes._types import Bools
from parabayes.data.reading.cells.classes import classes
from parabayes.data.reading.cells.column import Column
from parabayes.data.reading.cells.numbers import matches
from parabayes.data.reading.doubts import warn_of_codes
from parabayes.data.reading.roles import fold, quote
from parabayes.data.reading.sheet import Sheet

FINDINGS = ("result", "count")

_POSITIVE = r"1([.,]0+)?|\+{1,4}|y(es)?|oui|true|vrai|pos(iti(ve|f))?|\+ve|present|infected"
_NEGATIVE = r"0([.,]0+)?|-|no?n?|false|faux|neg(ati(ve|f))?|-ve|absent|(un|not )infected"


def infected(sheet: Sheet) -> Bools:
    """Each person's result, once those without one or without an age are left out."""
    chosen = [role for role in FINDINGS if sheet.reading.columns.get(role)]
    role, *spare = chosen or [role for role in FINDINGS if sheet.has(role)]
    sheet.release(*set(FINDINGS).difference([role, *spare]))
    sheet.drop_missing(role, "age_group")
    found = _by_result(sheet.column(role)) if role == "result" else _by_count(sheet)
    if spare:
        counts = sheet.column("count")
        counted = counts.values(whole=False)[counts.codes]
        sheet.refuse(
            (counted >= 0) & ((counted > 0) != found),
            f"{quote(sheet.column(role).header)} and {quote(counts.header)} disagree. Say which "
            "to use, with --column result=HEADER or --column count=HEADER alone.",
        )
        sheet.release("count")
    basis = "result" if role == "result" else "count, where any above 0 is positive"
    sheet.notes.append(f"Each of the {len(sheet):,} rows is one person, with a {basis}.")
    return found


def _by_result(column: Column) -> Bools:
    """A label outranks its code, since 1 may stand for negative and 2 for positive."""
    texts = [fold(column.labels.get(it) or it).replace("−", "-") for it in column.texts.tolist()]
    words = pd.Series(texts, dtype="str")
    positive, negative = matches(words, _POSITIVE), matches(words, _NEGATIVE)
    if "+" not in texts and len(texts) > 1:
        negative &= ~matches(words, "-")  # Among words or figures, a dash may mean no test.
    column.refuse(
        ~positive & ~negative,
        "is not a result such as 0 or 1, yes or no, pos or neg. Declare it with --missing or "
        "--zero; or, if a row stands for several people, name their number with --column "
        "examined=HEADER.",
    )
    return np.asarray(positive[column.codes])


def _by_count(sheet: Sheet) -> Bools:
    column = sheet.column("count")
    low, high, _ = classes(column, whole=False)
    column.refuse(low < 0, "is negative. If it marks a missing count, declare it with --missing.")
    column.refuse(
        (low == 0) & (high > 0), "may be positive or not. If it means none, declare it with --zero."
    )
    for part in sheet.parts("count"):
        warn_of_codes(sheet, part)
    return np.asarray(low[column.codes] > 0)
