"""The plain binomial regression, which takes each observed school prevalence as exact."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from parabayes._types import Bools, Floats, Ints
from parabayes.data.prevalence.by_age import SCHOOL
from parabayes.inference.prevalence.curves import paired
from parabayes.inference.results import tails
from parabayes.models.prevalence.forms import Form
from parabayes.models.prevalence.model import PrevalenceModel
from parabayes.models.roots import crossing

_EDGE = 1e-7
"""A fitted prevalence this near to 0 or 1 is at the edge."""

_VAGUEST = 1e8
"""A variance past this is that of a coefficient that runs off to infinity."""


def observed_covariate(form: Form, positive: Ints, examined: Ints) -> Floats:
    """A covariate with no bound is taken half a child inside 0% and 100%."""
    with np.errstate(divide="ignore"):
        x = form.covariate(special.logit(positive / examined))
    inside = special.logit(np.clip(positive, 0.5, examined - 0.5) / examined)
    return np.asarray(np.where(abs(x) < 100, x, form.covariate(inside)))


@dataclass(frozen=True)
class Regression:
    """One age group of one species. Coefficients are (slope, intercept), or the slope alone."""

    form: Form
    x: Floats
    examined: Ints
    positive: Ints

    @classmethod
    def of(cls, model: PrevalenceModel, species: int, age: int) -> "Regression":
        """On the sites whose school prevalence is above the threshold."""
        table, threshold = model.table, model.specification.threshold
        examined, positive = (
            it[paired(table, species, age)] for it in (table.examined, table.positive)
        )
        kept = positive[:, SCHOOL] / examined[:, SCHOOL] > threshold
        x = observed_covariate(model.form, positive[kept, SCHOOL], examined[kept, SCHOOL])
        return cls(model.form, x, examined[kept, age], positive[kept, age])

    @cached_property
    def obstacle(self) -> str:
        """Why there is no estimate, if there is none."""
        if not len(self.x):
            return "no site above the threshold"
        if self.form.has_intercept and np.ptp(self.x) == 0:
            return "a line needs two sites that differ"
        if self.form.has_intercept and not self.positive.any():
            return "boundary: no positives"
        if self._separated() or (self.positive == self.examined).all():
            return "boundary: the likelihood has no single maximum"
        return ""

    @cached_property
    def estimate(self) -> Floats:
        if not self.positive.any():
            return np.zeros(1)
        overall = self.positive.sum() / self.examined.sum()
        if self.form.has_intercept:
            point = np.array([0, special.logit(overall) if self.form.logistic else overall])
        else:
            point = np.array([min(overall / self.x.mean(), 0.99 / self.x.max())])
        # A simplex copes with the corners of a line that is cut off, if it is started afresh.
        for step in (0.3, 0.03, 0.003):
            simplex = point + np.vstack([0 * point, step * np.eye(len(point))])
            point = optimize.minimize(
                lambda it: -self.log_likelihood(it),
                point,
                method="Nelder-Mead",
                options={"initial_simplex": simplex, "xatol": 1e-9, "maxiter": 2000},
            ).x
        return np.asarray(point)

    @property
    def at_edge(self) -> bool:
        return not self.form.logistic and not self._inside().all()

    @cached_property
    def covariance(self) -> Floats:
        """From the expected information, as R's `glm` has it. NaN where that is singular."""
        inside = self._inside()
        p, design = self.form.exact(self._design @ self.estimate)[inside], self._design[inside]
        weight = self.examined[inside] * (p * (1 - p)) ** (1 if self.form.logistic else -1)
        information = design.T @ (design * weight[:, None])
        if np.linalg.eigvalsh(information).min() < 1 / _VAGUEST:
            return np.full(information.shape, np.nan)
        return np.asarray(np.linalg.inv(information), dtype=float)

    def log_likelihood(self, coefficients: Floats) -> float:
        """Past the edge it falls steeply and not to −∞, so that a search can find its way back."""
        line = self._design @ coefficients
        if self.form.logistic:
            yes, no = special.log_expit(line), special.log_expit(-line)
        else:
            yes, no = _log(line), _log(1 - line)
        return float(self._constant + self.positive @ yes + (self.examined - self.positive) @ no)

    def profile_interval(self, which: int, interval: float) -> tuple[float, float]:
        best, reach = self.estimate, special.ndtri(tails(interval)[1])
        top, steps = (
            self.log_likelihood(best),
            np.nan_to_num(np.sqrt(np.diag(self.covariance)), nan=0.1),
        )

        def root(at: Floats) -> Floats:
            highest, other = self.log_likelihood(at if len(best) == 1 else best), 1 - which
            if len(best) > 1:
                highest = -optimize.minimize_scalar(
                    lambda it: -self.log_likelihood(np.insert(at, other, it)),
                    bracket=(best[other], best[other] + steps[other]),
                ).fun
            return np.sqrt([2 * max(top - highest, 0)])

        def end(bound: float) -> float:
            [at], _ = crossing(root, best[[which]], steps[[which]], bound, reach, np.ones(1, bool))
            return float(at * np.inf if at == bound else at)

        lower, upper = end(-_VAGUEST), end(_VAGUEST)
        return (lower if self.form.has_intercept else max(lower, 0.0)), upper

    @cached_property
    def _design(self) -> Floats:
        return np.column_stack([self.x, np.ones_like(self.x)][: len(self.form.priors)])

    @cached_property
    def _constant(self) -> float:
        n, y = self.examined, self.positive
        return float(-(np.log1p(n) + special.betaln(y + 1, n - y + 1)).sum())

    def _inside(self) -> Bools:
        line = self._design @ self.estimate
        return np.asarray(self.form.logistic | (abs(line - 0.5) < 0.5 - _EDGE))

    def _separated(self) -> bool:
        """Whether some x has only positives on one side of it, and only negatives on the other."""
        yes, no = self.x[self.positive > 0], self.x[self.positive < self.examined]
        if not (self.form.has_intercept and len(yes) and len(no)):
            return False
        return bool(yes.min() >= no.max() or no.min() >= yes.max())


def _log(p: Floats) -> Floats:
    return np.asarray(np.log(p.clip(_EDGE, 1)) + np.minimum(p / _EDGE - 1, 0))
