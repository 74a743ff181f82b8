"""A specification applied to a table: what the layers above know of any model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Protocol

from parabayes._errors import InputError
from parabayes._types import Tensor
from parabayes.data.table import Table
from parabayes.models.priors import Default, Prior, resolve
from parabayes.models.specification import Specification, declared


@dataclass(frozen=True, kw_only=True)
class Tuning:
    draws: int = 1000
    tune: int = 500
    target_accept: float = 0.85
    adaptation: str = "diag"
    """nutpie's name for the kind of mass matrix."""


class Bend(Protocol):
    """A one-to-one change of a few scalar variables, in which the posterior is nearer to normal.
    It changes how fast the chains mix, and not the model."""

    @property
    def start(self) -> Mapping[str, float | None]:
        """By variable, the new coordinate that chains start around. None keeps the old one."""

    def __call__(self, moved: Sequence[Tensor]) -> tuple[list[Tensor], Tensor]:
        """Those variables on PyMC's unconstrained scale, and the log of the Jacobian."""


@dataclass(frozen=True, eq=False)
class Model[S: Specification, T: Table](ABC):
    """A subclass imports PyMC inside `graph` alone, so that reading a run or making a classical
    estimate does not pay for it."""

    specification: S
    table: T

    kind: ClassVar[type[Table]]
    """Of its table."""
    nearly_normal: ClassVar[bool] = True
    """Whether a posterior of many parameters is, in its tails too."""

    @classmethod
    @abstractmethod
    def read(cls, specification: S, data: Any, **reading: Any) -> T:
        """A table from a table, a file, a bundled name or a DataFrame."""

    @abstractmethod
    def check(self) -> None:
        """Refuse a table that this model cannot be fitted to."""

    @property
    @abstractmethod
    def defaults(self) -> dict[str, Default]:
        """The replaceable priors. Each is the prior of the PyMC variable of the same name."""

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return resolve(self.defaults, self.specification.priors)

    @abstractmethod
    def graph(self) -> Any:
        """A new `pm.Model`."""

    @property
    @abstractmethod
    def tuning(self) -> Tuning:
        """How hard the sampler works, where the user does not say."""

    @property
    @abstractmethod
    def start(self) -> Mapping[str, Any]:
        """Values, by variable, that chains start around. A variable that is left out starts at
        its named prior's median, or else at zero on the sampler's scale."""

    @property
    def correlated(self) -> Mapping[str, float]:
        """Scalar variables that the sampler should first make uncorrelated, each with the largest
        sd that it may have on the sampler's scale."""
        return {}

    @property
    def bend(self) -> Bend | None:
        return None

    @property
    @abstractmethod
    def description(self) -> str:
        """The model in a phrase, for a heading or a methods paragraph."""

    @property
    def title(self) -> str:
        return f"{self.table.source}: {self.description}"

    @property
    def options(self) -> dict[str, Any]:
        """The specification's, with any that the table settles filled in."""
        return {"model": self.specification.name, **asdict(self.specification)}


@lru_cache(maxsize=32)
def model_of(specification: Specification, table: Table) -> Model[Any, Any]:
    """For a table that has been accepted. It is kept, with all that it has worked out."""
    model: Model[Any, Any] = declared(specification.name, table.kind).model(specification, table)
    return model


def accept(specification: Specification, data: Any, **reading: Any) -> Model[Any, Any]:
    """The model of these data, or an `InputError` if it cannot be fitted to them."""
    if not isinstance(specification, Specification):
        raise InputError(f"Give a specification first, such as Truncated(), not {specification!r}.")
    table = declared(specification.name).model.read(specification, data, **reading)
    model = model_of(specification, table)
    model.check()
    resolve(model.defaults, specification.priors)
    return model
