"""`fit`, `classical` and `summary`."""

from pathlib import Path
from tempfile import mkdtemp
from typing import Annotated

from typer import Option

import parabayes as pb
from parabayes._files import require_writable
from parabayes.cli.options import (
    Data,
    Given,
    Interval,
    Model,
    Output,
    SavedRun,
    Whole,
    model_options,
    question_options,
    reading_options,
    sampling_options,
    takes,
)
from parabayes.cli.output import Format, on_terminal, show, tell
from parabayes.models.specification import specification


@takes(
    options=model_options,
    reading=reading_options,
    sampling=sampling_options,
    questions=question_options,
)
def fit(
    model: Model,
    data: Data,
    *,
    out: Annotated[Path | None, Option(help="Save the run here.", metavar="RUN.nc")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    whole: Whole = False,
    options: Given,
    reading: Given,
    sampling: Given,
    questions: Given,
) -> None:
    """Sample a model's posterior, and print it beside the classical estimates."""
    from parabayes.inference.analysis import analysis
    from parabayes.inference.results import tails
    from parabayes.models.model import accept

    chosen = specification(model, **options)
    # Whatever can be refused is refused before sampling.
    tails(interval)
    if out:
        require_writable(out, [data, reading.get("summaries")])
    table = accept(chosen, data, **reading).table
    analysis(chosen, table, **questions)

    run = pb.fit(chosen, table, progress=on_terminal(), **sampling)
    try:
        if out:
            run.save(out)
    except OSError as error:
        # The results are not lost with the file.
        show(run.summary(interval=interval, **questions), output, exit_on_failure=False)
        raise OSError(f"Cannot save the run to {out}: {error.strerror}.") from error
    try:
        results = run.summary(interval=interval, **questions)
    except Exception:
        # Nor is the posterior lost with its summary.
        if not out:
            run.save(out := Path(mkdtemp(prefix="parabayes-"), "run.nc"))
        tell(f"The summary failed, but the run is saved as {out}.")
        raise
    show(results, output, whole=whole)


@takes(options=model_options, reading=reading_options)
def classical(
    model: Model,
    data: Data,
    *,
    expected: Annotated[
        bool, Option("--expected", help="Add each class's observed and expected frequency.")
    ] = False,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    options: Given,
    reading: Given,
) -> None:
    """Print the classical estimates alone: method C, maximum likelihood and others."""
    chosen = specification(model, **options)
    show(pb.classical(chosen, data, interval=interval, expected=expected, **reading), output)


@takes(questions=question_options)
def summary(
    run: SavedRun,
    *,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    whole: Whole = False,
    questions: Given,
) -> None:
    """Print a saved run's results again, with no sampling."""
    show(pb.open_run(run).summary(interval=interval, **questions), output, whole=whole)
