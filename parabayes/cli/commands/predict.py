"""`predict`."""

from typing import Annotated

from typer import Option

import parabayes as pb
from parabayes._errors import InputError
from parabayes.cli.options import Given, Interval, Output, SavedRun, reading_options, takes
from parabayes.cli.output import Format, show


# fmt: off
@takes(reading=reading_options)
def predict(
    run: SavedRun,
    *,
    at: Annotated[list[str] | None, Option(
        help="A covariate's values, as in age=5,10,20. Repeat it for a grid.",
        metavar="NAME=VALUES")] = None,
    population: Annotated[str | None, Option(
        help="Average over strata: a file with covariates and a column population.",
        metavar="FILE")] = None,
    above: Annotated[float | None, Option(
        help="Add the share of hosts with a count above this.")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    reading: Given,
) -> None:
    # fmt: on
    """Give the mean, k and prevalence at stated covariates, or over a population."""
    grid: dict[str, str] = {}
    for text in at or ():
        name, equals, values = (it.strip() for it in text.partition("="))
        if not (name and equals and values):
            raise InputError(f"--at takes a name and values, as in age=5,10, not {text!r}.")
        grid[name] = f"{grid[name]},{values}" if name in grid else values
    asked = {"at": grid, "population": population, "above": above, "interval": interval}
    show(pb.predict(run, **asked, **reading), output)  # type: ignore[arg-type]
