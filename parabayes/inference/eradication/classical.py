"""The maximum-likelihood fit, as rows of results."""

import numpy as np
from scipy.special import bdtrc, gammaln, ndtri, stdtrit, xlog1py, xlogy

from parabayes._types import Bools, Floats
from parabayes.data.eradication.series import first_rows, site_totals
from parabayes.inference.eradication.likelihood import Fit
from parabayes.inference.results import Results, tails
from parabayes.models.eradication.model import EradicationModel

_SHOWN = ("growth_rate", "reproduction_number", "alpha", "tau", "duration", "start_prevalence")
_FALSE_ALARMS = 0.01


def pooled_fit(model: EradicationModel) -> Fit:
    elapsed = model.elapsed
    return Fit(
        model.table, elapsed, model.specification.sensitivity, together=len(model.table.sites) > 1
    )


def maximum_likelihood(model: EradicationModel, interval: float) -> Results:
    results = Results(interval, warnings=beyond_sensitivity(model))
    pooled = pooled_fit(model)
    _add_rows(results, pooled, [None])
    if pooled.together:
        _add_rows(
            results,
            Fit(model.table, pooled.elapsed, pooled.sensitivity, False),
            [*model.table.sites],
        )
        results.notes.append(
            "Pooled ML gives all sites one α and τ, and each its own start. A site's ML is from "
            "that site alone."
        )
    else:
        results.rows += [row | {"group": model.table.sites[0]} for row in results.rows]
    results.notes.append(
        "ML is binomial. Where Pearson's dispersion exceeds 1, its profile intervals are widened "
        "by it, as in quasi-likelihood."
    )
    return results


def beyond_sensitivity(model: EradicationModel) -> list[str]:
    """A warning, if some surveys found more than the test could."""
    sensitivity = model.specification.sensitivity
    chance = bdtrc(model.table.positive - 1, model.table.examined, sensitivity)
    if not (beyond := chance < _FALSE_ALARMS / len(chance)).any():
        return []
    return [
        f"In {beyond.sum()} of the surveys more were positive than a test of sensitivity "
        f"{sensitivity:g} would find if everyone were infected. Is it too low?"
    ]


def dispersion(fit: Fit) -> tuple[Floats, Floats]:
    """Pearson's χ² over its degrees of freedom, and those. NaN where none are left."""
    table, rate = fit.table, fit.rates
    expected = table.examined * rate
    squares = (table.positive - expected) ** 2 / np.maximum(expected * (1 - rate), 1e-9)
    freedom = _per_problem(fit, np.ones(len(rate))) - np.bincount(fit.problem) - 2
    return _per_problem(fit, squares) / np.where(freedom > 0, freedom, np.nan), freedom


def critical_fall(fit: Fit, interval: float) -> Floats:
    """How far the log-likelihood falls at the ends of an interval."""
    scale, freedom = dispersion(fit)
    upper = tails(interval)[1]
    widened = scale * stdtrit(np.maximum(freedom, 1), upper) ** 2
    return np.asarray(np.where(scale > 1, widened, ndtri(upper) ** 2) / 2)


def identified(fit: Fit) -> Bools:
    """Whether there are as many times as parameters: three, or two beyond each site's first."""
    table = fit.table
    new = np.diff(fit.elapsed, prepend=0) != 0
    new[first_rows(table)] = False
    return _per_problem(fit, new) >= 2


def _add_rows(results: Results, fit: Fit, groups: list[str | None]) -> None:
    estimates, ends = fit.estimates, fit.intervals(critical_fall(fit, results.interval))
    with np.errstate(divide="ignore"):
        estimates["duration"], ends["duration"] = 1 / estimates["tau"], 1 / ends["tau"][::-1]
    reasons = np.select(
        [_per_problem(fit, fit.table.positive) == 0, ~identified(fit)],
        ["nobody was positive", "needs three time points"],
        "",
    )
    jumps = fit.fall_at_infinity() < 1e-6
    for name in filter(estimates.__contains__, _SHOWN):
        for at, group in enumerate(groups):
            if reasons[at]:
                results.add(name, "ml", group=group, note=str(reasons[at]))
                continue
            estimate, note = estimates[name][at], ""
            if name == "start_prevalence":
                note = "boundary" if estimate in (0, 1) else ""
            elif jumps[at]:
                note = "boundary: a step fits as well"
                estimate = estimate if name == "reproduction_number" else np.nan
            elif zero := [s for s, it in (("α", "alpha"), ("τ", "tau")) if not estimates[it][at]]:
                note = f"boundary: {', '.join(zero)} → 0"
            results.add(name, "ml", estimate, np.nan, *ends[name][:, at], group=group, note=note)
    totals = {"dispersion": dispersion(fit)[0], "log_likelihood": _log_likelihood(fit)}
    for name, values in totals.items():
        for group, value in zip(groups, values, strict=True):
            note = "no degrees of freedom" if np.isnan(value) else ""
            results.add(name, "ml", value, group=group, note=note)


def _log_likelihood(fit: Fit) -> Floats:
    n, y, rate = fit.table.examined, fit.table.positive, fit.rates
    ways = gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1)
    return _per_problem(fit, ways + xlogy(y, rate) + xlog1py(n - y, -rate))


def _per_problem(fit: Fit, values: object) -> Floats:
    return np.bincount(fit.problem, site_totals(fit.table, values)).astype(float)
