"""Each covariate cut into a few bands of hosts, for residuals and for figures."""

from typing import NamedTuple

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.models.linear.system import System

_BANDS = 8


class Bands(NamedTuple):
    codes: Ints
    """Each cell's band."""
    middles: Floats
    """A number's mean in each band, or a factor's positions."""
    levels: tuple[str, ...]
    """Of a factor."""


def covariates_of(system: System) -> dict[str, bool]:
    """The columns of the fixed terms, and whether each is used as a factor alone."""
    found: dict[str, bool] = {}
    for it in system.predictors:
        for atom in it.formula.atoms:
            for name in map(it.covariates.header, atom.columns):
                found[name] = found.get(name, True) and atom in it.terms.levels
    return found


def bands(system: System) -> dict[str, Bands]:
    found, hosts = {}, system.predictors[0].hosts
    for name, is_factor in covariates_of(system).items():
        covariate = system.predictors[0].covariates[name]
        values, levels = covariate.as_factor() if is_factor else (covariate.values, ())
        distinct, codes = np.unique(values, return_inverse=True)
        if is_factor:
            names = tuple(levels[int(it)] for it in distinct)
            found[name] = Bands(codes, np.arange(len(names), dtype=float), names)
            continue
        if len(distinct) > _BANDS:
            sizes = np.bincount(codes, hosts)
            band = ((sizes.cumsum() - sizes / 2) / sizes.sum() * _BANDS).astype(int)
            codes = np.unique(band, return_inverse=True)[1][codes]
        found[name] = Bands(
            codes, np.bincount(codes, hosts * values) / np.bincount(codes, hosts), ()
        )
    return found
