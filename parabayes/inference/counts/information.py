"""Fisher's information in one host's negative binomial count."""

import numpy as np

from parabayes._types import Floats
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL


def covariance(mean: Floats, k: Floats, *, truncated: bool, growth: float = 1.03) -> Floats:
    """The covariance of the ML estimates of (log mean, log k) from one host, in the last two axes.

    Large counts are taken in classes that widen by `growth`. The information so lost is of the
    order of (growth − 1)²/12.
    """
    top = np.clip(np.max(50 * (1 + mean / k) + 4 * mean), 100, 1e15)
    edges = np.r_[0, np.unique(np.floor(growth ** np.arange(np.log(top) / np.log(growth)))), np.inf]
    low, high = edges[int(truncated) : -1], edges[int(truncated) + 1 :] - 1

    def logs(by_mean: float, by_k: float) -> Floats:
        at = np.log(mean)[..., None] + by_mean, [k[..., None] * np.exp(by_k)]
        found = NEGATIVE_BINOMIAL.log_class(*at, low, high)
        return found - NEGATIVE_BINOMIAL.log_class(*at, 1, np.inf) if truncated else found

    step = 1e-4
    up, down = logs(step, 0), logs(-step, 0)
    scores = np.stack([up - down, logs(0, step) - logs(0, -step)], axis=-1) / (2 * step)
    information = np.einsum("...c,...ci,...cj->...ij", np.exp((up + down) / 2), scores, scores)
    return np.asarray(np.linalg.pinv(information, rcond=1e-14, hermitian=True), dtype=float)
