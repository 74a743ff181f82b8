"""A report as one HTML file that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from numbers import Real
from typing import Any

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from parabayes._numbers import figure, span
from parabayes._text import printable
from parabayes.inference.results import COLUMNS
from parabayes.report.document import Section, Tabulation

_MOST_ROWS = 600
_METHODS = {
    "published": "Published",
    "observed": "Observed",
    "recomputed": "Recomputed",
    "bayes": "Posterior",
    "marginal-ml": "Marginal ML",
    "ml": "ML",
    "method-c": "Method C",
    "brass": "Brass",
    "moments": "Moments",
    "zero-class": "Zero class",
    "henry": "Henry's line",
    "least-squares": "Least squares",
}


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


def render(title: str, lead: str, sections: Sequence[Section], rules: Sequence[str] = ()) -> str:
    """If the sections have findings, the page opens with their verdicts, and then the `rules`."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"grid": _grid, "image": _image, "kind": lambda it: type(it).__name__}
    environment.finalize = lambda it: it if hasattr(it, "__html__") else printable(str(it))
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        title=title, lead=lead, sections=sections, rules=rules, version=version("parabayes")
    )


def _image(drawing: Figure) -> str:
    """As SVG whose text stays text, so that the reader's fonts draw any script."""
    buffer = io.BytesIO()
    with (
        mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "parabayes"}),
        warnings.catch_warnings(),
    ):
        # Matplotlib's own font only measures the text here.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from font|Matplotlib currently does not support"
        )
        drawing.savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _grid(table: Tabulation) -> Grid:
    frame, across = table.frame, table.across
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if not set(COLUMNS) <= set(frame.columns):
        rows = [
            [_plain(it, str(name).startswith("published")) for name, it in row.items()]
            for row in records[:_MOST_ROWS]
        ]
        return Grid(_headers(frame.columns), rows, len(records) - len(rows))
    labels = ["quantity", "group", *(it for it in frame.columns if it not in COLUMNS), "method"]
    keys = [it for it in labels if it != across and frame[it].notna().any()]
    keys = [
        it for it in keys if it not in ("quantity", "method") or frame[it].nunique() > 1
    ] or keys[:1]
    columns = [it for it in dict.fromkeys([*_METHODS, *frame[across]]) if it in set(frame[across])]
    lines: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in records:
        label = tuple("pooled" if it == "group" and row[it] is None else row[it] for it in keys)
        lines.setdefault(label, {})[row[across]] = row
    said = {it: _shared_note(frame[frame[across] == it]) for it in columns}
    rows = [
        [
            *(
                Cell(_plain(_METHODS.get(it, it) if key == "method" else it).text)
                for key, it in zip(keys, label, strict=True)
            ),
            *(_estimate(found[it], said[it]) if it in found else Cell("") for it in columns),
        ]
        for label, found in list(lines.items())[:_MOST_ROWS]
    ]
    headers = [Cell(_METHODS.get(it, it), note=said[it]) for it in columns]
    return Grid([*_headers(keys), *headers], rows, len(lines) - len(rows))


def _headers(names: Iterable[object]) -> list[Cell]:
    return [Cell(str(it).replace("_", " ")) for it in names]


def _shared_note(rows: pd.DataFrame) -> str:
    """A note that all of a column's rows have goes in its heading."""
    notes = set(rows["note"].fillna(""))
    return str(notes.pop()) if len(notes) == 1 and len(rows) > 1 else ""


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
