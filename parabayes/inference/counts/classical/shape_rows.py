"""What maximum likelihood has to say about k, or another family's shapes."""

import numpy as np

from parabayes._errors import listing
from parabayes._numbers import figure
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.counts.classical.marginal import MarginalFit
from parabayes.inference.counts.classical.ml import Estimate, Fit
from parabayes.inference.results import Results
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape

ALONE = "each group alone"
UNSCATTERED = "assumes no scatter between groups"
_UNIDENTIFIED = "not identified: any value fits counts this low"


def shape_rows(likelihood: Likelihood, interval: float, note: str = "") -> Results:
    """The shapes: pooled as the model pools them, in each group alone, and the tests between."""
    results, made, sharing = Results(interval), fits(likelihood), likelihood.sharing
    shapes, informative = likelihood.design.family.shapes, likelihood.design.informative
    if not shapes or not informative.any():
        for shape in shapes:
            results.add(shape.name, "ml", note=_UNIDENTIFIED)
        return results
    marginal, pooling = made.marginal, likelihood.pooled and sharing.mode != "separate"
    for shape in shapes:
        plain = UNSCATTERED if sharing.scatters else note
        if sharing.mode in ("hierarchical", "separate"):
            plain = "one value for all groups"
        add_pooled(
            results, made.common if sharing.mode == "separate" else made.pooled, shape, plain
        )
        if not isinstance(marginal, str):
            add_pooled(results, marginal, shape, note)
            results.warnings += _bias(made.pooled, marginal, shape, interval)
        elif pooling:
            results.add(shape.name, MarginalFit.method, note=marginal)
        # One group's data rarely bound two shapes, and the search for such bounds is long.
        bounded = len(shapes) == 1 or made.size == 1
        alone = made.alone.estimate(shape.name, interval if bounded else None)
        for at, group in enumerate(likelihood.design.groups):
            if informative[at]:
                said = ALONE if made.size > 1 else ""
                add_estimate(results, shape.name, "ml", alone, at, said, shape, group=group)
            else:
                results.add(shape.name, "ml", group=group, note=_UNIDENTIFIED)
    if (compared := int(informative.sum())) > 1:
        add_test(results, "homogeneity", made.alone, made.common, len(shapes) * (compared - 1))
    if sharing.mode in ("by", "trend"):
        name, freedom = (
            "levels" if sharing.levels else "trend",
            len(shapes) * max(len(sharing.levels) - 1, 1),
        )
        add_test(results, name, made.own, made.common, freedom, f"; {UNSCATTERED}")
        if not isinstance(marginal, str):
            add_test(results, name, marginal, MarginalFit(likelihood, 0 * sharing.level), freedom)
    for fit in dict.fromkeys([made.own, made.common, made.alone, marginal]):
        if not isinstance(fit, str) and not (done := fit.maximum.converged).all():
            names = f" for {listing(np.array(likelihood.design.groups)[~done])}" * bool(done.any())
            results.warnings.append(f"The search for {fit.method} did not converge{names}.")
    return results


def add_pooled(results: Results, fit: Fit, shape: Shape, note: str) -> None:
    name, levels, interval = shape.name, fit.likelihood.sharing.levels, results.interval
    for at, level in enumerate(levels or [None]):
        found = fit.estimate(name, interval)
        add_estimate(results, name, fit.method, found, at, note, shape, level=level)
        if at:
            _add_contrast(results, fit, shape, at, note)
    if (slope := f"{name}_slope") in fit.coordinates:
        add_estimate(results, slope, fit.method, fit.estimate(slope, interval), 0, note)
    if (variance := f"{name}_variance") in fit.coordinates:
        value, sd, lower, upper, boundary = fit.estimate(variance, None)
        spread = Estimate(value**0.5, sd / (2 * value**0.5), lower, upper, boundary)
        add_estimate(results, f"{name}_spread", fit.method, spread, 0)


def _bias(free: Fit, marginal: Fit, shape: Shape, interval: float) -> list[str]:
    """A warning, if integrating the groups' effects out moves a shape by a standard error."""
    one, other = (it.estimate(shape.name, interval) for it in (free, marginal))
    with np.errstate(invalid="ignore"):  # both may be infinite
        apart = np.abs(one.value - other.value) > np.fmin(one.sd, other.sd)
    if not apart.any():
        return []
    ours, theirs = (figure(it.value[apart][0], digits=3) for it in (one, other))
    cause = "is biased where groups are small"
    if free.likelihood.sharing.scatters:
        cause += f", and ignores the scatter of {shape.name}"
    return [
        f"ml puts {shape.name} at {ours} and marginal-ml at {theirs}, more than a standard error "
        f"apart. ml gives each group a free mean, which {cause}. Prefer marginal-ml, or the "
        "posterior."
    ]


def add_estimate(
    results: Results,
    name: str,
    method: str,
    estimate: Estimate,
    at: int,
    note: str = "",
    shape: Shape | None = None,
    **keys: str | None,
) -> None:
    value, sd, lower, upper, boundary = (it[at] for it in estimate)
    if boundary:
        limit = f", {shape.limits[int(value > 0)]}" if shape else ""
        note = "; ".join(filter(None, [note, f"boundary{limit}"]))
    results.add(name, method, value, sd, lower, upper, note=note, **keys)


def _add_contrast(results: Results, whole: Fit, shape: Shape, at: int, note: str) -> None:
    """A level's shape against the first level's, as a slope on belonging to it."""
    level, levels = whole.level, whole.likelihood.sharing.levels
    merged = np.unique(np.where(level == at, 0, level), return_inverse=True)[1]
    name = f"{shape.name}_{'ratio' if shape.positive else 'difference'}"
    if whole.estimate(shape.name, results.interval).boundary[[0, at]].any():
        note = "a level's estimate is on a boundary"
        results.add(name, whole.method, level=levels[at], note=note)
        return
    fit = type(whole)(whole.likelihood, merged, lambda _: 1.0 * (level == at))
    found = fit.estimate(f"{shape.name}_slope", results.interval)
    if shape.positive:
        low, high = fit.coordinates[f"{shape.name}_slope"].bounds
        value = np.exp(found.value)
        lower = np.where(found.lower == low, 0, np.exp(found.lower))
        upper = np.where(found.upper == high, np.inf, np.exp(found.upper))
        found = Estimate(value, value * found.sd, lower, upper, found.boundary)
    note = "; ".join(filter(None, [f"against {levels[0]}", note]))
    add_estimate(results, name, fit.method, found, 0, note, level=levels[at])


def add_test(
    results: Results, name: str, wider: Fit, narrower: Fit, freedom: int, said: str = ""
) -> None:
    statistic = max(2 * (wider.log_likelihood - narrower.log_likelihood), 0.0)
    note = f"likelihood ratio, {freedom} df{said}"
    results.add(f"{name}_chi2", wider.method, statistic, note=note)
    results.add(f"{name}_p", wider.method, wider.p_value(statistic, freedom), note=note)
