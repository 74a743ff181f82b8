"""A Poisson whose mean is lognormal, with standard deviation σ on the log scale."""

import numpy as np

from parabayes._types import Floats
from parabayes.models.families.family import Family, Shape
from parabayes.models.kernels import mixture
from parabayes.models.kernels.compiled import inner
from parabayes.models.priors import Default


@inner
def _density(v: float, t: float, sigma: float, _: float) -> tuple[float, ...]:
    precision = 1 / (sigma * sigma)
    return -0.5 * v * v * precision, -v * precision, -precision, v * v * (precision / sigma), 0.0


_locate, _log_classes = mixture.kernels(_density)


def _concentration(m: Floats, mean: Floats, sigma: Floats) -> Floats:
    z = np.log(m / mean) / sigma + sigma / 2
    return np.asarray(np.exp(-z * z / 2) / (m * sigma * np.sqrt(2 * np.pi)))


POISSON_LOGNORMAL = Family(
    title="Poisson-lognormal",
    shapes=(
        Shape(
            "sigma",
            Default("LogNormal(mu=0.3, sigma=0.7)", "positive", "the spread of hosts' log means"),
            start=1.3,
            bounds=(1e-5, 12),
            limits=("the Poisson", "a power law"),
        ),
    ),
    log_classes=_log_classes,
    pack=mixture.pack,
    locate=_locate,
    concentration=_concentration,
    relative=lambda rng, sigma: rng.lognormal(-(sigma**2) / 2, sigma),
    conventional=lambda mean, sigma: {"mu": np.log(mean) - sigma**2 / 2},
)
