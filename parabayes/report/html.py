"""A report as one HTML file that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from parabayes._text import csv_text, printable
from parabayes.inference.words.grid import Grid, grid
from parabayes.report.document import Section, Tabulation

_MOST_TO_EMBED = 50_000


def render(title: str, lead: str, sections: Sequence[Section], rules: Sequence[str] = ()) -> str:
    """If the sections have findings, the page opens with their verdicts, and then the `rules`."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "grid": _grid,
        "download": _download,
        "image": _image,
        "kind": lambda it: type(it).__name__,
    }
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
    return grid(table.frame, table.across, table.most, explained=table.explained)


def _download(table: Tabulation) -> str:
    """The whole table as CSV, for a link. Nothing, if it would swell the page."""
    whole = table.frame if table.whole is None else table.whole
    if len(whole) > _MOST_TO_EMBED:
        return ""
    return (
        "data:text/csv;base64,"
        + base64.b64encode(csv_text(whole).encode(errors="replace")).decode()
    )
