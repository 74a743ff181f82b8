"""The forms of the regression of an age group's prevalence on school prevalence, s.

Each formula serves NumPy arrays and PyTensor variables alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from parabayes._types import Tensor
from parabayes.models.backend import namespace

_FLOOR = 0.002
_CEILING = 0.01
"""How far inside 0 and 1 a rounded line passes where the straight one meets them."""

_NEAREST = 1e-12
"""No mean comes nearer to 0 or 1, so that its beta distribution exists."""

_LEAST_CORRELATION = 1e-8
"""Below this, differences of log-gamma functions lose their digits."""


def expit(x: Tensor) -> Tensor:
    return special.expit(x) if (xp := namespace(x)) is np else xp.sigmoid(x)


@dataclass(frozen=True, kw_only=True)
class Form:
    """A line in a `covariate` of s, which is the prevalence or, if `logistic`, its logit."""

    equation: str
    covariate: Callable[[Tensor], Tensor]
    """Of logit s, since that keeps its digits near both 0 and 1."""
    logistic: bool
    priors: dict[str, str]
    """The default prior of each coefficient that the form has."""

    @property
    def has_intercept(self) -> bool:
        return "intercept" in self.priors

    def exact(self, line: Tensor) -> Tensor:
        """The prevalence, with a straight line cut off at 0 and 1."""
        return expit(line) if self.logistic else line.clip(0, 1)

    def rounded(self, line: Tensor) -> Tensor:
        """The same with the cut's corners rounded by hyperbolas, which the sampler can follow."""
        if self.logistic:
            return _NEAREST + (1 - 2 * _NEAREST) * expit(line)
        if self.has_intercept:
            line = (line + np.sqrt(line**2 + 4 * _FLOOR**2)) / 2
        total = line + 1 + _CEILING**2
        return 2 * line / (total + np.sqrt(total**2 - 4 * line))


FORMS = {
    "proportional": Form(
        equation="p = slope·s",
        covariate=expit,
        logistic=False,
        priors={"slope": "LogNormal(mu=-0.25, sigma=1)"},
    ),
    "linear": Form(
        equation="p = intercept + slope·s",
        covariate=expit,
        logistic=False,
        priors={"slope": "Normal(mu=0.75, sigma=0.5)", "intercept": "Normal(mu=0, sigma=0.15)"},
    ),
    "logistic": Form(
        equation="logit p = intercept + slope·s",
        covariate=expit,
        logistic=True,
        priors={"slope": "Normal(mu=4, sigma=5)", "intercept": "Normal(mu=-3, sigma=2)"},
    ),
    "logistic-log": Form(
        equation="logit p = intercept + slope·log s",
        covariate=lambda logit: np.log(expit(logit)),
        logistic=True,
        priors={"slope": "Gamma(alpha=2, beta=1.5)", "intercept": "Normal(mu=0, sigma=2)"},
    ),
    "logistic-logit": Form(
        equation="logit p = intercept + slope·logit s",
        covariate=lambda logit: logit,
        logistic=True,
        priors={"slope": "Gamma(alpha=2, beta=2)", "intercept": "Normal(mu=-0.5, sigma=1.5)"},
    ),
}


def concentration(scatter: Tensor) -> Tensor:
    """α + β of the beta distribution whose sd is `scatter`·√(p(1 − p)) at a mean of p."""
    return (1 + _LEAST_CORRELATION) / (scatter**2 + _LEAST_CORRELATION) - 1
