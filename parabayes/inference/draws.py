"""Fewer draws, draws of people, and stand-ins for random draws that need no seed."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from parabayes._types import Draws, Floats

_PRIMES = (2, 3, 5)


def thinned(draws: Draws, most: int) -> Draws:
    return {name: evenly(values, most) for name, values in draws.items()}


def evenly(values: Any, most: int) -> Floats:
    """At most so many, evenly spaced along the first axis."""
    size = min(len(values), most)
    return np.asarray(values[np.arange(size) * len(values) // size])


def normal_points(size: int, dimensions: int) -> Floats:
    """Standard normal points that fill their space evenly: Hammersley's set, with each axis made
    exactly even. The first axis is in order, and the others are unrelated to a sampler's order."""
    ranks = [np.arange(size)]
    for base in _PRIMES[: dimensions - 1]:
        digits = np.arange(size)[:, None] // base ** np.arange(25) % base
        ranks.append(np.argsort(np.argsort(digits @ float(base) ** -np.arange(25))))
    return np.asarray(ndtri((np.transpose(ranks) + 0.5) / size))


def binomial(people: Floats, share: Floats, rng: np.random.Generator) -> Floats:
    """How many of so many people, each with this chance. A part of a person counts as expected."""
    whole, share = np.floor(people), np.clip(np.nan_to_num(share), 0, 1)
    return np.asarray(rng.binomial(whole.astype(np.int64), share) + (people - whole) * share)
