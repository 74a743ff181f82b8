"""`check`, `check-prior` and `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import parabayes as pb
from parabayes.cli.options import (
    Data,
    Given,
    Interval,
    Model,
    Output,
    SavedRun,
    Whole,
    model_options,
    reading_options,
    takes,
)
from parabayes.cli.output import Format, show
from parabayes.models.specification import specification


def check(
    run: SavedRun,
    seed: Annotated[int | None, Option(help="By default the run's own.")] = None,
    expected: Annotated[
        bool,
        Option("--expected", help="Show each class's frequency, and the PIT, as CSV and JSON do."),
    ] = False,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    whole: Whole = False,
) -> None:
    """Check a run: predictive checks, cross-validation and prior sensitivity."""
    results = pb.check(run, seed=seed, interval=interval)
    if output is Format.TABLE and not expected:
        results = results[~results["quantity"].isin(["frequency", "pit"])]
    show(results, output, whole=whole or expected)


@takes(options=model_options, reading=reading_options)
def check_prior(
    model: Model,
    data: Data,
    *,
    seed: Annotated[int | None, Option(help="If left out, one is drawn and printed.")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    options: Given,
    reading: Given,
) -> None:
    """Set a survey beside what the priors alone expect, with no sampling."""
    chosen = specification(model, **options)
    show(pb.check_prior(chosen, data, seed=seed, interval=interval, **reading), output)


def compare(
    runs: Annotated[list[Path], Argument(help="Two or more saved runs on the same data.")],
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    whole: Whole = False,
) -> None:
    """Compare runs by cross-validation, and show what they disagree on."""
    show(pb.compare(runs, interval=interval), output, whole=whole)
