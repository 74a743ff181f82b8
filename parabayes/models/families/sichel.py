"""Sichel's law: a Poisson whose mean has the generalised inverse Gaussian density

    h(m) ∝ m^(γ − 1) exp(−ω/2 (m/ξ + ξ/m)).

It is sampled by its mean, ω and γ, since those shapes do not change with the volume of a sample.
Grenfell et al. (1990) give ξ, γ and α = √(ω² + 2ξω). As ω → 0 with γ > 0 it is the negative
binomial with k = γ.
"""

import numpy as np
from scipy.special import kve

from parabayes._types import Floats
from parabayes.models.families.family import Family, Shape
from parabayes.models.kernels import mixture
from parabayes.models.kernels.compiled import inner
from parabayes.models.priors import Default


@inner
def _density(v: float, t: float, omega: float, gamma: float) -> tuple[float, ...]:
    half = 0.5 / t
    cosh_less_1 = (t - 1) * ((t - 1) * half)
    slope = gamma - omega * (0.5 * t - half)
    return gamma * v - omega * cosh_less_1, slope, -omega * (1 + cosh_less_1), -cosh_less_1, v


_locate, _log_classes = mixture.kernels(_density)


def _grenfell(mean: Floats, omega: Floats, gamma: Floats) -> dict[str, Floats]:
    xi = mean * kve(gamma, omega) / kve(gamma + 1, omega)
    return {"xi": xi, "alpha": np.sqrt(omega**2 + 2 * xi * omega)}


def from_grenfell(xi: float, alpha: float, gamma: float) -> tuple[float, float, float]:
    """The mean, ω and γ."""
    omega = alpha**2 / (np.hypot(xi, alpha) + xi)
    return xi * kve(gamma + 1, omega) / kve(gamma, omega), omega, gamma


def _concentration(m: Floats, mean: Floats, omega: Floats, gamma: Floats) -> Floats:
    t = m / _grenfell(mean, omega, gamma)["xi"]
    return np.asarray(
        t**gamma * np.exp(-omega * (t - 1) ** 2 / (2 * t)) / (2 * m * kve(gamma, omega))
    )


def _relative(rng: np.random.Generator, omega: Floats, gamma: Floats) -> Floats:
    """SciPy is quick for many draws of one shape."""
    from scipy.stats import geninvgauss

    shapes, own, sizes = np.unique(omega + 1j * gamma, return_inverse=True, return_counts=True)
    drawn = [
        geninvgauss.rvs(it.imag, it.real, size=size, random_state=rng)
        for it, size in zip(shapes, sizes, strict=True)
    ]
    found = np.empty(len(omega))
    found[np.argsort(own, kind="stable")] = np.concatenate(drawn)
    return np.asarray(found * _grenfell(np.ones(1), omega, gamma)["xi"])


SICHEL = Family(
    title="Sichel",
    shapes=(
        Shape(
            "omega",
            Default(
                "LogNormal(mu=-1, sigma=1.5)", "positive", "how narrowly hosts' means are held"
            ),
            start=0.3,
            bounds=(1e-8, 1e4),
            limits=("a gamma or inverse gamma mixture", "the Poisson"),
            smooth_limits=False,
        ),
        Shape(
            "gamma",
            Default("Normal(mu=0, sigma=1)", "real", "the slope of the density of log means"),
            start=0.0,
            bounds=(-20, 20),
            limits=("the Poisson", "the Poisson"),
        ),
    ),
    log_classes=_log_classes,
    pack=mixture.pack,
    locate=_locate,
    concentration=_concentration,
    relative=_relative,
    conventional=_grenfell,
)
