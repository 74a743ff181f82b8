"""The count families. A new one is one file here, and one line in this table. Private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from parabayes.models.families.family import Family

FAMILIES = {
    "nb": "negative_binomial.NEGATIVE_BINOMIAL",
    "geometric": "negative_binomial.GEOMETRIC",
    "poisson": "negative_binomial.POISSON",
    "log-series": "negative_binomial.LOG_SERIES",
    "sichel": "sichel.SICHEL",
    "poisson-lognormal": "poisson_lognormal.POISSON_LOGNORMAL",
}


def family_named(name: str) -> "Family":
    module, _, constant = FAMILIES[name].partition(".")
    found: Family = getattr(import_module(f"{__name__}.{module}"), constant)
    return found
