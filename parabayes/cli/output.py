"""Results to standard output, and everything else to standard error."""

import json
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Any

import typer

from parabayes._errors import ParabayesWarning
from parabayes._text import csv_text, plain, printable

if TYPE_CHECKING:
    import pandas as pd

DIAGNOSTICS_FAILED = 3

_held: list[str] = []


class Format(StrEnum):
    TABLE = auto()
    CSV = auto()
    JSON = auto()


@contextmanager
def warnings_held() -> Iterator[None]:
    """Keep our warnings for the end, where they are seen. After an error they would be noise."""
    _held.clear()
    show_other = warnings.showwarning

    def hold(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, ParabayesWarning):
            _held.append(str(message))
        else:
            show_other(message, category, *where, **more)

    with warnings.catch_warnings(action="always", category=ParabayesWarning):
        warnings.showwarning = hold
        try:
            yield
        except SystemExit:
            sys.stdout.flush()
            for message in dict.fromkeys(_held):
                complain("Warning", message)
            raise


def complain(kind: str, message: str) -> None:
    echo(f"{typer.style(kind, fg='red', bold=True)}: {printable(message)}", err=True)


def tell(message: str) -> None:
    echo(printable(message), err=True)


def echo(text: str, *, err: bool = False) -> None:
    """Text to read, in the characters that the stream has. Typer would send UTF-8 for ASCII."""
    typer.echo(plain(text, (sys.stderr if err else sys.stdout).encoding), err=err)


def emit(text: str) -> None:
    """Text for a program, on standard output: UTF-8, whatever the locale."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    else:
        sys.stdout.write(text)


def on_terminal() -> bool:
    """Whether there is anyone to watch a progress bar."""
    return sys.stderr.isatty()


def show(
    results: "pd.DataFrame",
    form: Format,
    *,
    whole: bool = True,
    findings: bool = False,
    exit_on_failure: bool = True,
) -> None:
    """Print a results table. If it rests on a run that failed its diagnostics, exit with 3.

    Unless it is wanted `whole`, a terminal gets one screen, which opens with the findings. With
    `findings`, so does any other text.
    """
    _held.extend(results.attrs.get("warnings", ()))
    diagnostics = results.attrs.get("diagnostics", {})
    if form is Format.TABLE and not whole and sys.stdout.isatty():
        from parabayes.cli.brief import brief, gathered

        _held[:] = gathered(_held)
        echo(brief(results, _held))
    elif form is Format.TABLE:
        from parabayes.cli.layout import lay_out

        echo(lay_out(results, findings))
    elif form is Format.CSV:
        emit(csv_text(results))
        for note in [
            *results.attrs.get("findings", []) * findings,
            *results.attrs.get("notes", ()),
        ]:
            tell(note)
    else:
        rest = {
            "warnings": list(dict.fromkeys(_held)),
            "diagnostics": diagnostics,
            "notes": results.attrs.get("notes", []),
            "findings": results.attrs.get("findings", []),
        }
        # One row a line, written as it is made, since a country's districts are many.
        emit('{"results": [')
        for at, row in enumerate(_records(results)):
            emit(("," if at else "") + "\n" + json.dumps(row, allow_nan=False))
        emit("\n],\n" + json.dumps(rest, allow_nan=False)[1:] + "\n")
    if exit_on_failure and not diagnostics.get("passed", True):
        raise typer.Exit(DIAGNOSTICS_FAILED)


def _records(results: "pd.DataFrame") -> Iterator[dict[str, Any]]:
    """Strict JSON has no infinity, so such a figure is null, and its note says which it is."""
    cells = results.astype(object).where(results.notna(), None)
    for values in cells.itertuples(index=False, name=None):
        row = dict(zip(cells.columns, values, strict=True))
        for column, value in row.items():
            if isinstance(value, float) and math.isinf(value):
                row[column] = None
                row["note"] = "; ".join(filter(None, [row["note"], f"{column} is {value}"]))
        yield row
