"""A table laid out for a reader: on a page, on a terminal or in a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from parabayes._numbers import figure, span
from parabayes.inference.results import COLUMNS
from parabayes.inference.words.glossary import METHODS, entry


@dataclass(frozen=True)
class Cell:
    text: str
    doubt: str = ""
    note: str = ""
    numeric: bool = False


@dataclass(frozen=True)
class Grid:
    headers: list[Cell]
    rows: list[list[Cell]]
    hidden: int
    """Rows past the most that a page shows."""


def grid(
    frame: pd.DataFrame, across: str | tuple[str, ...], most: int, *, explained: bool = False
) -> Grid:
    """A results table has the values of `across` side by side. Any other is shown as it is.

    If `explained`, a quantity's first row says what it means.
    """
    if not set(COLUMNS) <= set(frame.columns):
        rows = [
            [_plain(it, str(name).startswith("published")) for name, it in row.items()]
            for row in _records(frame[:most])
        ]
        return Grid(_headers(frame.columns), rows, len(frame) - len(rows))
    sides = [across] if isinstance(across, str) else list(across)
    labels = ["quantity", "group", *(it for it in frame.columns if it not in COLUMNS), "method"]
    keys = [it for it in labels if it not in sides and frame[it].notna().any()]
    keys = [it for it in keys if it != "method" or frame[it].nunique() > 1] or keys[:1]
    if not explained and len(keys) > 1 and "quantity" in keys and frame["quantity"].nunique() == 1:
        keys.remove("quantity")
    line = frame.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    lines: dict[tuple[Any, ...], dict[Any, Any]] = {}
    notes: dict[tuple[Any, ...], list[str]] = {}
    for row in _records(frame[line < most]):
        side = tuple(row[it] for it in sides)
        lines.setdefault(tuple(row[it] for it in keys), {})[side] = row
        notes.setdefault(side, []).append(row["note"] or "")
    order = [(it,) for it in METHODS if (it,) in notes and sides == ["method"]]
    columns = list(dict.fromkeys([*order, *notes]))
    # A note that all of a column's rows have goes in its heading.
    said = {side: it[0] if len(it) > 1 == len(set(it)) else "" for side, it in notes.items()}
    rows, met = [], set[str]()
    for label, found in lines.items():
        cells = [Cell(_spelled(key, it)) for key, it in zip(keys, label, strict=True)]
        if explained and keys[0] == "quantity" and label[0] not in met:
            cells[0] = Cell(cells[0].text, note=entry(label[0]).meaning)
        met.add(label[0])
        rows.append(
            cells + [_estimate(found[it], said[it]) if it in found else Cell("") for it in columns]
        )
    headers = [
        Cell(", ".join(filter(None, map(_spelled, sides, it))), note=said[it]) for it in columns
    ]
    return Grid([*_headers(keys), *headers], rows, int(line.max(initial=-1)) + 1 - len(rows))


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _spelled(column: str, value: Any) -> str:
    if column == "quantity":
        return entry(value).label
    if column == "group" and value is None:
        return "pooled"
    return METHODS.get(value, value) if column == "method" else _plain(value).text


def _headers(names: Iterable[object]) -> list[Cell]:
    return [Cell(str(it).replace("_", " ")) for it in names]


def _plain(value: Any, published: bool = False) -> Cell:
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, Real):
        return Cell(_as_printed(value) if published else figure(value), numeric=True)
    return Cell("" if value is None else str(value))


def _as_printed(value: Any) -> str:
    """With no digits that the paper did not give."""
    return f"{value:,.10g}"


def _estimate(row: Any, said: str) -> Cell:
    doubt = span(row["lower"], row["upper"], row["quantity"], digits=3)
    if not doubt and row["sd"] is not None:
        doubt = f"sd {figure(row['sd'], digits=3)}"
    note = "" if row["note"] == said else row["note"] or ""
    if row["method"] == "published" and row["estimate"] is not None:
        return Cell(_as_printed(row["estimate"]), doubt, note, numeric=True)
    return Cell(figure(row["estimate"], row["quantity"]), doubt, note, numeric=True)
