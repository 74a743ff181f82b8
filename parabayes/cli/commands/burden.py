"""`burden`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import parabayes as pb
from parabayes._errors import InputError
from parabayes._files import atomic, require_writable
from parabayes.cli.options import Given, Interval, Output, numbers, option, reading_options, takes
from parabayes.cli.output import Format, show, tell

_PEOPLE, _RULE, _MAPS = "Population", "Regression", "Maps"
_PICTURES = (".png", ".pdf", ".svg")


# fmt: off
def _burden_options(
    age_shares: Annotated[str | None, option(_PEOPLE,
        "Its preschool, school and adult shares, unless the file has these columns.",
        metavar="0.15,0.29,0.56")] = None,
    growth: Annotated[float | None, option(_PEOPLE,
        "Project it by this rate a year, such as 0.028.")] = None,
    years: Annotated[float | None, option(_PEOPLE, "For so many years.")] = None,
    form: Annotated[str | None, option(_RULE,
        "The form of published coefficients: proportional, linear, logistic, logistic-log or "
        "logistic-logit.")] = None,
    threshold: Annotated[float | None, option(_RULE,
        "At or below this, the classical estimate takes the community to equal the school. "
        "The run's by default, or 0.05.")] = None,
    seed: Annotated[int | None, option(_RULE, "The run's by default.")] = None,
) -> Given:
    return dict(locals()) | {"age_shares": numbers("--age-shares", age_shares)}


@takes(options=_burden_options, reading=reading_options)
def burden(
    run: Annotated[str, Argument(
        help="A saved prevalence run; or, with --form, a table of published coefficients.")],
    districts: Annotated[str, Argument(
        help="School surveys and populations: a file, - or a bundled table's name.")],
    *,
    geojson: Annotated[Path | None, option(_MAPS,
        "The districts' outlines, to draw maps.", metavar="FILE")] = None,
    maps: Annotated[Path | None, option(_MAPS,
        "Where to draw them, as .png, .pdf or .svg. burden-maps.png by default.",
        metavar="FILE")] = None,
    interval: Interval = 0.95,
    output: Output = Format.TABLE,
    options: Given,
    reading: Given,
) -> None:
    """Estimate the people infected, by age group, district, region and country."""
    if maps and not geojson:
        raise InputError("--maps needs the districts' outlines. Give them with --geojson.")
    maps = maps or Path("burden-maps.png")
    if geojson:
        if maps.suffix.lower() not in _PICTURES:
            raise InputError(f"--maps {maps}: the name must end in {', '.join(_PICTURES)}.")
        require_writable(maps, [run, districts, geojson])

    results = pb.burden(run, districts, interval=interval, **options, **reading)
    if geojson:
        from parabayes.report.figures.maps import burden_maps

        figure = burden_maps(results, geojson)
        with atomic(maps) as temporary:
            figure.savefig(temporary, format=maps.suffix[1:].lower(), dpi=200)
        tell(f"The maps are in {maps}.")
    if output is Format.TABLE:
        headline = results["group"].isna() & (results["level"] == "district")
        results = results[headline | results["age_group"].isna()]
        results.attrs["notes"].append("--format csv also gives each place's age groups.")
    show(results, output)
# fmt: on
