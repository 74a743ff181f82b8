"""`analyse`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import parabayes as pb
from parabayes.cli.commands.batch import engine_options
from parabayes.cli.options import (
    Data,
    Given,
    Output,
    Title,
    Whole,
    reading_options,
    sampling_options,
    survey_options,
    takes,
)
from parabayes.cli.output import Format, show


@takes(
    options=survey_options,
    reading=reading_options,
    sampling=sampling_options,
    engine=engine_options,
)
def analyse(
    data: Data,
    *,
    out: Annotated[Path, Option(help="The folder for the report and the runs.", metavar="DIR")],
    title: Title = None,
    output: Output = Format.TABLE,
    whole: Whole = False,
    options: Given,
    reading: Given,
    sampling: Given,
    engine: Given,
) -> None:
    """Go from a file of counts to a checked k and a report. Start here."""
    given = options | reading | sampling | engine
    results = pb.analyse(data, out, title=title, progress=True, **given)
    show(results, output, whole=whole, findings=True)
