"""The classical estimates of k from summaries of sites."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from parabayes._numbers import percent
from parabayes._types import Bools, Floats
from parabayes.data.counts.sites import whole_totals
from parabayes.inference.counts.classical import indices
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.counts.classical.marginal import MarginalFit
from parabayes.inference.counts.classical.ml import Coordinate, Fit
from parabayes.inference.counts.classical.shape_rows import (
    ALONE,
    UNSCATTERED,
    add_estimate,
    add_pooled,
    add_test,
)
from parabayes.inference.results import Results
from parabayes.models.maximise import Maximum, Objective, Sharing
from parabayes.models.sites.law import log_positives
from parabayes.models.sites.likelihood import SiteLikelihood

POWER_LAW = "in k = a·M^b"
_SILENT = "not identified: it takes two parasites and two hosts"
_NO_MEAN = -40.0
_STEP = 1e-3
_MATTERS = 0.1
"""Rounding earns a warning if it could move k by this share, and by a standard error."""


@dataclass(frozen=True, eq=False)
class GivenTotals(Fit):
    """Of the positives given the totals, whose law is free of the means. A trend in k is taken at
    the observed ones."""

    likelihood: SiteLikelihood

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        return {name: it for name, it in super().coordinates.items() if name != "location"}

    def values(self, point: Floats) -> dict[str, Floats]:
        return super().values(point) | {"location": self._observed}

    @cached_property
    def _observed(self) -> Floats:
        means = self.likelihood.sites.total / self.likelihood.exposure
        return np.asarray(np.log(np.maximum(means, np.exp(_NO_MEAN))))

    def _objective(self, point: Floats) -> Floats:
        cells = self.likelihood.design.in_cells(self.parameters(point))
        return np.asarray(self.likelihood.of_positives(cells))

    def _maximise(self, objective: Objective, start: Floats, sharing: list[Sharing]) -> Maximum:
        if any(not isinstance(it, str) or it == "own" for it in sharing):
            return super()._maximise(objective, start, sharing)
        # Along the profile of k alone, nothing is left to search.
        return Maximum(start, objective(start), np.ones(len(start), bool))


@dataclass(frozen=True, eq=False)
class AtObservedMeans(GivenTotals):
    """The usual fit: the positives are binomial, at 1 − (1 + M/k)^−k with M as observed."""

    method = "binomial"

    def _objective(self, point: Floats) -> Floats:
        design = self.likelihood.design
        return np.asarray(design.log_likelihood(design.in_cells(self.parameters(point))))


def informative(likelihood: SiteLikelihood) -> Bools:
    """For each site, whether its positives depend on k."""
    return np.minimum(likelihood.design.hosts, likelihood.totals) > 1


@lru_cache(maxsize=16)
def common(likelihood: SiteLikelihood) -> GivenTotals:
    return GivenTotals(likelihood, 0 * likelihood.sharing.level)


def centre_of(likelihood: SiteLikelihood) -> float:
    """The observed log means' own mean."""
    return float(likelihood.centre(common(likelihood).values(np.zeros((1, 1)))["location"]))


def estimates(likelihood: SiteLikelihood, interval: float) -> Results:
    results, design, sites = Results(interval), likelihood.design, likelihood.sites
    if design.family.shapes and informative(likelihood).any():
        _add_k(results, likelihood)
    elif design.family.shapes:
        results.add("k", "ml", note=_SILENT)
    for group, mean in zip(sites.groups, sites.total / likelihood.exposure, strict=True):
        results.add("mean", "observed", mean, group=group)
    results.extend(indices.prevalence_rows(design, interval))
    results.extend(indices.size_rows(design, interval))
    return results


def _add_k(results: Results, likelihood: SiteLikelihood) -> None:
    sharing, (shape,), one = likelihood.sharing, likelihood.design.family.shapes, common(likelihood)
    centre, interval = centre_of(likelihood), results.interval
    level = sharing.level if sharing.mode == "by" else one.level
    covariate = (lambda it: it - centre) if sharing.mode == "trend" else None
    note = UNSCATTERED * sharing.scatters
    if sharing.mode in ("hierarchical", "separate"):
        note = "one value for all groups"
    own, usual = (kind(likelihood, level, covariate) for kind in (GivenTotals, AtObservedMeans))
    marginal = fits(likelihood).marginal
    made: list[Fit] = [own, usual, *([] if isinstance(marginal, str) else [marginal])]
    for fit in made:
        said = "" if fit is marginal else note
        if covariate:
            from_one = type(fit)(likelihood, level, lambda it: it)
            for name, source, of in (("a", from_one, "k"), ("b", fit, "k_slope")):
                found, words = source.estimate(of, interval), filter(None, [POWER_LAW, said])
                add_estimate(results, name, fit.method, found, 0, "; ".join(words))
        add_pooled(results, fit, shape, said)
        if not fit.maximum.converged.all():
            results.warnings.append(f"The search for {fit.method} did not converge.")
    if covariate:
        results.notes.append(
            "ml and binomial set k against the observed means, whose noise flattens b. The "
            "posterior and marginal-ml allow for it."
        )
    if sharing.mode in ("by", "trend"):
        name, freedom = "levels" if sharing.levels else "trend", max(len(sharing.levels) - 1, 1)
        add_test(results, name, own, one, freedom, f"; {UNSCATTERED}")
        if not isinstance(marginal, str):
            add_test(results, name, marginal, MarginalFit(likelihood, one.level), freedom)
    alone, tells = GivenTotals(likelihood, np.arange(len(level))), informative(likelihood)
    # No likelihood ratio tests these for equality: one figure a site is too few for its χ².
    for at, group in enumerate(likelihood.sites.groups):
        if tells[at]:
            found, said = alone.estimate("k", interval), ALONE * (len(level) > 1)
            add_estimate(results, "k", "ml", found, at, said, shape, group=group)
        else:
            results.add("k", "ml", group=group, note=_SILENT)
    results.notes.append(
        "ml rests on the exact law of each site's positives given its total. binomial is the usual "
        "fit of prevalence = 1 − (1 + M/k)^(−k), which takes the observed means for true ones."
    )


def about_rounding(likelihood: SiteLikelihood) -> Results:
    """Which approximation totals that are not exact call for, and how far it could move k."""
    results, sites = Results(), likelihood.sites
    rounded = sites.rounding >= 0.5
    broken = ~rounded & (sites.total != likelihood.totals)
    if not (rounded | broken).any():
        return results
    causes = [f"the mean is rounded at {rounded.sum():,}"] * bool(rounded.any())
    causes += [f"it is not of whole counts at {broken.sum():,}"] * bool(broken.any())
    said = (
        f"Of {len(rounded):,} sites, {' and '.join(causes)}, so the exact law is taken at the "
        "nearest whole total."
    ).replace("sites, it is", "sites, the mean is")
    if broken.any():
        results.notes.append(
            "If a host's figure is the mean of several samples, give the figure for one parasite "
            "with --per-count: 0.5 for two samples."
        )
    shift, sd = _worst_shift(likelihood, np.maximum(sites.rounding, 0.5 * broken))
    if shift > 0:
        said += f" Were every total at one end of its range, k would move by {percent(shift, 2)}."
    if shift > max(_MATTERS, sd):
        results.warnings.append(f"{said} Find the totals, or means with more digits.")
    else:
        results.notes.insert(0, said)
    return results


def _worst_shift(likelihood: SiteLikelihood, reach: Floats) -> tuple[float, float]:
    """Of a common k, by one step of Newton's method, and its standard error: both as shares."""
    if not likelihood.design.family.shapes or not informative(likelihood).any():
        return np.nan, np.nan
    fit, sites = common(likelihood), likelihood.sites
    found = fit.estimate("k", None)
    (k,) = likelihood.design.in_cells(fit.best).shapes
    sd, scores = float(found.sd[0] / found.value[0]) if not found.boundary[0] else np.nan, []
    for totals in (whole_totals(sites, -reach), whole_totals(sites, reach)):
        down, up = (
            log_positives(sites.positive, sites.examined, totals, k * np.exp(it)).sum()
            for it in (-_STEP, _STEP)
        )
        scores.append(abs(up - down) / (2 * _STEP))
    return max(scores) * sd**2, sd
