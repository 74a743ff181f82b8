"""Districts' true school prevalence, given their surveys.

A fixed prior would add a fraction of a child to every district, and a total over thousands of them
would keep that bias while its sampling error shrank. So the districts share a beta distribution,
whose own two parameters are integrated over on a grid.
"""

import numpy as np
from scipy.special import betaln, expit, softmax

from parabayes._types import Floats, Ints

_PRIOR_MEAN, _PRIOR_SD = np.array([-1.5, 1.5]), np.array([2.0, 1.5])
"""Normal priors on the logit of the beta distribution's mean, and on log(α + β)."""

_NODES = 31
_NEGLIGIBLE = 12.0
"""So far below the greatest log density."""


def shared_beta(
    positive: Ints, examined: Ints, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Posterior draws of α and β."""
    (y, n), times = np.unique([positive, examined], axis=1, return_counts=True)

    def log_density(point: Floats) -> float:
        alpha, beta = _shapes(point)
        likelihood = times @ (betaln(alpha + y, beta + n - y) - betaln(alpha, beta))
        return float(likelihood - (((point - _PRIOR_MEAN) / _PRIOR_SD) ** 2).sum() / 2)

    low, high = _PRIOR_MEAN - 8 * _PRIOR_SD, _PRIOR_MEAN + 8 * _PRIOR_SD
    while True:
        cell = (high - low) / (_NODES - 1)
        grid = np.stack(np.meshgrid(*np.linspace(low, high, _NODES).T), axis=-1).reshape(-1, 2)
        density = np.array([log_density(point) for point in grid])
        held = grid[density > density.max() - _NEGLIGIBLE]
        if (np.ptp(held, axis=0) + 2 * cell > 0.7 * (high - low)).all():
            break
        low, high = held.min(axis=0) - cell, held.max(axis=0) + cell
    points = rng.choice(grid, size, p=softmax(density))
    return _shapes(points + cell * rng.uniform(-0.5, 0.5, points.shape))


def _shapes(point: Floats) -> tuple[Floats, Floats]:
    logit, size = point[..., 0], np.exp(point[..., 1])
    return size * expit(logit), size * expit(-logit)
