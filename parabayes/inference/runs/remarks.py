"""What happened as a run was made, which its draws and its specification cannot tell."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

_ATTRIBUTE = "parabayes_remarks"


@dataclass(frozen=True)
class Remarks:
    """They are kept as an attribute of the posterior, and so are saved with it."""

    warnings: list[str] = field(default_factory=list)
    extension: str = ""
    """The user's subclass whose `build` made the model."""
    added: list[str] = field(default_factory=list)
    """The variables that it added."""

    def to_attrs(self) -> dict[str, str]:
        return {_ATTRIBUTE: json.dumps(asdict(self))} if self.warnings else {}

    @classmethod
    def from_attrs(cls, attrs: Mapping[Any, Any]) -> "Remarks":
        return cls(**json.loads(attrs.get(_ATTRIBUTE, "{}")))


@contextmanager
def spared(what: str, warnings: list[str]) -> Iterator[None]:
    """For work that follows sampling. If it fails, a warning says so, and the draws are kept."""
    try:
        yield
    except Exception as error:
        warnings.append(f"{what} could not be made ({error!r}). The posterior is whole.")
