"""What a series did not inform, and signs that the curve does not describe it."""

import numpy as np

from parabayes._errors import listing
from parabayes._types import Draws
from parabayes.data.eradication.series import last_rows
from parabayes.inference.draws import thinned
from parabayes.inference.eradication.classical import beyond_sensitivity, critical_fall, pooled_fit
from parabayes.inference.eradication.curves import Surveys
from parabayes.inference.eradication.predictive import figures
from parabayes.inference.results import INTERVAL, tails
from parabayes.models.eradication.model import EradicationModel

_PRIOR_DECIDES = 0.5
"""A posterior interval that keeps this share of the prior's width, on the log scale."""

_RARE = 0.01
_CHECKED_DRAWS = 1000


def cautions(model: EradicationModel, draws: Draws) -> list[str]:
    if not model.table.positive.any():
        return [
            "Nobody was positive, so the series shows no trend. α, τ and p_sufficient rest on the "
            "priors, and on the absence of a rise in an infection that may not be there at all."
        ]
    return [
        *_uninformed(model, draws),
        *_misfit(model, draws),
        *_design(model),
    ]


def width_kept(model: EradicationModel, draws: Draws) -> float:
    """The width of the duration's posterior interval over its prior's, on the log scale."""
    prior = model.priors["duration"].scipy().ppf(tails(INTERVAL))
    posterior = np.quantile(draws["duration"], tails(INTERVAL))
    return float(np.ptp(np.log(posterior)) / np.ptp(np.log(prior)))


def _uninformed(model: EradicationModel, draws: Draws) -> list[str]:
    found = []
    chosen = model.specification.duration is not None or "duration" in model.specification.priors
    if not chosen and (kept := width_kept(model, draws)) > _PRIOR_DECIDES:
        found.append(
            f"The series says little of the duration of infection: its interval is {kept:.0%} as "
            "wide as the default prior's. α, τ and their ratio depend on it, so give what is "
            "known with --duration."
        )
    fit = pooled_fit(model)
    for rate, meaning, end in (
        ("alpha", "α = 0 (no transmission)", "lower bounds of α and α/τ"),
        ("tau", "τ = 0 (infections that never end)", "upper bounds of the duration and of α/τ"),
    ):
        if fit.fall_at_zero(rate) < critical_fall(fit, INTERVAL):
            found.append(
                f"The series as a whole does not rule out {meaning}, so the {end} come from the "
                "priors."
            )
    return found


def _misfit(model: EradicationModel, draws: Draws) -> list[str]:
    law = Surveys.of(model, thinned(draws, _CHECKED_DRAWS))
    # A run's warnings are a function of the run alone, so this seed is fixed.
    surveys = (model.table.positive, law.draw(np.random.default_rng(0)))
    elapsed = model.elapsed
    seen, drawn = (figures(model.table, elapsed, law, it)["bend"].sum(axis=1) for it in surveys)
    if min(np.mean(drawn >= seen), np.mean(drawn <= seen)) >= _RARE:
        return []
    middle, outer = ("above", "below") if np.mean(seen - drawn) > 0 else ("below", "above")
    return [
        f"The curve has the wrong shape: the middle surveys lie {middle} it, and the early and "
        f"late ones {outer}. α or τ may have changed along the way, and a forecast may mislead. "
        "See `parabayes check`, and check --control-start."
    ]


def _design(model: EradicationModel) -> list[str]:
    found = []
    elapsed = model.elapsed
    if elapsed.min() > 0:
        found.append(
            "No survey precedes the start of control, so the prevalence before it, and the "
            "effort, are extrapolated."
        )
    if still := [
        it
        for it, t in zip(model.table.sites, elapsed[last_rows(model.table)], strict=True)
        if t == 0
    ]:
        found.append(f"With no survey along their curves, these sites borrow their trend from the "
                     f"others: {listing(still)}.")  # fmt: skip
    return found + beyond_sensitivity(model)
