"""How a survey scatters around the curve."""

from parabayes._types import Tensor

_EDGE = 1e-12
_LEAST_VARIANCE = 1e-9


def survey_shapes(rate: Tensor, scatter: Tensor) -> tuple[Tensor, Tensor]:
    """The beta law of one survey's own rate, around the curve's.

    The two floors lie far below anything that a survey can show. They keep the shapes above zero,
    and small enough for differences of log-gammas to hold their precision.
    """
    rate = _EDGE + (1 - 2 * _EDGE) * rate
    concentration = 1 / (scatter**2 + _LEAST_VARIANCE)
    return rate * concentration, (1 - rate) * concentration
