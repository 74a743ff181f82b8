"""`report` and `reanalyse`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import parabayes as pb
from parabayes.cli.options import Output, Title
from parabayes.cli.output import DIAGNOSTICS_FAILED, Format, show, tell


def report(
    runs: Annotated[list[Path], Argument(help="Saved runs, of any model.")],
    out: Annotated[Path, Option(help="The file to write.", metavar="FILE.html")],
    title: Title = None,
) -> None:
    """Write a report on your own runs: findings, figures, checks and a methods paragraph."""
    opened = pb.write_report(runs, out, title=title)
    tell(f"Wrote {out}.")
    if not all(run.diagnostics.passed for run in opened):
        raise typer.Exit(DIAGNOSTICS_FAILED)


def reanalyse(
    studies: Annotated[
        list[str] | None,
        Argument(
            help="tahiti, true-negatives, ingestion, prevalence, eradication. All by default."
        ),
    ] = None,
    out: Annotated[Path, Option(help="The folder to write.", metavar="DIR")] = Path("results"),
    seed: Annotated[int, Option(help="From which every run's seed derives.")] = 1,
    output: Output = Format.TABLE,
) -> None:
    """Redo the five papers: a report, its tables as CSV, and the saved runs."""
    show(pb.reanalyse(studies or None, out, seed=seed, progress=True), output)
