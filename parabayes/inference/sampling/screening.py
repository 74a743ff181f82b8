"""Which of very many parameters mix worst, so that ArviZ need only look at those.

ArviZ takes milliseconds over each parameter. These are the same measures (Vehtari et al. 2021) for
a block at a time, without its care over ties and the last lag. They rank, and are not reported.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft
from scipy.special import ndtri

from parabayes._types import Floats, Ints
from parabayes.inference.jobs.threads import in_threads, slices

_KEPT = 8
"""By each measure."""


def worst_mixed(series: Sequence[Floats]) -> list[int]:
    """Positions among `series`, each of which is chains × draws."""
    if len(series) <= 3 * _KEPT or series[0].shape[1] < 8:
        return list(range(len(series)))
    blocks = [series[it] for it in slices(len(series), 4 * series[0].size)]
    with np.errstate(all="ignore"):  # a stuck chain gives NaN, which sorts as the worst
        measures = np.hstack([*in_threads(_measures, blocks, "diagnosing")])
    return np.unique(measures.argsort(axis=1)[:, -_KEPT:]).tolist()  # type: ignore[no-any-return]


def _measures(series: Sequence[Floats]) -> Floats:
    """R-hat, and the autocorrelation times in the bulk and in the tails."""
    half = series[0].shape[1] // 2
    draws = np.array([np.c_[it[:, :half], it[:, -half:]].ravel() for it in series])
    ranks, folded = _ranks(draws), _ranks(np.abs(draws - np.median(draws, axis=1, keepdims=True)))
    size, split = draws.shape[1], (len(series), -1, half)
    scores = ndtri((np.arange(size) + 5 / 8) / (size + 1 / 4)).astype(np.float32)
    bulk, spread = (scores[it].reshape(split) for it in (ranks, folded))
    low, high = (
        _time((ranks < it * size).astype(np.float32).reshape(split)) for it in (0.05, 0.95)
    )
    stuck = np.where(np.ptp(draws.reshape(split), axis=2).min(axis=1) > 0, 0, np.inf)
    r_hat = np.maximum(*(np.divide(*_variances(it)[::-1]) for it in (bulk, spread)))
    return np.asarray(np.array([r_hat, _time(bulk), np.maximum(low, high)]) + stuck)


def _ranks(values: Floats) -> Ints:
    ranks = np.empty(values.shape, np.int64)
    for row, order in zip(ranks, values.argsort(axis=1), strict=True):
        row[order] = np.arange(len(row))
    return ranks


def _variances(chains: Any) -> tuple[Floats, Floats]:
    """Within chains, and in all."""
    within, size = chains.var(axis=2, ddof=1).mean(axis=1), chains.shape[2]
    return within, within * (size - 1) / size + chains.mean(axis=2).var(axis=1, ddof=1)


def _time(chains: Any) -> Floats:
    """By Geyer's initial monotone sequence."""
    (within, whole), size = _variances(chains), chains.shape[2]
    padded = fft.next_fast_len(2 * size, real=True)
    spectrum = fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), padded) / size
    correlation = 1 - (within[:, None] - covariance[:, : size - size % 2]) / whole[:, None]
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
    return np.asarray(2 * pairs.clip(0).sum(axis=1) - 1)
