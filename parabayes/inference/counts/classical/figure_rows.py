"""What maximum likelihood has to say about means, detection and the true negatives."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtr, chdtrc

from parabayes._errors import listing
from parabayes.data.counts.table import group_totals, select_groups
from parabayes.inference.counts import derived
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.counts.classical.shape_rows import ALONE, add_estimate
from parabayes.inference.results import Results
from parabayes.models.counts.likelihood import Likelihood


def fit_rows(likelihood: Likelihood, interval: float) -> Results:
    """The log-likelihood, and the figures that follow from the estimates."""
    results, fit, design = Results(interval), fits(likelihood).own, likelihood.design
    note = ALONE if likelihood.sharing.mode == "hierarchical" else ""
    with np.errstate(all="ignore"):
        figures = derived.by_group(design, fit.best)
        # A group with no positives fits alike as true negatives, and as too light to show.
        empty = (group_totals(design.table, design.table.high > 0) == 0) & (
            design.zeros == "inflated"
        )
        empty &= not likelihood.common_negative
        none = {
            it: np.where(empty, 0, figures[it])
            for it in ("true_prevalence", "missed")
            if empty.any()
        }
    sds = fit.sds(lambda point: derived.by_group(design, fit.parameters(point)))
    boundary = np.any(list(fit.on_boundary.values()), axis=0)
    # On the ridge toward k = 0, the mean and the detection rate are 0 and the missed are countless.
    ridge = boundary & (figures.get("detection", 1.0) < 1e-4) & (design.zeros == "truncated")
    # A group whose positives are all ones says only that its mean is small: so small, at the
    # maximum, that it would hold countless carriers and make every pooled figure its own.
    lost = boundary & (figures.get("detection", 1.0) < 1e-4) & ~design.informative & ~empty
    kept = ~lost if design.zeros == "truncated" and not lost.all() else np.ones(len(lost), bool)
    with np.errstate(all="ignore"):
        totals = derived.pooled(design, figures | none, kept)
    if design.zeros == "inflated" and (likelihood.common_negative or len(boundary) == 1):
        add_estimate(results, "true_negative", "ml", fit.estimate("true_negative", interval), 0)
        del totals["true_negative"]
    said = "taking groups with no positives as true negatives" if empty.any() else note
    if not kept.all():
        said = f"without {listing(np.array(design.groups)[~kept], 3)}, where every count is 1"
    for name, total in totals.items():
        _add_figure(
            results, name, float(total), np.nan, boundary[kept].any(), ridge[kept].any(), said
        )
    results.add("log_likelihood", "ml", fit.log_likelihood, note=note)
    if (
        design.family.shapes
        and design.informative.any()
        and not isinstance(marginal := fits(likelihood).marginal, str)
    ):
        spread = marginal.estimate("location_variance", None).value[0] ** 0.5
        results.add(f"{likelihood.location}_spread", marginal.method, spread, note="sd of its log")
        results.add("log_likelihood", marginal.method, marginal.log_likelihood)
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
