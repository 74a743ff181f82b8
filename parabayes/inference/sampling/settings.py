"""The sampler's settings."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from parabayes._arguments import choose_seed, require_positive, require_whole
from parabayes._errors import InputError
from parabayes.models.model import Tuning


@dataclass(frozen=True, kw_only=True)
class Settings(Tuning):
    """With the specification, the table and the versions, these fix every draw."""

    seed: int
    chains: int = 4

    def __post_init__(self) -> None:
        for name, least in {"draws": 4, "tune": 1, "chains": 1}.items():
            object.__setattr__(self, name, require_whole(name, getattr(self, name), least))
        if require_positive("target_accept", self.target_accept) >= 1:
            raise InputError(f"target_accept must be below 1, not {self.target_accept}.")

    @classmethod
    def choose(cls, tuning: Tuning, seed: int | None, **chosen: Any) -> "Settings":
        """The user's choices, with the model's own for any that is None."""
        given = {name: value for name, value in chosen.items() if value is not None}
        return cls(seed=choose_seed(seed), **asdict(tuning) | given)

    def harder(self, *, diverged: bool) -> "Settings":
        """Settings for a second try: longer chains, and after divergences shorter steps."""
        accept = round(1 - (1 - self.target_accept) / 4, 4) if diverged else self.target_accept
        return replace(self, draws=2 * self.draws, tune=2 * self.tune, target_accept=accept)
