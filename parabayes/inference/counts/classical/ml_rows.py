"""What maximum likelihood has to say about a count model."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.special import bdtr, chdtrc

from parabayes._errors import listing
from parabayes._types import Floats
from parabayes.data.counts.table import group_totals, select_groups
from parabayes.inference.counts import derived
from parabayes.inference.counts.classical.ml import Estimate, Fit
from parabayes.inference.results import INTERVAL, Results
from parabayes.models.counts.guide import guide_of
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape

_ALONE = "each group alone"
_UNIDENTIFIED = "not identified: any value fits counts this low"


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits that a likelihood's rows rest on, each made when it is first needed."""

    likelihood: Likelihood

    @property
    def size(self) -> int:
        return len(self.likelihood.design.groups)

    @cached_property
    def common(self) -> Fit:
        return Fit(self.likelihood, np.zeros(self.size, int))

    @cached_property
    def alone(self) -> Fit:
        apart = self.size > 1 and self.likelihood.design.family.shapes
        return Fit(self.likelihood, np.arange(self.size)) if apart else self.common

    @cached_property
    def own(self) -> Fit:
        """The twin of the Bayesian model. A hierarchy has none, so its groups stand alone."""
        likelihood, sharing = self.likelihood, self.likelihood.sharing
        if sharing.mode == "trend":
            location = guide_of(likelihood).point[:, 0]
            for _ in range(2):  # the centre is the mean of what is being estimated
                centre = likelihood.centre(likelihood.covariate(location))
                fit = Fit(likelihood, sharing.level, partial(_from_centre, likelihood, centre))
                location = fit.values(fit.maximum.point)["location"]
            return fit
        if sharing.mode == "by":
            return Fit(likelihood, sharing.level)
        return self.common if sharing.mode == "common" else self.alone

    @property
    def pooled(self) -> Fit:
        """The fit whose shapes are set beside the posterior's leading ones."""
        return self.common if self.likelihood.sharing.mode == "hierarchical" else self.own

    def unidentified(self, shape: Shape) -> tuple[list[str], list[str]]:
        """Whose profile interval reaches the lower bound, and whose the upper. A shape that all
        groups share is named by the empty string."""
        sharing = self.likelihood.sharing
        apart = sharing.mode == "separate" and self.size > 1
        names = self.likelihood.design.groups if apart else sharing.levels or ("",)
        found, coordinate = (
            self.pooled.estimate(shape.name, INTERVAL),
            self.pooled.coordinates[shape.name],
        )
        low, high = (
            [name for name, it in zip(names, end == coordinate.limit(side), strict=True) if it]
            for side, end in enumerate((found.lower, found.upper))
        )
        return low, high


def _from_centre(likelihood: Likelihood, centre: float, location: Floats) -> Floats:
    return np.asarray(likelihood.covariate(location) - centre)


@lru_cache(maxsize=16)
def fits(likelihood: Likelihood) -> Fits:
    return Fits(likelihood)


def shape_rows(likelihood: Likelihood, interval: float, note: str = "") -> Results:
    """The shapes: pooled as the model pools them, in each group alone, and the test between."""
    results, made, sharing = Results(interval), fits(likelihood), likelihood.sharing
    shapes, informative = likelihood.design.family.shapes, likelihood.design.informative
    for shape in shapes:
        name = shape.name
        if not informative.any():
            results.add(name, "ml", note=_UNIDENTIFIED)
            continue
        if sharing.mode == "trend":
            _add(results, name, made.own.estimate(name, interval), 0, note, shape)
            _add(results, f"{name}_slope", made.own.estimate(f"{name}_slope", interval), 0)
        elif sharing.mode == "by":
            for at, level in enumerate(sharing.levels):
                _add(results, name, made.own.estimate(name, interval), at, note, shape, level=level)
                if at:
                    _add_contrast(results, likelihood, shape, at)
        else:
            common = "one value for all groups" if sharing.mode != "common" else note
            _add(results, name, made.common.estimate(name, interval), 0, common, shape)
        # One group's data rarely bound two shapes, and the search for such bounds is long.
        alone = made.alone.estimate(name, interval if len(shapes) == 1 or made.size == 1 else None)
        for at, group in enumerate(likelihood.design.groups):
            if informative[at]:
                _add(results, name, alone, at, _ALONE if made.size > 1 else "", shape, group=group)
            else:
                results.add(name, "ml", group=group, note=_UNIDENTIFIED)
    if shapes and (compared := int(informative.sum())) > 1:
        _add_test(results, "homogeneity", made.alone, made.common, len(shapes) * (compared - 1))
    if shapes and sharing.mode in ("by", "trend"):
        freedom = len(shapes) * max(len(sharing.levels) - 1, 1)
        _add_test(
            results,
            "trend" if sharing.mode == "trend" else "levels",
            made.own,
            made.common,
            freedom,
        )
    for fit in dict.fromkeys([made.own, made.common, made.alone]):
        if not fit.maximum.converged.all():
            names = listing(np.array(likelihood.design.groups)[~fit.maximum.converged])
            results.warnings.append(f"Maximum likelihood did not converge for {names}.")
    return results


def fit_rows(likelihood: Likelihood, interval: float) -> Results:
    """The log-likelihood, and the figures that follow from the estimates."""
    results, fit, design = Results(interval), fits(likelihood).own, likelihood.design
    note = _ALONE if likelihood.sharing.mode == "hierarchical" else ""
    with np.errstate(all="ignore"):
        figures = derived.by_group(design, fit.best)
        # A group with no positives fits alike as uninfected, and as too lightly infected to show.
        empty = (group_totals(design.table, design.table.high > 0) == 0) & (
            design.zeros == "inflated"
        )
        empty &= not likelihood.common_negative
        none = {
            it: np.where(empty, 0, figures[it])
            for it in ("true_prevalence", "missed")
            if empty.any()
        }
        totals = derived.pooled(design, figures | none)
    sds = fit.sds(lambda point: derived.by_group(design, fit.parameters(point)))
    boundary = np.any(list(fit.on_boundary.values()), axis=0)
    # On the ridge toward k = 0, the mean and the detection rate are 0 and the missed are countless.
    ridge = boundary & (figures.get("detection", 1.0) < 1e-4) & (design.zeros == "truncated")
    if design.zeros == "inflated" and (likelihood.common_negative or len(boundary) == 1):
        _add(results, "true_negative", fit.estimate("true_negative", interval), 0)
        del totals["true_negative"]
    for name, total in totals.items():
        said = "taking groups with no positives as uninfected" if empty.any() else note
        _add_figure(results, name, float(total), np.nan, boundary.any(), ridge.any(), said)
    results.add("log_likelihood", "ml", fit.log_likelihood, note=note)
    for name, values in figures.items():
        for at, group in enumerate(design.groups):
            if empty[at]:
                results.add(name, "ml", group=group, note="not identified: no positives")
                continue
            _add_figure(
                results, name, values[at], sds[name][at], boundary[at], ridge[at], note, group
            )
    return results


def zero_rows(likelihood: Likelihood, interval: float) -> Results:
    """For a zero-inflated model: the test for excess zeros, and σ(0) from the truncated fit."""
    results, design, made = Results(interval), likelihood.design, fits(likelihood)
    complete = replace(likelihood, design=replace(design, zeros="complete"))
    statistic = max(2 * (made.own.log_likelihood - fits(complete).own.log_likelihood), 0.0)
    # Each share lies on its boundary under the null, so the law is a binomial mixture of χ².
    shares = 1 if likelihood.common_negative else made.size
    freedom = np.arange(1, shares + 1)
    weights = np.diff(bdtr(np.arange(shares + 1), shares, 0.5))
    p = float(weights @ chdtrc(freedom, statistic)) if statistic > 1e-6 else 1.0
    results.add("excess_zeros_p", "ml", p, note="likelihood ratio, against no true negatives")
    if p > 0.05:
        results.warnings.append(
            f"The data show no excess zeros (p = {p:.2g}): the {design.family.title} alone "
            "accounts "
            "for them, so the share of true negatives may be 0."
        )
    seen = design.by_group(design.positives) > 0
    if design.mixed.any() or (
        likelihood.sharing.mode not in ("common", "separate") and not seen.all()
    ):
        results.add(
            "true_negative", "zero-class", note="needs zeros, and positives, in every group"
        )
        return results
    _add_equation_13(results, likelihood)
    return results


def _add_equation_13(results: Results, likelihood: Likelihood) -> None:
    """σ(0) = (p₀ − p′₀)/(1 − p′₀), with p′₀ the truncated fit's chance of a zero."""
    design = likelihood.design
    seen = design.by_group(design.positives) > 0
    table = select_groups(design.table, np.array(design.groups, object)[seen])
    cut = replace(design, table=table, zeros="truncated")
    level = np.unique(likelihood.sharing.level[seen], return_inverse=True)[1]
    truncated = replace(
        likelihood,
        design=cut,
        location="excess",
        sharing=replace(likelihood.sharing, level=level),
        means=likelihood.means and replace(likelihood.means, design=cut),
    )
    fit = fits(truncated).own
    detection, hosts = cut.detection(fit.best), design.by_group(design.hosts)[seen]
    carriers = design.by_group(design.positives)[seen] / detection
    shares = [1 - carriers.sum() / design.hosts.sum(), *(1 - carriers / hosts)]
    ridge = [(detection < 1e-4).any(), *(detection < 1e-4)]
    for group, share, lost in zip([None, *cut.groups], shares, ridge, strict=True):
        note = "Grenfell's equation 13"
        if lost:
            share, note = (
                np.nan,
                f"{note}, endlessly below zero: the truncated fit is on a boundary",
            )
        elif share < 0:
            note += ", below zero: the truncated fit expects more zeros than there are"
        results.add("true_negative", "zero-class", share, group=group, note=note)


def _add(
    results: Results,
    name: str,
    estimate: Estimate,
    at: int,
    note: str = "",
    shape: Shape | None = None,
    **keys: str,
) -> None:
    value, sd, lower, upper, boundary = (it[at] for it in estimate)
    if boundary:
        limit = f", {shape.limits[int(value > 0)]}" if shape else ""
        note = "; ".join(filter(None, [note, f"boundary{limit}"]))
    results.add(name, "ml", value, sd, lower, upper, note=note, **keys)


def _add_contrast(results: Results, likelihood: Likelihood, shape: Shape, at: int) -> None:
    """A level's shape against the first level's, as a slope on belonging to it."""
    level, levels = likelihood.sharing.level, likelihood.sharing.levels
    merged = np.unique(np.where(level == at, 0, level), return_inverse=True)[1]
    name = f"{shape.name}_{'ratio' if shape.positive else 'difference'}"
    if fits(likelihood).own.estimate(shape.name, results.interval).boundary[[0, at]].any():
        results.add(name, "ml", level=levels[at], note="a level's estimate is on a boundary")
        return
    fit = Fit(likelihood, merged, lambda _: 1.0 * (level == at))
    found = fit.estimate(f"{shape.name}_slope", results.interval)
    if shape.positive:
        low, high = fit.coordinates[f"{shape.name}_slope"].bounds
        value = np.exp(found.value)
        lower = np.where(found.lower == low, 0, np.exp(found.lower))
        upper = np.where(found.upper == high, np.inf, np.exp(found.upper))
        found = Estimate(value, value * found.sd, lower, upper, found.boundary)
    _add(results, name, found, 0, f"against {levels[0]}", level=levels[at])


def _add_test(results: Results, name: str, wider: Fit, narrower: Fit, freedom: int) -> None:
    statistic = max(2 * (wider.log_likelihood - narrower.log_likelihood), 0.0)
    note = f"likelihood ratio, {freedom} df"
    results.add(f"{name}_chi2", "ml", statistic, note=note)
    results.add(f"{name}_p", "ml", chdtrc(freedom, statistic), note=note)


def _add_figure(
    results: Results,
    name: str,
    value: float,
    sd: float,
    boundary: bool | np.bool_,
    ridge: bool | np.bool_,
    note: str,
    group: str | None = None,
) -> None:
    if ridge and name == "missed":
        value, note = np.nan, "no finite estimate on the boundary"
    elif boundary:
        note = "; ".join(filter(None, [note, "boundary"]))
        value = 0.0 if abs(value) < 1e-6 or (ridge and name in ("mean", "detection")) else value
    results.add(name, "ml", value, np.nan if boundary else sd, group=group, note=note)
