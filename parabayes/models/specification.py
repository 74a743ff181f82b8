"""What a user chooses about a model, and how a model is declared.

A model is declared in `models/FOLDER/specification.py`, and the rest is found from that. Those
modules import no numerical library, since the command line reads them to make its flags.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from parabayes._errors import InputError
from parabayes.models.priors import Prior

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Flag:
    """Annotates an option or a question with its meaning, which makes it a flag too."""

    help: str
    metavar: str | None = None


@dataclass(frozen=True, kw_only=True)
class Specification:
    """A model, apart from any data: a small frozen value that round-trips through JSON.

    A subclass's fields are `fit`'s options of the same names.
    """

    name: ClassVar[str]

    priors: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Priors to use in place of the defaults: `{"k": "Gamma(alpha=2, beta=4)"}`."""

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError("Give priors by name, as in {'k': 'LogNormal(mu=-1, sigma=2)'}.")
        tidy = {name: str(Prior.parse(str(text))) for name, text in sorted(self.priors.items())}
        object.__setattr__(self, "priors", tidy)

    def build(self, table: Any) -> "pm.Model":
        """A plain PyMC model of the table, to extend or to sample yourself.

        A subclass may override this to add to the model. `fit` samples what it returns.
        """
        return import_module("parabayes.models.model").accept(self, table).graph()

    def to_json(self) -> str:
        return json.dumps({"model": self.name, **asdict(self)}, sort_keys=True)

    @staticmethod
    def from_json(text: str) -> "Specification":
        options = json.loads(text)
        return specification(options.pop("model"), **options)


@dataclass(frozen=True)
class Declaration:
    """A model's parts. Each layer has them under the name of the specification's folder."""

    specification: type[Specification]
    questions: type | None
    """A `TypedDict` of what may be asked of the posterior."""
    folder: str
    elsewhere: Mapping[str, str]
    """The folders whose parts serve instead, by the kind of table."""

    @property
    def model(self) -> Any:
        return import_module(f"parabayes.models.{self.folder}.model").MODEL

    @property
    def analysis(self) -> Any:
        return import_module(f"parabayes.inference.{self.folder}.analysis").ANALYSIS

    @property
    def observations(self) -> Any:
        return import_module(f"parabayes.inference.{self.folder}.observations").observations

    @property
    def pictures(self) -> Any:
        return import_module(f"parabayes.report.models.{self.folder}").pictures

    @property
    def askable(self) -> tuple[str, ...]:
        return tuple(self.questions.__annotations__) if self.questions else ()


_DECLARED: list[Declaration] = []


def declare[S: type[Specification]](
    questions: type | None = None, **elsewhere: str
) -> Callable[[S], S]:
    def register(kind: S) -> S:
        _DECLARED.append(Declaration(kind, questions, kind.__module__.split(".")[-2], elsewhere))
        return kind

    return register


@cache
def declarations() -> dict[str, Declaration]:
    """Every model, by its name on the command line."""
    for path in Path(__file__).parent.glob("*/specification.py"):
        import_module(f"parabayes.models.{path.parent.name}.specification")
    return {it.specification.name: it for it in sorted(_DECLARED, key=lambda it: it.folder)}


def declared(model: str, kind: str = "") -> Declaration:
    """The parts of a model, for a table of this `kind`."""
    if model not in declarations():
        raise InputError(f"Unknown model {model!r}. Choose from {', '.join(declarations())}.")
    found = declarations()[model]
    return replace(found, folder=found.elsewhere.get(kind, found.folder))


def specification(model: str, **options: Any) -> Specification:
    """The specification that a model's name and `fit`'s options describe."""
    kind = declared(model).specification
    for option in options.keys() - {it.name for it in fields(kind)}:
        raise inapplicable(option, model)
    return kind(**options)


def is_extended(chosen: Specification) -> bool:
    """Whether a user's subclass builds the model."""
    return type(chosen).build is not Specification.build


def standard(chosen: Specification) -> Specification:
    """Without what a user's subclass adds, which no file can hold."""
    kind = declared(chosen.name).specification
    return kind(**{it.name: getattr(chosen, it.name) for it in fields(kind)})


def inapplicable(option: str, model: str) -> InputError:
    return InputError(f"--{option.replace('_', '-')} does not apply to the {model} model.")
