"""`forecast`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import parabayes as pb
from parabayes.cli.options import Interval, Output, option
from parabayes.cli.output import Format, show

_FROM, _ASK, _CHANCE = "Without a run", "The forecast", "In a finite population"


# fmt: off
def forecast(
    run: Annotated[Path | None, Argument(help="A saved run of the eradication model.")] = None,
    prevalence: Annotated[str | None, option(_FROM,
        "The endemic level before control: 0.8, or a 95% range such as 0.7-0.85.",
        metavar="SHARE")] = None,
    duration: Annotated[str | None, option(_FROM,
        "How long an infection lasts under control: 200d, or a range such as '6-9 months'.",
        metavar="TIME")] = None,
    effort: Annotated[str | None, option(_ASK,
        "The factor by which τ/α rises, or a range. With a run, on top of today's effort.",
        metavar="FACTOR")] = None,
    target: Annotated[str, option(_ASK,
        "The prevalence to reach. 0.01 by default.", metavar="SHARE")] = "0.01",
    horizon: Annotated[str | None, option(_ASK,
        "How far to look ahead. About 10 durations by default, or 50 with a population.",
        metavar="TIME")] = None,
    population: Annotated[int | None, option(_CHANCE,
        "Also simulate extinction, and a reintroduced case, among so many people.")] = None,
    seed: Annotated[int | None, option(_CHANCE, "If left out, one is drawn and printed.")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
) -> None:
    """Forecast prevalence under control, and the effort that eradication needs."""
    results = pb.forecast(
        run, prevalence=prevalence, duration=duration, effort=effort, target=target,
        horizon=horizon, population=population, seed=seed, interval=interval,
    )
    show(results, output)
# fmt: on
