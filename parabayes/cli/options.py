"""Options that several commands share.

A group is a function whose parameters are the options. `takes` adds them to a command, which
receives one dictionary for the group, holding only what the user gave.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from typer import Argument, Option

from parabayes._errors import InputError
from parabayes.cli.output import Format
from parabayes.models.specification import Declaration, declarations

type Given = dict[str, Any]

Model = Annotated[str, Argument(help=", ".join(declarations()) + ".")]
Data = Annotated[str, Argument(help="A file, - for standard input, or a bundled table's name.")]
SavedRun = Annotated[Path, Argument(help="A run that `fit --out` saved.")]
Interval = Annotated[float, Option(help="The probability of the equal-tailed intervals.")]
Whole = Annotated[bool, Option("--all", help="On a terminal, print every row and note.")]
Title = Annotated[str | None, Option(help="The report's title.", show_default=False)]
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


# fmt: off
def reading_options(
    column: Annotated[list[str] | None, option(_FILE,
        "Which column has a role, as in count=slide_a+slide_b or group=village+year. Repeatable.",
        metavar="ROLE=HEADER")] = None,
    where: Annotated[list[str] | None, option(_FILE,
        "Keep the rows that meet a condition, such as 'year>=2016'. Repeatable.",
        metavar="CONDITION")] = None,
    zero: Annotated[list[str] | None, option(_FILE,
        "A spelling of zero, such as blank, . or '<50'. Repeatable.")] = None,
    per_count: Annotated[float | None, option(_FILE,
        "What the file holds for each parasite counted, such as 24 eggs per gram.")] = None,
    strays: Annotated[str | None, option(_FILE,
        "drop or round: for figures that are no multiple of --per-count.")] = None,
    sample: Annotated[list[str] | None, option(_FILE,
        "In a wide file of repeated samples, the columns of one sample's slides. Repeatable.",
        metavar="A1,A2")] = None,
    age_bands: Annotated[str | None, option(_FILE,
        "The ages at which school and adult begin. 5,15 by default.", metavar="AGE,AGE")] = None,
    summaries: Annotated[str | None, option(_FILE,
        "Printed summaries that go with a table of classes.", metavar="FILE")] = None,
    sheet: Annotated[str | None, option(_FILE,
        "A workbook's sheet, R's data frame or an archive's file, by name or number.")] = None,
    missing: Annotated[list[str] | None, option(_FILE,
        "A further spelling of a missing value. Repeatable.")] = None,
    encoding: Annotated[str | None, option(_FILE, "Such as utf-8 or cp1252.")] = None,
    delimiter: Annotated[str | None, option(_FILE, "comma, semicolon, tab, space or |.")] = None,
    decimal: Annotated[str | None, option(_FILE, "point or comma.")] = None,
    date_order: Annotated[str | None, option(_FILE, "dmy, mdy or ymd.")] = None,
) -> Given:
    given = dict(locals())
    return {"columns": pairs("--column", given.pop("column")), **given}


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


# fmt: on


def _declared_options(
    panel: str, part: Callable[[Declaration], type | None], only: Sequence[str] = (), **more: Any
) -> Callable[..., Given]:
    """The group of the flags that the models declare, in their specifications or questions."""
    annotations, lists = dict(more), set()
    for it in declarations().values():
        for name, hint in get_type_hints(part(it) or object, include_extras=True).items():
            if (
                name not in annotations
                and name in (only or [name])
                and get_origin(hint) is Annotated
            ):
                kind, flag = get_args(hint)
                if get_origin(kind) is tuple:
                    lists.add(name)
                if kind is not bool:
                    kind = float | None if kind in (float, float | None) else str | None
                words = option(
                    f"{panel}: {it.folder}", flag.help, _flag(name), metavar=flag.metavar
                )
                annotations[name] = Annotated[kind, words]

    def group(**given: Any) -> Given:
        if "prior" in given:
            given["priors"] = pairs("--prior", given.pop("prior"))
        return given | {name: numbers(_flag(name), given[name]) for name in lists}

    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    group.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            keyword(name, annotation=it, default=False if get_args(it)[0] is bool else None)
            for name, it in annotations.items()
        ]
    )
    return group


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


_PRIOR = option(
    "Any model",
    "Replace a prior, as in 'k=LogNormal(mu=-1, sigma=2)'. Repeatable.",
    metavar="NAME=PRIOR",
)
model_options = _declared_options(
    "Model", lambda it: it.specification, prior=Annotated[list[str] | None, _PRIOR]
)
survey_options = _declared_options(
    "Model",
    lambda it: it.specification,
    ("mean", "k", "true_negative", "unit_volume", "volume_law", "efficiency", "slide_law"),
    prior=Annotated[list[str] | None, _PRIOR],
)
question_options = _declared_options("Questions", lambda it: it.questions)
