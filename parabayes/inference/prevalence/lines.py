"""Coefficients with their covariance, and the delta method that the paper applies to them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from parabayes._types import Floats, Ints
from parabayes.data.prevalence.by_age import OTHERS, SCHOOL
from parabayes.inference.prevalence.regression import Regression, observed_covariate
from parabayes.inference.results import tails
from parabayes.models.prevalence.forms import Form


class Prediction(NamedTuple):
    """Places × age groups."""

    prevalence: Floats
    by_school: Floats
    """The change in prevalence for one standard error of the place's school prevalence."""
    by_coefficients: Floats
    """Its derivatives by that age group's slope and intercept, on a further axis."""


@dataclass(frozen=True)
class Lines:
    """One species' regressions. At or below the `threshold`, every age is taken to equal school."""

    form: Form
    threshold: float
    coefficients: Floats
    """The two regressed age groups × (slope, intercept). NaN where there is no estimate."""
    covariance: Floats
    """For each of the two."""

    @classmethod
    def fitted(cls, fits: list[Regression], threshold: float) -> Self:
        coefficients, covariance = np.zeros((2, 2)), np.zeros((2, 2, 2))
        for at, fit in enumerate(fits):
            if fit.obstacle:
                coefficients[at] = np.nan
            else:
                size = len(fit.estimate)
                coefficients[at, :size], covariance[at, :size, :size] = fit.estimate, fit.covariance
        return cls(fits[0].form, threshold, coefficients, covariance)

    def predict(self, positive: Ints, examined: Ints) -> Prediction:
        found, form = school_only(positive, examined), self.form
        s = positive / examined
        above = np.ix_(s > self.threshold, OTHERS)
        x = observed_covariate(form, positive, examined)[:, None]
        slope, intercept = self.coefficients.T
        p = form.exact(intercept + slope * x)
        by_line = p * (1 - p) if form.logistic else (p > 0) * (p < 1) + 0 * p
        # The error of logit s is 1/√(n·s·(1 − s)), and nothing where s is 0 or 1.
        logit = special.logit(np.clip(s, 1e-9, 1 - 1e-9))
        by_logit = (form.covariate(logit + 1e-5) - form.covariate(logit - 1e-5)) / 2e-5
        error = found.by_school[:, SCHOOL] / np.maximum(s * (1 - s), 1e-300)
        rows = above[0][:, 0]
        found.prevalence[above] = p[rows]
        found.by_school[above] = (by_line * slope * (by_logit * error)[:, None])[rows]
        found.by_coefficients[above] = np.stack([by_line * x, by_line], axis=-1)[rows]
        return found

    def variances(self, by_coefficients: Floats) -> Floats:
        """Of figures by age group that have these derivatives. The groups are independent."""
        slopes = by_coefficients[..., OTHERS, :]
        terms = np.einsum("...ai,aij,...aj->...a", slopes, self.covariance, slopes)
        # A figure that does not use a regression does not lack its covariance.
        return np.insert(np.where(slopes.any(axis=-1), terms, 0), SCHOOL, 0, axis=-1)


def school_only(positive: Ints, examined: Ints) -> Prediction:
    s = (positive / examined)[:, None] * np.ones(3)
    return Prediction(s, np.sqrt(s * (1 - s) / examined[:, None]), np.zeros((*s.shape, 2)))


def wald_ends(estimate: Any, sd: Any, most: Any, interval: float) -> list[Any]:
    """The normal interval, kept within 0 and `most`."""
    return [np.clip(estimate + z * sd, 0, most) for z in special.ndtri(tails(interval))]
