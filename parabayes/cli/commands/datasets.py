"""`datasets`."""

from typing import Annotated

from typer import Argument

from parabayes._errors import InputError
from parabayes.cli.output import emit, tell
from parabayes.data.bundled.catalogue import DATASETS, PUBLISHED


def datasets(name: Annotated[str | None, Argument(help="A table to print.")] = None) -> None:
    """List the bundled tables, or print one as CSV: a template for your own."""
    known = DATASETS | PUBLISHED
    if name is None:
        width = max(map(len, known))
        for heading, tables in {"Data": DATASETS, "\nPublished figures": PUBLISHED}.items():
            print(heading)
            for label, table in tables.items():
                print(f"  {label:{width}}  {table.description}\n  {'':{width}}  ({table.source})")
        return
    if name not in known:
        raise InputError(f"No bundled table is called {name!r}. Known: {', '.join(known)}.")
    emit(known[name].text())
    tell(f"{known[name].description}. Source: {known[name].source}.")
    for erratum in known[name].errata:
        tell(f"Erratum: {erratum}")
