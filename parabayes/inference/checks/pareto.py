"""Pareto-smoothed importance weights (Vehtari et al. 2024), for many units at once.

They are ArviZ's, to which a test holds them. Its function takes one unit at a time, which is too
slow for the ten thousand distinct hosts of a national survey.
"""

import numpy as np
from scipy.special import softmax

from parabayes._types import Floats


def smoothed(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """From units × draws: the weights that leave each unit out, and their Pareto k."""
    draws = log_likelihood.shape[1]
    size = int(3 * draws**0.5 if draws > 225 else draws / 5)
    with np.errstate(all="ignore"):  # weights that overflow give a Pareto k that fails
        weights = np.exp(log_likelihood.min(axis=1, keepdims=True) - log_likelihood)
        top = np.argpartition(weights, -size - 1, axis=1)[:, -size - 1 :]
        top = np.take_along_axis(top, np.take_along_axis(weights, top, 1).argsort(axis=1), 1)
        cutoff, tail = np.split(np.take_along_axis(weights, top, 1), [1], axis=1)
        shape, scale = _generalised_pareto(tail - cutoff)
        fitted = cutoff + scale * np.expm1(-shape * np.log1p(-np.arange(0.5, size) / size)) / shape
        np.put_along_axis(
            weights, top[:, 1:], np.where(np.isnan(fitted), tail, fitted.clip(max=1)), 1
        )
        # A unit that all draws find equally likely has no tail to fit, and changes nothing.
        shape[tail[:, -21:][:, 0] > 1 - 1e-12] = 0
        weights /= weights.sum(axis=1, keepdims=True)
    return weights, np.nan_to_num(shape[:, 0], nan=np.inf, posinf=np.inf)


def _generalised_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """Each sorted row's shape and scale, by Zhang & Stephens's (2009) posterior mean on a grid."""
    size = excess.shape[1]
    nodes, quartile = 30 + int(size**0.5), excess[:, [int(size / 4 - 0.5)]]
    quartile = np.where(quartile > excess[:, :1], quartile, np.nan)
    rates = 1 / excess[:, -1:] + (1 - np.sqrt(nodes / np.arange(0.5, nodes))) / (3 * quartile)
    shapes = np.log1p(-rates[..., None] * excess[:, None]).mean(axis=2)
    profile = size * (np.log(-rates / shapes) - shapes - 1)
    rate = (rates * softmax(profile, axis=1)).sum(axis=1, keepdims=True)
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    return (size * shape + 5) / (size + 10), -shape / rate
