"""From a specification to the sampler of the PyMC model that it builds."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from parabayes._errors import listing, warn
from parabayes._types import Draws
from parabayes.data.table import Table
from parabayes.inference.sampling.extension import Extended
from parabayes.inference.sampling.sampler import Sampler
from parabayes.models.model import Model, model_of
from parabayes.models.specification import Specification, is_extended


def sampler_of(specification: Specification, table: Table) -> Sampler:
    """For a table that has been accepted. A user's `build` is called each time, since what it
    returns can depend on anything."""
    standard = standard_sampler(model_of(specification, table))
    if not is_extended(specification):
        return standard
    with _apart():
        return Extended(specification.build(table), standard, type(specification).__name__)


@lru_cache(maxsize=4)
def standard_sampler(model: Model[Any, Any]) -> Sampler:
    """Of the model with no user's additions. It is kept, for fits that differ in their seeds or
    settings alone."""
    with _apart():
        return Sampler(model.graph())


def prior_draws(
    specification: Specification, table: Table, size: int, rng: np.random.Generator
) -> Draws:
    sampler = sampler_of(specification, table)
    if isinstance(sampler, Extended):
        terms = sampler.model.potentials + sampler.model.observed_RVs
        if ignored := [it.name for it in terms if it.name in sampler.added]:
            warn([f"Draws from the priors cannot account for the added {listing(ignored)}."])
    return sampler.prior(size, rng)


@contextmanager
def _apart() -> Iterator[None]:
    """Hide any model that the caller has open in this thread. PyMC would make ours a part of it."""
    from pymc.model.core import MODEL_MANAGER

    theirs, MODEL_MANAGER.active_contexts = MODEL_MANAGER.active_contexts, []
    try:
        yield
    finally:
        MODEL_MANAGER.active_contexts = theirs
