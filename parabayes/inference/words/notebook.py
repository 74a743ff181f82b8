"""Results as a notebook shows them."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from parabayes.inference.words.grid import Cell, grid

_MOST_ROWS = 60


def for_notebook(results: pd.DataFrame, notes: Iterable[str]) -> str:
    """The findings, any warnings, the table with its methods side by side, and the notes."""

    def line(tag: str, cells: list[Cell]) -> str:
        texts = (f"{it.text} ({it.doubt})" if it.doubt else it.text for it in cells)
        return "<tr>{}</tr>".format(
            "".join(
                f'<{tag} style="text-align:left" title="{escape(it.note)}">{escape(text)}</{tag}>'
                for it, text in zip(cells, texts, strict=True)
            )
        )

    def paragraphs(lines: Iterable[str]) -> str:
        return "".join(f"<p>{escape(it)}</p>" for it in lines)

    attrs, table = results.attrs, grid(results, "method", _MOST_ROWS, explained=True)
    body = "".join(line("td", it) for it in table.rows)
    return (
        f"<p><b>{escape(attrs['title'])}</b></p>"
        + paragraphs([*attrs.get("findings", ()), *(f"Warning: {it}" for it in attrs["warnings"])])
        + f"<table>{line('th', table.headers)}{body}</table>"
        + paragraphs([*[f"{table.hidden:,} more rows."] * bool(table.hidden), *notes])
    )
