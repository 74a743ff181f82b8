"""A results table on one screen: the answer, the pooled figures, and a few groups."""

import re
import shutil
from collections.abc import Iterable

import pandas as pd
import typer

from parabayes._errors import listing
from parabayes._text import paragraph, printable
from parabayes.cli.layout import aligned, breadth, shown
from parabayes.inference.analysis import SIDE_BY_SIDE
from parabayes.inference.words.glossary import entry
from parabayes.inference.words.grid import Cell, Grid, grid

LINES = 40
_LEAST_ROWS, _MOST_WARNINGS, _MOST_GROUPS = 5, 5, 3
_HINT = "Add --all for every row and note, or --format csv for a program."
_PARTICULARS = re.compile(r"'[^']*'|\d[\d,.]*")


def gathered(warnings: Iterable[str]) -> list[str]:
    """Like warnings as one: those that several runs share, and those that differ only in their
    figures and names. Of very many kinds, the first."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for warning in dict.fromkeys(warnings):
        whose, colon, text = warning.partition(": ")
        if not colon or whose.count(" ") > 2 or "FAILED" in whose:
            whose, text = "", warning
        alike.setdefault(_PARTICULARS.sub("", text), []).append((whose, text))
    found = []
    for each in alike.values():
        names = [*dict.fromkeys(whose for whose, text in each if whose and text == each[0][1])]
        more = sum(text != each[0][1] for _, text in each)
        found.append(
            f"{listing(names)}: " * bool(names)
            + each[0][1]
            + f" And {more} more like it." * bool(more)
        )
    found.sort(key=lambda it: "FAILED" not in it)
    rest = len(found) - _MOST_WARNINGS
    return found if rest <= 1 else [*found[:_MOST_WARNINGS], f"{rest} more, which --all prints."]


def brief(results: pd.DataFrame, warnings: list[str]) -> str:
    """It leaves room for the `warnings`, which follow it."""
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 120)

    def wrapped(texts: Iterable[str]) -> list[str]:
        return [
            line for it in texts for line in paragraph(shown(printable(it)), width).splitlines()
        ]

    attrs, findings = results.attrs, results.attrs.get("findings", [])
    notes = [it for it in attrs.get("notes", ()) if it not in findings]
    # The sampler's line has the seed, without which a fit cannot be repeated.
    foot = wrapped([*(it for it in notes if "seed " in it), _HINT])
    head = [typer.style(it, bold=True) for it in wrapped([attrs.get("title", "")])]
    head += [*["", *wrapped(findings)] * bool(findings)]
    room = LINES - len(head) - len(foot) - 1 - sum(len(it) // width + 1 for it in warnings)
    pooled, groups = _pooled(results), _groups(results)
    lines = _table(
        pooled, _across(pooled), width, max(room - 2 - 5 * bool(len(groups)), _LEAST_ROWS)
    )
    if len(groups) and (left := room - len(lines) - 3) > 0:
        names, most = groups["group"].unique(), min(left, 5 if len(pooled) > 4 else left)
        if len(names) > 2 and max(map(len, _table(groups, "group", 1000, most))) > width:
            groups = groups[groups["group"] != names[1]]
        size, some = results["group"].nunique(), groups["group"].nunique()
        which = f"{some} of the {size:,} groups, from the lowest to the highest:"
        lines += ["", *[which] * (some < size), *_table(groups, "group", width, most)[1:]]
    said: list[str] = []
    for note in notes:
        if (
            not note.startswith("Priors")
            and "seed " not in note
            and len(lines + said + wrapped([note])) <= room
        ):
            said += wrapped([note])
    return "\n".join([*head, *lines, "", *said, *foot])


def _pooled(results: pd.DataFrame) -> pd.DataFrame:
    """With the minor figures left out, and coefficients where there are ratios."""
    rows = results[results["group"].isna()].dropna(subset="estimate")
    if "run" in rows and rows["method"].nunique() > 1:  # an analysis
        return rows[
            (rows["method"] == "bayes") & rows["quantity"].isin([*SIDE_BY_SIDE, "elpd_diff"])
        ]
    names = rows["quantity"]
    checked = names.str.removeprefix("ppp_")[names.str.startswith("ppp_")].replace(
        "mean", "sample_mean"
    )
    idle = names.map(lambda it: entry(it).minor).astype(bool) | names.isin(checked)
    if (names == "ratio").any():
        idle |= names == "coefficient"
    return rows[~idle] if not idle.all() else rows


def _across(pooled: pd.DataFrame) -> str:
    return "run" if "run" in pooled and pooled["method"].nunique() == 1 else "method"


def _groups(results: pd.DataFrame) -> pd.DataFrame:
    """The posterior's rows for the groups at either end of the first figure that they have."""
    rows = results[results["group"].notna() & (results["method"] == "bayes")].dropna(subset="lower")
    if (
        rows["group"].nunique() < 2
        or "run" in rows
        or results["quantity"].iloc[0].startswith("ppp")
    ):
        return rows[:0]
    rows = rows[~rows["quantity"].map(lambda it: entry(it).minor).astype(bool)]
    if rows.empty:
        return rows
    first = rows[rows["quantity"] == rows["quantity"].iloc[0]].drop_duplicates("group")
    names = first.sort_values("estimate")["group"].tolist()
    if len(names) > _MOST_GROUPS:
        names = [names[0], names[len(names) // 2], names[-1]]
    rows = rows[rows["group"].isin(names)]
    return rows.sort_values("group", key=lambda it: it.map(names.index), kind="stable")


def _table(rows: pd.DataFrame, across: str, width: int, most: int) -> list[str]:
    """After an empty line. Where it is too wide, the later columns lose their intervals."""
    if rows.empty:
        return []
    if across == "run" and rows["run"].nunique() > 3:
        across = "quantity"
    table = grid(rows, across, most)
    if table.hidden:
        table = grid(rows, across, most - 1)
    sides = sum(not it.numeric for it in _first_cells(table))
    for detailed in range(len(table.headers), sides - 1, -1):
        columns = [
            [it.text, *(_cell(row[at], at < max(detailed, sides + 1)) for row in table.rows)]
            for at, it in enumerate(table.headers)
        ]
        if breadth(columns) <= width:
            break
    while breadth(columns) > width and len(columns) > sides + 1:
        columns.pop()
    return ["", *aligned(columns), *[f"and {table.hidden:,} more rows"] * bool(table.hidden)]


def _first_cells(table: Grid) -> list[Cell]:
    """For each column, a cell that says whether it holds estimates."""
    return [max(column, key=lambda it: it.numeric) for column in zip(*table.rows, strict=True)]


def _cell(cell: Cell, detailed: bool) -> str:
    doubt = f"({cell.doubt.replace(' to ', ', ')})" if cell.doubt and detailed else ""
    alarm = next((it for it in ("flagged", "boundary") if it in cell.note), "")
    return printable(" ".join(filter(None, [cell.text[:40], doubt, alarm])))
