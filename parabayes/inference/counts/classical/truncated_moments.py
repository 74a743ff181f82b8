"""The three hand methods of Pichon et al. (1980) for the zero-truncated negative binomial.

Each takes the positives' mean m, with their variance s² or their share of ones P:

- moments (Sampford 1955) matches m and s²;
- Brass (1958) has w = m (1 − P)/s² and k = (w m − P)/(1 − w);
- method C matches m and P.

Standard errors are by the delta method, with the fitted law's own moments.
"""

from collections.abc import Callable

import numpy as np

from parabayes._types import Floats
from parabayes.inference.counts import information
from parabayes.models.roots import bisect

METHODS = ("method-c", "brass", "moments")

_MATCHED = {"moments": [0, 1], "method-c": [0, 2]}
"""Which of the expectations of x, x² and [x = 1] a method matches."""


def estimate(method: str, mean: Floats, variance: Floats, ones: Floats) -> tuple[Floats, Floats]:
    """w and k, or NaN where the method has no solution with k > 0."""
    with np.errstate(all="ignore"):
        if method == "brass":
            w, k = _brass(np.stack([mean, variance + mean**2, ones], axis=-1)).T
        else:

            def w_at(k: Floats) -> Floats:
                if method == "moments":
                    return (k + 1) / (k + variance / mean + mean)
                return np.asarray((ones / mean) ** (1 / (k + 1)))

            def gap(log_k: Floats) -> Floats:
                return _expectations(w_at(np.exp(log_k)), np.exp(log_k))[..., 0] - mean

            k = np.exp(bisect(gap, np.full_like(mean, -16), np.full_like(mean, 12)))
            w = w_at(k)
    valid = (k > 0) & (w > 0) & (w < 1)
    return np.where(valid, w, np.nan), np.where(valid, k, np.nan)


def covariance(method: str, w: Floats, k: Floats) -> Floats:
    """Of the estimates of (w, k) from one positive, in the last two axes."""
    _, x2, x3, x4 = _raw_moments(w, k)
    means = _expectations(w, k)
    one = means[..., 2]
    products = np.moveaxis(
        np.array([[x2, x3, one], [x3, x4, one], [one, one, one]]), (0, 1), (-2, -1)
    )
    spread = products - means[..., :, None] * means[..., None, :]
    if method == "brass":
        slopes = _jacobian(_brass, means)
    else:
        matched = _MATCHED[method]
        forward = _jacobian(lambda it: _expectations(it[..., 0], it[..., 1]), np.stack([w, k], -1))
        slopes, spread = (
            np.linalg.inv(forward[..., matched, :]),
            spread[..., matched, :][..., matched],
        )
    return np.asarray(slopes @ spread @ slopes.mT)


def efficiency(method: str, w: Floats, k: Floats) -> Floats:
    """Against maximum likelihood: the ratio of the determinants of the covariance matrices."""
    best = information.covariance(k * (1 - w) / w, k, truncated=True)
    return np.asarray(
        np.linalg.det(best) * (w * (1 - w) * k) ** 2 / np.linalg.det(covariance(method, w, k))
    )


def _raw_moments(w: Floats, k: Floats) -> tuple[Floats, ...]:
    """Of the positives, from the factorial moments k (k + 1) … ((1 − w)/w)^n."""
    odds = (1 - w) / w
    f1 = k * odds / -np.expm1(k * np.log(w))
    f2 = f1 * (k + 1) * odds
    f3 = f2 * (k + 2) * odds
    f4 = f3 * (k + 3) * odds
    return f1, f2 + f1, f3 + 3 * f2 + f1, f4 + 6 * f3 + 7 * f2 + f1


def _expectations(w: Floats, k: Floats) -> Floats:
    mean, square = _raw_moments(w, k)[:2]
    return np.stack([mean, square, mean * w ** (k + 1)], axis=-1)


def _brass(means: Floats) -> Floats:
    mean, square, ones = np.moveaxis(means, -1, 0)
    w = mean * (1 - ones) / (square - mean**2)
    return np.stack([w, (w * mean - ones) / (1 - w)], axis=-1)


def _jacobian(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    """By a complex step, which has no rounding error to speak of."""
    steps = 1e-30j * np.eye(at.shape[-1])
    return np.stack([function(at + step).imag / 1e-30 for step in steps], axis=-1)
