"""Fewer draws, and stand-ins for random ones that need no seed."""

import numpy as np
from scipy.special import ndtri

from parabayes._types import Draws, Floats

_PRIMES = (2, 3, 5)


def thinned(draws: Draws, most: int) -> Draws:
    return {name: evenly(values, most) for name, values in draws.items()}


def evenly(values: Floats, most: int) -> Floats:
    """At most so many, evenly spaced along the first axis."""
    return np.asarray(values[np.linspace(0, len(values) - 1, min(len(values), most)).astype(int)])


def normal_points(size: int, dimensions: int) -> Floats:
    """Standard normal points that fill their space evenly: Hammersley's set, with each axis made
    exactly even. The first axis is in order, and the others are unrelated to a sampler's order."""
    ranks = [np.arange(size)]
    for base in _PRIMES[: dimensions - 1]:
        digits = np.arange(size)[:, None] // base ** np.arange(25) % base
        ranks.append(np.argsort(np.argsort(digits @ float(base) ** -np.arange(25))))
    return np.asarray(ndtri((np.transpose(ranks) + 0.5) / size))
