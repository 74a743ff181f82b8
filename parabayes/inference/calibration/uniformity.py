"""Whether ranks are uniform, by the simultaneous test of Säilynoja, Bürkner & Vehtari (2022)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.stats import binom

from parabayes._types import Floats, Ints
from parabayes.inference.calibration.replicate import RANKED

LEVELS = np.arange(1, RANKED + 1) / (RANKED + 1)
"""Where the ECDF is taken: the chance that a uniform rank is at most 0, 1, …"""

_SIMULATIONS = 19_999


@dataclass(frozen=True)
class Uniform:
    """The ECDF of so many uniform ranks.

    At each level it is binomial. The statistic is the least of its tail probabilities over the
    levels, and the statistic's own law is found by simulation.
    """

    size: int

    def p_value(self, ranks: Ints) -> float:
        extreme = np.searchsorted(self._null, self._statistic(below(ranks)), side="right")
        return float((1 + extreme) / (1 + _SIMULATIONS))

    def band(self, probability: float) -> tuple[Floats, Floats]:
        """The whole ECDF lies within these limits with at least this probability."""
        inside = self._tails >= np.quantile(self._null, 1 - probability, method="lower")
        return inside.argmax(axis=0) / self.size, 1 - inside[::-1].argmax(axis=0) / self.size

    @cached_property
    def _tails(self) -> Floats:
        counts, law = np.arange(self.size + 1)[:, None], binom(self.size, LEVELS)
        return np.asarray(np.minimum(law.cdf(counts), law.sf(counts - 1)))

    @cached_property
    def _null(self) -> Floats:
        chances = np.full(RANKED + 1, 1 / (RANKED + 1))
        counts = np.random.default_rng(0).multinomial(self.size, chances, _SIMULATIONS)
        return np.sort(self._statistic(counts.cumsum(axis=1)[:, :-1]))

    def _statistic(self, counts: Ints) -> Floats:
        return np.asarray(self._tails[counts, np.arange(RANKED)].min(axis=-1))


uniform = lru_cache(maxsize=4)(Uniform)


def below(ranks: Ints) -> Ints:
    """How many ranks lie at or below each level."""
    return np.bincount(ranks, minlength=RANKED + 1).cumsum()[:-1]
