"""Parts of the gamma function, arranged so that differences of large values do not cancel."""

import math

from parabayes.models.kernels.compiled import inner

LARGE = 20.0
"""From here up, the asymptotic series below are good to the last digit."""


@inner
def stirling_rest(z: float) -> float:
    """log Γ(z) − (z − ½) log z + z − ½ log 2π, for z ≥ `LARGE` − 1."""
    r = 1 / z
    s = r * r
    return r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s * (1 / 1188)))))


@inner
def log_rising_rest(a: float, b: float) -> float:
    """log Γ(a + b) − log Γ(a) − b log a, for a ≥ `LARGE` and b > −1."""
    return (a + b - 0.5) * math.log1p(b / a) - b + stirling_rest(a + b) - stirling_rest(a)


@inner
def digamma_rest(z: float) -> float:
    """ψ(z) − log z, for z > 0."""
    if not z > 0:
        return math.nan
    shifted, steps = z, 0.0
    while shifted < 10:
        steps -= 1 / shifted
        shifted += 1
    s = 1 / (shifted * shifted)
    last = 1 / 132 - s * (691 / 32760)
    series = 1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s * last)))
    if shifted != z:
        steps += math.log(shifted / z)
    return steps - 0.5 / shifted - s * series


@inner
def log_gamma_and_digamma(z: float) -> tuple[float, float]:
    """Both for the price of two logs. The first is good to about 1e-14, absolutely."""
    if not 0 < z < math.inf:
        return math.lgamma(z), math.nan
    product, slope = 1.0, 0.0
    while z < 10:
        product, slope, z = product * z, slope * z + product, z + 1
    log_z = math.log(z)
    value = (z - 0.5) * log_z - z + math.log(2 * math.pi) / 2 + stirling_rest(z)
    if slope == 0:
        return value, log_z + digamma_rest(z)
    return value - math.log(product), log_z + digamma_rest(z) - slope / product
