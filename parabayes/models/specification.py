"""What every model specification offers."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from importlib import import_module
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

from parabayes._errors import InputError
from parabayes.data.table import Table
from parabayes.models.priors import Default, Prior, resolve

if TYPE_CHECKING:
    import pymc as pm

MODELS = {
    "truncated": "counts.specifications.Truncated",
    "zero-inflated": "counts.specifications.ZeroInflated",
    "complete": "counts.specifications.Complete",
    "ingestion": "ingestion.Ingestion",
    "prevalence": "prevalence.Prevalence",
    "eradication": "eradication.Eradication",
}
"""Each model's name on the command line, and its class within this package."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    draws: int = 1000
    tune: int = 500
    target_accept: float = 0.85
    adaptation: str = "diag"
    """nutpie's name for the kind of mass matrix."""


@dataclass(frozen=True, kw_only=True)
class Specification[T: Table](ABC):
    """A model, apart from any data: a small frozen value that round-trips through JSON.

    A subclass's fields are `fit`'s options of the same names. It imports PyMC inside `_build`
    alone, so that reading a run or making a classical estimate does not pay for it.
    """

    name: ClassVar[str]

    priors: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Priors to use in place of the defaults: `{"k": "Gamma(alpha=2, beta=4)"}`."""

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping):
            raise InputError("Give priors by name, as in {'k': 'LogNormal(mu=-1, sigma=2)'}.")
        tidy = {name: str(Prior.parse(str(text))) for name, text in sorted(self.priors.items())}
        object.__setattr__(self, "priors", tidy)

    def build(self, table: T) -> "pm.Model":
        """A plain PyMC model of the table, to extend or to sample yourself."""
        table = self._accept(table)
        return self._build(table, self._priors(table))

    def to_json(self) -> str:
        return json.dumps({"model": self.name, **asdict(self)}, sort_keys=True)

    @staticmethod
    def from_json(text: str) -> "Specification[Any]":
        options = json.loads(text)
        return specification(options.pop("model"), **options)

    def _accept(self, data: Any, **options: Any) -> T:
        """`data` as a table that this model can be fitted to, or an `InputError`."""
        table = self._read(data, **options)
        self._check(table)
        self._priors(table)
        return table

    def _priors(self, table: T) -> dict[str, Prior]:
        return resolve(self._defaults(table), self.priors)

    def _tuning(self, table: T) -> Tuning:
        """How hard the sampler works, where the user does not say."""
        return Tuning()

    def _start(self, table: T) -> Mapping[str, Any]:
        """Values, by variable, that chains start around. A variable that is left out starts at
        its named prior's median, or else at zero on the sampler's scale."""
        return {}

    @abstractmethod
    def _read(self, data: Any, **options: Any) -> T:
        """A table from a table, a file, a bundled name or a DataFrame, with reading options."""

    @abstractmethod
    def _check(self, table: T) -> None:
        """Refuse a table that this model cannot be fitted to."""

    @abstractmethod
    def _defaults(self, table: T) -> dict[str, Default]:
        """The replaceable priors. Each is the prior of the PyMC variable of the same name."""

    @abstractmethod
    def _build(self, table: T, priors: Mapping[str, Prior]) -> "pm.Model": ...

    @abstractmethod
    def _describe(self, table: T) -> str:
        """The model in a phrase, for a heading or a methods paragraph."""


def model_class(model: str) -> type[Specification[Any]]:
    if model not in MODELS:
        raise InputError(f"Unknown model {model!r}. Choose from {', '.join(MODELS)}.")
    module, _, name = MODELS[model].rpartition(".")
    found: type[Specification[Any]] = getattr(import_module(f"parabayes.models.{module}"), name)
    return found


def specification(model: str, **options: Any) -> Specification[Any]:
    """The specification that a model's name and `fit`'s options describe."""
    kind = model_class(model)
    known = {it.name for it in fields(kind)}
    for option in options.keys() - known:
        raise inapplicable(option, model)
    return kind(**options)


def inapplicable(option: str, model: str) -> InputError:
    return InputError(f"--{option.replace('_', '-')} does not apply to the {model} model.")


def require_choice(option: str, value: object, choices: Iterable[object]) -> None:
    if value not in (choices := tuple(choices)):
        raise InputError(f"Unknown {option} {value!r}. Choose from {', '.join(map(str, choices))}.")


def require_positive(option: str, value: object) -> float:
    """`value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{option} must be a number above 0, not {value!r}.")
    return float(value)


def require_whole(option: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = f"from {least} to {most}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{option} must be a whole number {limits}, not {value!r}.")
    return int(value)
