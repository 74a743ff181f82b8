"""Options that several commands share.

A group is a function whose parameters are the options. `takes` adds them to a command, which
receives one dictionary for the group, holding only what the user gave.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from parabayes._errors import InputError
from parabayes.cli.output import Format

type Given = dict[str, Any]

Model = Annotated[
    str, Argument(help="truncated, zero-inflated, complete, ingestion, prevalence or eradication.")
]
Data = Annotated[str, Argument(help="A file, - for standard input, or a bundled table's name.")]
SavedRun = Annotated[Path, Argument(help="A run that `fit --out` saved.")]
Interval = Annotated[float, Option(help="The probability of the equal-tailed intervals.")]
Output = Annotated[Format, Option("--format", help="How results are printed.")]


def takes(**groups: Callable[..., Given]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @wraps(command)
        def run(**arguments: Any) -> None:
            for name, group in groups.items():
                given = group(**{option: arguments.pop(option) for option in members[name]})
                arguments[name] = {
                    option: it for option, it in given.items() if it is not None and it is not False
                }
            command(**arguments)

        own = [it for it in inspect.signature(command).parameters.values() if it.name not in groups]
        added = [it for group in members.values() for it in group.values()]
        parameters = [it.replace(kind=it.KEYWORD_ONLY) for it in own + added]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {it.name: it.annotation for it in parameters}
        return run

    return decorate


def pairs(flag: str, texts: Sequence[str] | None) -> dict[str, str] | None:
    """`--flag name=value`, repeated, as a dictionary."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (equals and name.replace("-", "_").isidentifier()):
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} {name} is given twice.")
    return found or None


def numbers(flag: str, text: str | None) -> tuple[float, ...] | None:
    """`--flag 0.15,0.29,0.56`."""
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"{flag} takes numbers with commas between, not {text!r}.") from None


def option(panel: str, words: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=words, rich_help_panel=panel, metavar=metavar, show_default=False)


_FILE, _SAMPLER = "Reading the file", "Sampling"
_MODEL, _COUNTS, _ASK = "Model", "Count models", "Questions of the posterior"


# fmt: off
def reading_options(
    column: Annotated[list[str] | None, option(_FILE,
        "Which column has a role, as in count=sm_epg or group=village+year. Repeatable.",
        metavar="ROLE=HEADER")] = None,
    per_count: Annotated[float | None, option(_FILE,
        "What the file holds for each parasite counted, such as 24 eggs per gram.")] = None,
    summaries: Annotated[str | None, option(_FILE,
        "Printed summaries that go with a table of classes.", metavar="FILE")] = None,
    sheet: Annotated[str | None, option(_FILE, "A workbook's sheet, by name or number.")] = None,
    missing: Annotated[list[str] | None, option(_FILE,
        "A further spelling of a missing value. Repeatable.")] = None,
    encoding: Annotated[str | None, option(_FILE, "Such as utf-8 or cp1252.")] = None,
    delimiter: Annotated[str | None, option(_FILE, "comma, semicolon, tab, space or |.")] = None,
    decimal: Annotated[str | None, option(_FILE, "point or comma.")] = None,
    date_order: Annotated[str | None, option(_FILE, "dmy, mdy or ymd.")] = None,
) -> Given:
    given = dict(locals())
    return {"columns": pairs("--column", given.pop("column")), **given}


def model_options(
    prior: Annotated[list[str] | None, option(_MODEL,
        "Replace a prior, as in 'k=LogNormal(mu=-1, sigma=2)'. Repeatable.",
        metavar="NAME=PRIOR")] = None,
    k: Annotated[str | None, option(_COUNTS,
        "How groups share k, or another family's shape: common (default), hierarchical, "
        "separate, trend, by:COLUMN, or a number.", "--k")] = None,
    family: Annotated[str | None, option(_COUNTS,
        "nb (default), geometric (default for ingestion), poisson, log-series, sichel or "
        "poisson-lognormal.")] = None,
    true_negative: Annotated[str | None, option(_COUNTS,
        "How groups share their true negatives: hierarchical (default) or common.")] = None,
    unit_volume: Annotated[float | None, option(_COUNTS,
        "The volume that means are for. By default the smallest in the table.")] = None,
    volume_law: Annotated[str | None, option(_COUNTS,
        "Volume multiplies the mean alone (shared, the default), or k too (independent).")] = None,
    efficiency: Annotated[float | None, option(_COUNTS,
        "The share of a sample's parasites that are counted. 1 by default.")] = None,
    use_means: Annotated[bool, option(_COUNTS,
        "Let printed means enter the likelihood.", "--use-means")] = False,
    density_volume: Annotated[float | None, option(_COUNTS,
        "Ingestion: the blood volume that density is counted in. 20 by default.")] = None,
    truncate: Annotated[bool, option(_COUNTS,
        "Ingestion: set the zeros aside.", "--truncate")] = False,
    form: Annotated[str | None, option(_MODEL,
        "Prevalence: proportional, linear, logistic, logistic-log or logistic-logit.")] = None,
    threshold: Annotated[float | None, option(_MODEL,
        "Prevalence: classical fits leave out sites at or below this. 0.05 by default.")] = None,
    control_start: Annotated[str | None, option(_MODEL,
        "Eradication: when control began, as a number or a date.", metavar="TIME")] = None,
    sensitivity: Annotated[float | None, option(_MODEL,
        "Eradication: the share of infections that the test finds. 1 by default.")] = None,
    duration: Annotated[str | None, option(_MODEL,
        "Eradication: the prior on how long an infection lasts, as in '100-300 days'.",
        metavar="RANGE")] = None,
    time_unit: Annotated[str | None, option(_MODEL,
        "Eradication: what numeric times count: days, weeks, months or years.")] = None,
) -> Given:
    given = dict(locals())
    return {"priors": pairs("--prior", given.pop("prior")), **given}


def sampling_options(
    seed: Annotated[int | None, option(_SAMPLER,
        "If left out, one is drawn, printed and saved.")] = None,
    draws: Annotated[int | None, option(_SAMPLER,
        "Draws a chain. By default 1,000, and more where the model needs them.")] = None,
    tune: Annotated[int | None, option(_SAMPLER, "Warm-up draws a chain.")] = None,
    chains: Annotated[int | None, option(_SAMPLER, "4 by default, whatever the machine.")] = None,
    target_accept: Annotated[float | None, option(_SAMPLER,
        "Raise it, toward 1, against divergences.")] = None,
) -> Given:
    return dict(locals())


def question_options(
    k_above: Annotated[float | None, option(_ASK,
        "Give the probability that k exceeds this value.")] = None,
    concentrations: Annotated[str | None, option(_ASK,
        "Give h(m), the density of concentration among carriers, at these values.",
        metavar="0.5,1,10")] = None,
    k_within: Annotated[float | None, option(_ASK,
        "Ingestion: k counts as 1 within this factor of it. 1.25 by default.")] = None,
    at_density: Annotated[float | None, option(_ASK,
        "Ingestion: give effective volumes, and predict uptake, at this density.")] = None,
    meal_volume: Annotated[float | None, option(_ASK,
        "Ingestion: set effective volumes against a meal of this volume.")] = None,
    age_shares: Annotated[str | None, option(_ASK,
        "Prevalence: the community's preschool, school and adult shares.",
        metavar="0.15,0.29,0.56")] = None,
) -> Given:
    return dict(locals()) | {
        "concentrations": numbers("--concentrations", concentrations),
        "age_shares": numbers("--age-shares", age_shares),
    }
# fmt: on
