"""`plan`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import parabayes as pb
from parabayes.cli.options import Interval, Output, Whole, option
from parabayes.cli.output import Format, show

_GIVEN, _ASK = "In place of a run: k, and one figure", "Questions"


# fmt: off
def plan(
    run: Annotated[Path | None, Argument(help="A saved run of a count model.")] = None,
    k: Annotated[float | None, option(_GIVEN, "The aggregation exponent.", "--k")] = None,
    mean: Annotated[float | None, option(_GIVEN, "The mean count of all carriers.")] = None,
    positive_mean: Annotated[float | None, option(_GIVEN, "The positives' mean.")] = None,
    median: Annotated[float | None, option(_GIVEN, "The positives' median, Dmf 50.")] = None,
    ones: Annotated[float | None, option(_GIVEN,
        "The share of positives with a count of 1.")] = None,
    positives: Annotated[float | None, option(_GIVEN, "Optional: how many were seen.")] = None,
    volume_ratio: Annotated[float | None, option(_ASK,
        "Give the figures again for this many times the volume.")] = None,
    target_detection: Annotated[float | None, option(_ASK,
        "Give the volume that finds this share of carriers.")] = None,
    precision: Annotated[float | None, option(_ASK,
        "Give the hosts needed for an interval of k ± this share of k, such as 0.2. From a "
        "repeated run, of the mean.")] = None,
    samples: Annotated[int | None, option(_ASK,
        "From a repeated run: compare designs of up to so many samples a host.")] = None,
    slides: Annotated[int | None, option(_ASK, "And of up to so many slides a sample.")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    whole: Whole = False,
) -> None:
    """Plan the next survey: detection rate, volume, samples, slides and number of hosts."""
    given = dict(locals())
    del given["output"], given["whole"]
    show(pb.plan(**given), output, whole=whole)
# fmt: on
