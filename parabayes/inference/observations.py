"""A survey with one value for each thing that cross-validation leaves out, as ArviZ expects it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from parabayes._types import Draws, Ints


@dataclass(frozen=True)
class Observations:
    """A model's `observations(model)` gives these, in the order of its `Analysis.pointwise`."""

    size: int
    observed: Callable[[], xr.DataArray]
    """Named, with one dimension. It is made on demand, since hosts may be too many to list."""
    predicted: Callable[[Draws, np.random.Generator], Ints]
    """Draws × observations, from the law whose density `pointwise` gives."""
