"""A results table as text to read: pooled figures first, then groups with methods side by side."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import pandas as pd
import typer
from rich.cells import cell_len

from parabayes._numbers import figure, span
from parabayes._text import paragraph, plain, printable
from parabayes.inference.results import COLUMNS, NUMBERS

_WIDEST = 110

type _Row = dict[Any, Any]
type _Column = list[str]


def lay_out(results: pd.DataFrame, findings: bool = False) -> str:
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), _WIDEST)
    rows = results.astype(object).where(results.notna(), None).to_dict("records")
    keys = [column for column in results.columns if column not in COLUMNS]
    pooled = [row for row in rows if row["group"] is None]
    grouped = [row for row in rows if row["group"] is not None]
    if len({row["group"] for row in grouped}) == 1:
        above = {_content(row) for row in pooled}
        grouped = [row for row in grouped if _content(row) not in above]

    order = {name: at for at, name in enumerate(dict.fromkeys(row["quantity"] for row in rows))}
    grouped.sort(key=lambda row: order[row["quantity"]])

    page = _Page(width, results.attrs.get("interval", 0.95))
    if title := results.attrs.get("title"):
        page.parts.append(typer.style(page.wrap(title), bold=True))
    if findings:
        page.parts.append("\n".join(map(page.wrap, results.attrs["findings"])))
    for used, run in groupby(pooled, lambda row: "time" in keys and row["time"] is not None):
        page.pooled([*run], [key for key in keys if used or key != "time"])
    page.grouped(grouped, keys)
    page.parts.append("\n".join(map(page.wrap, results.attrs.get("notes", ()))))
    return "\n\n".join(filter(None, page.parts))


class _Page:
    def __init__(self, width: int, interval: float) -> None:
        self.width, self.interval = width, interval
        self.parts: list[str] = []
        self._marks: dict[str, str] = {}

    def wrap(self, text: str) -> str:
        return paragraph(shown(printable(text)), self.width)

    def pooled(self, rows: list[_Row], keys: list[str]) -> None:
        columns = [[name, *(_text(row[name]) for row in rows)] for name in ("quantity", *keys)]
        labels = [*zip(*columns, strict=True)]
        for column in columns:  # a label is not repeated for each method
            column[1:] = [
                "" if label == above else cell
                for cell, label, above in zip(column[1:], labels[1:], labels, strict=False)
            ]
        columns += [
            ["method", *(row["method"] for row in rows)],
            _right(["estimate", *(figure(row["estimate"], row["quantity"]) for row in rows)]),
            _right(["sd", *(figure(row["sd"]) for row in rows)]),
            [f"{self.interval * 100:g}% interval", *(_span(row) for row in rows)],
        ]
        columns = [column for column in columns if any(column[1:])]
        room = max(self.width - breadth(columns) - 2, 0)
        self._add([*columns, ["", *(self._note(row["note"], room) for row in rows)]], headers=1)

    def grouped(self, rows: list[_Row], keys: list[str]) -> None:
        """Quantities that share their rows share a table, for as long as it fits the page."""
        by_quantity: dict[str, dict[str, dict[tuple[Any, ...], _Row]]] = {}
        for row in rows:
            label = tuple(row[key] for key in ("group", *keys))
            by_quantity.setdefault(row["quantity"], {}).setdefault(row["method"], {})[label] = row

        def labels_of(quantity: str) -> list[tuple[Any, ...]]:
            return [*dict.fromkeys(it for rows in by_quantity[quantity].values() for it in rows)]

        for labels, quantities in groupby(by_quantity, labels_of):
            side = [
                ["", name, *(_text(label[at]) for label in labels)]
                for at, name in enumerate(("group", *keys))
                if any(label[at] is not None for label in labels)
            ]
            table: list[_Column] = []
            for quantity in quantities:
                block = [*self._block(quantity, by_quantity[quantity], labels)]
                if table and breadth(side + table + block) > self.width:
                    self._add(side + table, headers=2)
                    table = []
                table += block
            self._add(side + table, headers=2)

    def _block(
        self, quantity: str, methods: dict[str, dict[Any, _Row]], labels: list[Any]
    ) -> Iterator[_Column]:
        for at, (method, rows) in enumerate(methods.items()):
            found = [rows.get(label) for label in labels]
            # A note that all the estimates share goes in the heading.
            estimated = [row for row in rows.values() if row["estimate"] is not None]
            notes = {row["note"] for row in estimated or rows.values()}
            common = notes.pop() if len(notes) == 1 else ""
            heading = f"{method} {self._note(common)}".strip()
            estimates = _right([figure(row["estimate"], quantity) if row else "" for row in found])
            cells = [
                self._cell(estimate, row, common) if row else ""
                for estimate, row in zip(estimates, found, strict=True)
            ]
            yield ["" if at else quantity, heading, *cells]

    def _cell(self, estimate: str, row: _Row, said: str) -> str:
        note = "" if row["note"] == said else self._note(row["note"])
        return " ".join(filter(None, [estimate, _doubt(row), note]))

    def _note(self, note: str | None, inline: int = 0) -> str:
        if len(note := shown(printable(note or ""))) <= inline:
            return note
        return self._marks.setdefault(note, f"[{len(self._marks) + 1}]")

    def _add(self, columns: list[_Column], headers: int) -> None:
        lines = aligned(columns, headers)
        body = "\n".join(lines)
        lines += [self.wrap(f"{mark} {note}") for note, mark in self._marks.items() if mark in body]
        self.parts.append("\n".join(lines))


def aligned(columns: list[_Column], headers: int = 1) -> list[str]:
    """Columns as lines, of which the first are bold."""
    columns = [[*map(shown, column)] for column in columns]
    widths = [max(map(cell_len, column)) for column in columns]
    lines = [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)
        ).rstrip()
        for cells in zip(*columns, strict=True)
    ]
    return [*(typer.style(line, bold=True) for line in lines[:headers]), *lines[headers:]]


def shown(text: str) -> str:
    """As it will be printed, which decides its width."""
    return plain(text, sys.stdout.encoding)


def _content(row: _Row) -> tuple[Any, ...]:
    return tuple(row[column] for column in ("quantity", "method", *NUMBERS))


def _text(value: Any) -> str:
    return (
        "" if value is None else f"{value:g}" if isinstance(value, float) else printable(str(value))
    )


def _span(row: _Row) -> str:
    return span(row["lower"], row["upper"], row["quantity"])


def _doubt(row: _Row) -> str:
    if row["lower"] is not None:
        return f"({span(row['lower'], row['upper'], row['quantity'], digits=3)})"
    return "" if row["sd"] is None else f"(sd {figure(row['sd'], digits=2)})"


def _right(cells: Sequence[str]) -> _Column:
    cells = [*map(shown, cells)]
    width = max(map(len, cells))
    return [cell.rjust(width) if cell else "" for cell in cells]


def breadth(columns: list[_Column]) -> int:
    return sum(max(cell_len(shown(it)) for it in column) + 2 for column in columns) - 2
