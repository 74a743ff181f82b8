"""Prior sensitivity by power-scaling (Kallioinen et al. 2024).

The priors that the user can replace are scaled. The laws within a hierarchy are part of the model,
and stay as they are. Scaling the likelihood then hardly moves a hyperparameter, however well the
groups inform it, so whether the prior decides a figure is judged by how far its posterior narrowed.
"""

import numpy as np
from scipy.special import ndtri, softmax
from scipy.stats import rankdata

from parabayes._errors import listing
from parabayes._types import Floats
from parabayes.inference.results import Quantity, Results
from parabayes.inference.runs.run import Run, analysis_of, draws_of
from parabayes.models.priors import Prior

SENSITIVE = 0.05
_DECIDED = 0.7
"""A posterior that keeps this share of the prior's interquartile range is mostly the prior."""
_POWERS = (1 / 1.01, 1.01)


def sensitivity_rows(run: Run, interval: float) -> Results:
    results, decided, moved = Results(interval), list[str](), list[str]()
    drawn = draws_of(run)
    priors = {name: _log_density(Prior.parse(it), drawn[name]) for name, it in run.priors.items()}
    by_prior, by_data = (
        _Scaled(sum(it.values())) for it in (priors, _terms(run, "log_likelihood"))
    )
    headlines = _headlines(run, "posterior")
    before = _headlines(run, "prior") if "prior" in run.idata else headlines
    for it, earlier in zip(headlines, before, strict=True):
        if np.isnan(it.draws).any() or (it.draws == it.draws[0]).all():
            continue
        # The measure is a distance between distributions, which a long tail would swamp. On the
        # normal scores of the draws it is the same for k as for log k.
        draws = ndtri((rankdata(it.draws) - 0.5) / len(it.draws))
        sensitivity, note = by_prior.sensitivity(draws), ""
        unlearnt = earlier is not it and _range(it.draws) > _DECIDED * _range(earlier.draws)
        if sensitivity >= SENSITIVE:
            words = [it.name, *(f"({key})" for key in (it.group, *it.keys.values()) if key)]
            most = max(priors, key=lambda name: _Scaled(priors[name]).sensitivity(draws))
            if unlearnt:
                note = "the prior decides"
                decided.append(" ".join(words))
            else:
                note = f"sensitive, most to the prior of {most}"
                moved.append(" ".join(words) + ("" if most == it.name else f" through {most}"))
        labels = {"group": it.group, "of": it.name, **it.keys}
        results.add("prior_sensitivity", "bayes", sensitivity, note=note, **labels)
        results.add("likelihood_sensitivity", "bayes", by_data.sensitivity(draws), **labels)
    if decided:
        results.warnings.append(
            f"The prior decides {listing(decided)}: the data say little there. Report the prior, "
            "or try others."
        )
    if moved:
        results.warnings.append(
            f"The posterior depends on the prior for {listing(moved)}. Refit with another --prior "
            "to see by how much."
        )
    if not decided and not moved:
        results.conclude(
            f"No headline figure is sensitive to small changes in the priors: all are below "
            f"{SENSITIVE}."
        )
    return results


class _Scaled:
    """The posterior with one of its terms raised to powers on either side of 1."""

    def __init__(self, term: Floats | int) -> None:
        from arviz_stats.base import array_stats

        self._arviz, self._weights = array_stats, []
        if np.isfinite(term).all() and np.ptp(term) > 1e-9:
            # So near to 1, the weights are even enough to need no smoothing.
            self._weights = [softmax((it - 1) * np.asarray(term))[None] for it in _POWERS]

    def sensitivity(self, draws: Floats) -> float:
        if not self._weights:
            return 0.0
        return float(self._arviz.power_scale_sense(draws[None], *self._weights, *_POWERS))


def _log_density(prior: Prior, draws: Floats) -> Floats:
    return np.asarray(prior.log_unbounded(draws).reshape(len(draws), -1).sum(axis=1))


def _terms(run: Run, group: str) -> dict[str, Floats]:
    return {name: it.reshape(len(it), -1).sum(axis=1) for name, it in draws_of(run, group).items()}


def _headlines(run: Run, group: str) -> list[Quantity]:
    with np.errstate(all="ignore"):  # draws from a prior can be extreme
        found = analysis_of(run).quantities(draws_of(run, group))
    return [it for it in found if it.headline and not it.nuisance]


def _range(draws: Floats) -> float:
    return float(np.ptp(np.nanquantile(draws, [0.25, 0.75], method="nearest")))
