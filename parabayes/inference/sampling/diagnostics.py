"""Whether the chains can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from parabayes._types import Bools, Floats
from parabayes.inference.sampling.screening import worst_mixed

MOST_R_HAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.001


@dataclass(frozen=True)
class Diagnostics:
    """The worst of each figure over the sampled parameters, and whose it is."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    worst: Mapping[str, str]
    divergences: int
    total_draws: int

    @classmethod
    def measure(cls, parameters: Mapping[str, Floats], diverging: Bools) -> "Diagnostics":
        """From each parameter's draws, as chains × draws × any further axes."""
        from arviz_stats.base import array_stats

        names = [name for name, it in parameters.items() for _ in range(it[0, 0].size)]
        columns = [it.reshape(*diverging.shape, -1) for it in parameters.values()]
        series = [it[..., at] for it in columns for at in range(it.shape[2])]
        suspects = worst_mixed(series)
        draws, names = np.array([series[at] for at in suspects]), [names[at] for at in suspects]
        # R-hat compares chains, so a single chain is compared with itself, half against half.
        half = draws.shape[2] // 2
        apart = draws if len(diverging) > 1 else draws[..., : 2 * half].reshape(-1, 2, half)
        with np.errstate(all="ignore"):  # a stuck chain gives NaN, which fails
            figures = {
                "r_hat": array_stats.rhat(apart),
                "ess_bulk": array_stats.ess(draws, method="bulk"),
                "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
            }
        worst = {
            name: int(np.argmax(it) if name == "r_hat" else np.argmin(it))
            for name, it in figures.items()
        }
        return cls(
            **{name: float(figures[name][at]) for name, at in worst.items()},
            worst={name: names[at] for name, at in worst.items()},
            divergences=int(diverging.sum()),
            total_draws=diverging.size,
        )

    @property
    def diverged(self) -> bool:
        return self.divergences > MOST_DIVERGENT * self.total_draws

    @property
    def failures(self) -> list[str]:
        found = []
        if not self.r_hat <= MOST_R_HAT:
            found.append(f"R-hat of {self.worst['r_hat']} is {self.r_hat:.4f}, above {MOST_R_HAT}")
        for kind, ess in {"bulk": self.ess_bulk, "tail": self.ess_tail}.items():
            if not ess >= LEAST_ESS:
                name = self.worst[f"ess_{kind}"]
                found.append(f"{kind} ESS of {name} is {np.floor(ess):.0f}, below {LEAST_ESS}")
        if self.diverged:
            found.append(self._divergent())
        return found

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def warnings(self) -> list[str]:
        if self.failures:
            remedy = "a higher --target-accept" if self.diverged else "more --draws"
            return [
                f"Sampling diagnostics FAILED: {'; '.join(self.failures)}. "
                f"Do not rely on the posterior. Try {remedy}, or firmer priors."
            ]
        if self.divergences:
            return [f"{self._divergent()}: too few to fail. A higher --target-accept avoids them."]
        return []

    def to_dict(self) -> dict[str, Any]:
        """For strict JSON, in which a figure that could not be computed is null."""
        figures = {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in asdict(self).items()
        }
        return {"passed": self.passed, **figures}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Diagnostics":
        figures: dict[str, Any] = {name: saved[name] for name in cls.__dataclass_fields__}
        figures |= {name: math.nan for name, it in figures.items() if it is None}
        return cls(**figures)

    def __str__(self) -> str:
        return (
            f"Diagnostics {'passed' if self.passed else 'FAILED'}: R-hat ≤ {self.r_hat:.3f}, "
            f"bulk ESS ≥ {self.ess_bulk:,.0f}, tail ESS ≥ {self.ess_tail:,.0f}, "
            f"{self.divergences} divergences."
        )

    def _divergent(self) -> str:
        return f"{self.divergences} of {self.total_draws:,} draws diverged"


def too_deep(reached: Bools) -> list[str]:
    """A warning, if any draw stopped at the largest tree depth."""
    if not reached.any():
        return []
    return [
        f"{reached.sum():,} of {reached.size:,} draws stopped at the sampler's largest tree depth. "
        "That biases nothing, but the chains move slowly, so look at the ESS. Firmer priors or a "
        "lower --target-accept may help."
    ]
