"""Moshkovsky's (1964) dynamics of eradication, for numbers or posterior draws.

α is the rate at which one case infects others where nobody else is infected, and τ the rate at
which cases end: one over the duration of infection. Prevalences are shares, from 0 to 1.
"""

from parabayes.models.eradication.chain import Paths, mean_extinction_time, stochastic_paths
from parabayes.models.eradication.transmission import (
    combined_effort,
    effort_needed,
    endemic_level,
    half_time,
    outbreak_size,
    plateau,
    prevalence,
    safety_margin,
    takeoff_probability,
    time_to,
)

__all__ = [
    "Paths", "combined_effort", "effort_needed", "endemic_level", "half_time",
    "mean_extinction_time", "outbreak_size", "plateau", "prevalence", "safety_margin",
    "stochastic_paths", "takeoff_probability", "time_to",
]  # fmt: skip
