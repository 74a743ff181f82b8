"""A rough fit of linear predictors: where to start, and how much each level's data say."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from parabayes._types import Floats
from parabayes.models.linear.system import System, ascend

_TETHER = 2.0
"""Each fixed parameter is tied to its crude guess with this sd, which keeps it off any boundary."""
_ROUNDS = 4


@dataclass(frozen=True)
class Guide:
    fixed: Floats
    effects: Floats
    """Of all the random intercepts' levels."""
    spreads: Floats
    linear: Floats
    """Predictors × cells."""
    gradient: Floats
    information: Floats
    """Those two as `System.slopes` gives them there."""


@lru_cache(maxsize=8)
def guide_of(system: System) -> Guide:
    """The joint mode of all the coefficients, in turns with a step of EM for the spreads."""
    size, rows = system.size, len(system.predictors)
    fixed = sparse.block_diag([*map(sparse.coo_array, system.columns)])
    design = sparse.hstack([fixed, system.indicators], "csr")
    crude, spreads = np.zeros(design.shape[1]), np.ones(len(system.effects))
    crude[[it.start for it in system.places]] = system.crude
    point, tether = crude, np.empty_like(crude)

    def linear(point: Floats) -> Floats:
        return np.reshape(design @ point, (rows, -1))

    def value(point: Floats) -> float:
        return float(system.log_likelihood(linear(point)).sum() - tether @ (point - crude) ** 2 / 2)

    def slopes(point: Floats) -> tuple[Floats, object]:
        gradient, information = system.through(design, linear(point))
        return gradient - tether * (point - crude), information + sparse.diags_array(tether)

    with np.errstate(all="ignore"):  # a trial step may go anywhere, and is then refused
        for _ in range(_ROUNDS if system.effects else 1):
            tether[:size], tether[size:] = _TETHER**-2, system.by_level(spreads) ** -2
            point = ascend(value, slopes, point, gain=1.0 if system.effects else 0.01, steps=30)[0]
            gradient, information = system.slopes(linear(point))
            for at, it in enumerate(system.effects):
                precision = np.bincount(it.factor.codes, information[:, it.row, it.row]).clip(0)
                learnt = precision / (precision + spreads[at] ** -2)
                variance = (point[size:][it.levels] ** 2).sum() / (learnt.sum() + 1e-9)
                spreads[at] = np.sqrt(variance).clip(0.1, 4)
    return Guide(point[:size], point[size:], spreads, linear(point), gradient, information)
