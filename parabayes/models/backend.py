"""Formulas that serve NumPy and PyTensor alike."""

from typing import Any

import numpy as np

from parabayes._types import Ints, Tensor


def namespace(*values: Tensor) -> Any:
    """PyTensor if any value is symbolic, else NumPy, so that one formula serves both."""
    if any(hasattr(value, "owner") for value in values):
        import pytensor.tensor as pt

        return pt
    return np


def take(values: Tensor, index: Ints) -> Tensor:
    """Along the last axis. PyTensor would look through a NumPy index element by element."""
    xp = namespace(values)
    return values[..., index if xp is np else xp.constant(index)]


def segment_sums(values: Tensor, segment: Ints) -> Tensor:
    """Sums along the last axis, over runs of equal `segment`, which counts up from 0."""
    size = segment[-1] + 1
    if size == len(segment):
        return values
    if (xp := namespace(values)) is np:
        return np.add.reduceat(values, np.searchsorted(segment, np.arange(size)), axis=-1)
    return take(xp.concatenate([values, [0.0]]), padded(segment, size)).sum(axis=1)


def padded(segment: Ints, size: int) -> Ints:
    """Positions, one row for each run of `segment`. Short rows end with one past the last."""
    place = np.arange(len(segment)) - np.searchsorted(segment, segment)
    index = np.full((size, place.max() + 1), len(segment))
    index[segment, place] = np.arange(len(segment))
    return index


def require_observed(value: Tensor, observed: Any) -> None:
    """In a density that has its data built in, and so cannot be taken at any others."""
    if not np.array_equal(getattr(value, "data", None), observed):  # type: ignore[arg-type]
        raise NotImplementedError("This model has a density for its own survey alone.")
