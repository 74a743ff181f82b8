"""`calibrate`."""

import io
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import parabayes as pb
from parabayes._numbers import figure
from parabayes._text import paragraph, printable
from parabayes.cli.commands.batch import engine_options
from parabayes.cli.options import (
    Data,
    Given,
    Interval,
    Model,
    Output,
    model_options,
    numbers,
    pairs,
    reading_options,
    sampling_options,
    takes,
)
from parabayes.cli.output import Format, echo, show
from parabayes.models.specification import specification

if TYPE_CHECKING:
    import pandas as pd

    from parabayes.inference.calibration.outcome import Calibration


# fmt: off
@takes(
    options=model_options, reading=reading_options, sampling=sampling_options, engine=engine_options
)
def calibrate(
    model: Model,
    data: Data,
    *,
    truth: Annotated[list[str] | None, Option(metavar="fit|RUN.nc|NAME=VALUE", help=(
        "Fix the truth, and compare the estimators. What is not named, as in k=0.3, is the "
        "posterior median of the run, or else of a fit to the data. Repeatable."))] = None,
    replicates: Annotated[int, Option(help="How many surveys to simulate.")] = 200,
    out: Annotated[Path | None, Option(metavar="DIR", help=(
        "Keep the replicates, tables and figure here. Run again, it resumes."))] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    options: Given,
    reading: Given,
    sampling: Given,
    engine: Given,
) -> None:
    # fmt: on
    """Simulate surveys of the data's design and refit them: is the posterior calibrated?

    Without --truth, each survey's truth is drawn from the priors, and its ranks are tested.
    """
    study = pb.calibrate(
        specification(model, **options),
        data,
        truth=_truth(truth) if truth else None,
        replicates=replicates,
        out=out,
        interval=interval,
        progress=True,
        **sampling | engine | reading,
    )
    if output is Format.TABLE:
        echo(_page(study.summary()))
    else:
        show(study.summary(), output)
    status = study.replicates["status"]
    if out and (status == "fitted").any():
        _draw(study, out.expanduser() / "calibration.png")
    if (status == "failed").any() or not (status == "fitted").any():
        raise typer.Exit(1)


def _truth(texts: list[str]) -> list[Any]:
    runs = [it for it in texts if "=" not in it or it.endswith(".nc")]
    stated = pairs("--truth", [it for it in texts if it not in runs]) or {}
    return [*runs, {name: numbers(f"--truth {name}", it) for name, it in stated.items()}]


def _draw(study: "Calibration", path: Path) -> None:
    from parabayes.inference.jobs.folder import write
    from parabayes.report.figures.calibration import estimators, rank_ecdfs

    picture = io.BytesIO()
    (rank_ecdfs if study.truth is None else estimators)(study).savefig(picture, dpi=150)
    write(path, picture.getvalue())


def _page(summary: "pd.DataFrame") -> str:
    surveys = summary["quantity"] == "surveys"
    counts = (f"{figure(it.estimate)} {it.measure}" for it in summary[surveys].itertuples())
    texts = [summary.attrs["title"], f"Surveys: {', '.join(counts)}.", *summary.attrs["notes"]]
    width = min(shutil.get_terminal_size((100, 24)).columns, 110)
    title, *notes = (paragraph(printable(it), width) for it in texts)
    table = [] if surveys.all() else _table(summary[~surveys])
    return "\n".join([typer.style(title, bold=True), "", *table, *notes])


def _table(summary: "pd.DataFrame") -> list[str]:
    """The measures run across. At a fixed truth, each figure heads a line for each method."""
    from parabayes.cli.layout import aligned
    from parabayes.inference.results import COLUMNS

    keys = ["quantity", "group", *summary.columns[len(COLUMNS) :].drop("measure")]
    lines: dict[tuple[str, str], dict[str, str]] = {}
    headings: dict[int, str] = {}
    for row in summary.to_dict("records"):
        name = printable(", ".join(row[key] for key in keys if isinstance(row[key], str)))
        value, error = figure(row["estimate"], digits=3), figure(row["sd"], digits=2)
        if row["measure"] == "truth":
            headings[len(lines) + 1] = f"{name} = {value}"
        else:
            cell = f"{value} ({error})" if error else value
            lines.setdefault((name, row["method"]), {})[row["measure"]] = cell
    measures = dict.fromkeys(measure for line in lines.values() for measure in line)
    columns = [
        ["", *(f"  {method}" if headings else name for name, method in lines)],
        *([it, *(line.get(it, "") for line in lines.values())] for it in measures),
    ]
    table = aligned(columns)
    for at in reversed(headings):
        table.insert(at, headings[at])
    return [*table, "In brackets: Monte Carlo standard errors.", ""]
