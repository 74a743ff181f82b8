"""`batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import parabayes as pb
from parabayes._numbers import with_interval
from parabayes._text import printable
from parabayes.cli.options import Given, Output, option, takes
from parabayes.cli.output import DIAGNOSTICS_FAILED, Format, echo, show

if TYPE_CHECKING:
    import pandas as pd

_WHERE = "Where the work is done"


# fmt: off
def engine_options(
    workers: Annotated[int | None, option(_WHERE,
        "Processes on this machine. By default, one for each core.")] = None,
    scheduler: Annotated[str | None, option(_WHERE,
        "Send the work to this Dask scheduler instead.", metavar="ADDRESS")] = None,
) -> Given:
    return dict(locals())


@takes(engine=engine_options)
def batch(
    plan: Annotated[Path, Argument(help="A TOML file with a seed, and tables of fit's options.")],
    *,
    out: Annotated[Path | None, Option(
        help="The folder for the runs and results.csv.", metavar="DIR")] = None,
    dry_run: Annotated[bool, Option(
        "--dry-run", help="Check the plan and list its jobs, with no sampling.")] = False,
    output: Output = Format.TABLE,
    engine: Given,
) -> None:
    # fmt: on
    """Run a plan of many fits. Run again, it does only what is missing or has changed.

    Exit status: 1 if a job failed, else 3 if one failed its diagnostics.
    """
    from parabayes.inference.batch.tables import FAILED, UNRELIABLE

    results = pb.batch(plan, out, dry_run=dry_run, progress=True, **engine)
    if output is Format.TABLE:
        echo("\n".join([*_lines(results), "", *map(printable, results.attrs["notes"])]))
    else:
        show(results, output)
    for status, code in {FAILED: 1, UNRELIABLE: DIAGNOSTICS_FAILED}.items():
        if (results["status"] == status).any():
            raise typer.Exit(code)


def _lines(results: "pd.DataFrame") -> list[str]:
    """One line a job: what sets it apart in the plan, and its leading estimate."""
    from parabayes.cli.layout import aligned
    from parabayes.inference.batch.tables import MEASURED

    jobs = results.drop_duplicates("job")
    chosen = jobs.loc[:, "data" : MEASURED[0]].columns[:-1]
    shown = ["job", *(it for it in chosen if jobs[it].nunique(dropna=False) > 1)]
    if "estimate" not in jobs or jobs.duplicated(["model", *chosen]).any():
        shown.append("seed")
    columns = [[name, *map(_cell, jobs[name])] for name in [*shown, "status"]]
    if "estimate" not in jobs:
        return aligned(columns)
    leading = [
        f"{row['quantity']} {with_interval(row)}" if isinstance(row["quantity"], str) else ""
        for row in jobs.to_dict("records")
    ]
    return aligned([*columns, ["first estimate", *leading]])


def _cell(value: Any) -> str:
    import pandas as pd

    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else printable(str(value))
