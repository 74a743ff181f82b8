"""The negative binomial (Poisson-gamma), and the laws that it holds at particular values of k."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from parabayes._types import Floats
from parabayes.models.families.family import Family, Shape
from parabayes.models.kernels import negative_binomial as kernel
from parabayes.models.kernels.exact_counts import locate
from parabayes.models.priors import Default


def _gamma(m: Floats, mean: Floats, k: Floats) -> Floats:
    return np.asarray(np.exp(k * np.log(k * m / mean) - k * m / mean - gammaln(k)) / m)


NEGATIVE_BINOMIAL = Family(
    title="negative binomial",
    shapes=(
        Shape(
            "k",
            Default("LogNormal(mu=-1, sigma=2)", "positive", "the aggregation exponent"),
            start=0.4,
            bounds=(1e-10, 1e10),
            limits=("the log-series", "the Poisson"),
        ),
    ),
    log_classes=kernel.log_classes,
    pack=kernel.pack,
    locate=locate,
    concentration=_gamma,
    conventional=lambda mean, k: {"w": k / (k + mean)},
    gamma=True,
)


def with_fixed_k(k: float, title: str) -> Family:
    return replace(NEGATIVE_BINOMIAL, title=title, shapes=(), fixed=(k,))


GEOMETRIC = with_fixed_k(1.0, "geometric")

# At these values the limits are reached to the last digit.
POISSON = replace(with_fixed_k(1e30, "Poisson"), concentration=None, conventional=lambda *_: {})
LOG_SERIES = replace(with_fixed_k(1e-30, "log-series"), concentration=None, has_zeros=False)
