"""A rough reading of a series, which sets the sampler's coordinates and not the model.

Integrating the equation gives log m(t) = log m₀ + α·∫(1 − m) − τ·t. With the observed rates under
the integral, this is a linear regression, so α follows from m₀ and τ in closed form.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from parabayes._types import Floats, Tensor
from parabayes.data.eradication.series import Series, first_rows, site_totals


@dataclass(frozen=True)
class Guide:
    """Each field has one value a site."""

    logit_start: Floats
    start_information: Floats
    examined: Floats
    """The size of an average survey."""

    information: Floats
    """About log m along the curve. The fields below are means, weighted as in the regression."""

    log_prevalence: Floats
    elapsed: Floats
    free: Floats
    """∫(1 − m) dt."""

    @classmethod
    def of(cls, table: Series, elapsed: Floats, sensitivity: float) -> Self:
        rate = (table.positive + 0.5) / (table.examined + 1)
        size = table.examined
        m = np.minimum(rate / sensitivity, 1 - 0.5 / (size + 1))
        weight = size * rate / (1 - rate)

        opening = elapsed == elapsed[first_rows(table)][table.site]
        start = site_totals(table, opening * size * m) / site_totals(table, opening * size)
        start_information = site_totals(table, (elapsed == 0) * weight) * (1 - start) ** 2

        steps = np.diff(elapsed, prepend=0) * (1 - (m + np.roll(m, 1)) / 2)
        steps[first_rows(table)] = (elapsed * (1 - m))[first_rows(table)]
        free = np.cumsum(steps)
        free -= (free - steps)[first_rows(table)][table.site]

        # A site with no survey along its curve gets no information, and harmless means.
        moved = site_totals(table, elapsed) > 0
        lever = weight * np.where(moved[table.site], free, 1)

        def mean(values: Floats) -> Floats:
            return np.where(
                moved, site_totals(table, lever * values) / site_totals(table, lever), 1
            )

        return cls(
            logit_start=np.log(start / (1 - start)),
            start_information=start_information,
            examined=site_totals(table, size) / np.bincount(table.site),
            information=np.where(moved, site_totals(table, lever) / mean(free), 1e-9),
            log_prevalence=mean(np.log(m)),
            elapsed=mean(elapsed),
            free=mean(free),
        )

    def start_precision(self, scatter: Tensor) -> Tensor:
        return self.start_information / (1 + self.examined * scatter**2)

    def log_number(
        self, start: Tensor, tau: Tensor, scatter: Tensor, xp: Any
    ) -> tuple[Tensor, Tensor]:
        """A guess at log(α/τ) given the other parameters, and its precision."""
        variance = (1 + self.examined * scatter**2) / self.information
        wanted = self.log_prevalence - xp.log(start) + tau * self.elapsed
        # α·∫(1 − m) cannot be negative. Near zero, the data give it only an upper bound.
        gained = (wanted + xp.sqrt(wanted**2 + 4 * variance)) / 2
        alpha = gained / self.free
        # Near a plateau, the curve forgets a change in α as fast as it builds up.
        damping = 1 + alpha * (self.elapsed - self.free) * 0.7
        return xp.log(alpha / tau), (gained / damping) ** 2 / variance
