"""The classical estimates of a count model, gathered."""

from dataclasses import replace

import numpy as np

from parabayes._errors import listing
from parabayes.inference.counts import partition
from parabayes.inference.counts.classical import (
    figure_rows,
    goodness,
    hand_methods,
    indices,
)
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.counts.classical.shape_rows import shape_rows
from parabayes.inference.counts.classical.truncated_moments import METHODS
from parabayes.inference.results import Results
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.sharing import Sharing
from parabayes.models.families import family_named

DECISIVE = 3.0
"""A log-likelihood ratio below this, about 20 to 1, names no winner."""


def everything(
    likelihood: Likelihood, family: str, interval: float, *, frequencies: bool
) -> Results:
    design, results = likelihood.design, principal(likelihood, interval, full=True)
    classes = partition.fine(design)
    if frequencies:
        goodness.add_frequencies(results, design, classes, classes.weight, "observed")
    rivals = ("geometric", "poisson") if design.zeros == "complete" else ()
    for name in dict.fromkeys([family, *rivals]):
        fit = fits(likelihood if name == family else under(likelihood, name)).own
        expected = goodness.expected_frequencies(fit.likelihood.design, fit.best, classes)
        own = sum(isinstance(it.sharing, str) for it in fit.coordinates.values())
        shared = sum(
            int(it.sharing.max()) + 1
            for it in fit.coordinates.values()
            if not isinstance(it.sharing, str)
        )
        goodness.add_goodness(
            results,
            design,
            classes,
            expected,
            own,
            frequencies=frequencies,
            shared=shared,
            family=name,
        )
    if design.zeros == "truncated":
        if not design.family.shapes and not design.exact.all():
            matched = hand_methods.matched(design, hand_methods.Sample.of(design))
            expected = goodness.expected_frequencies(design, matched, classes)
            goodness.add_goodness(
                results,
                design,
                classes,
                expected,
                1,
                frequencies=frequencies,
                method="moments",
                family=family,
            )
        results.extend(goodness.log_normal_rows(design, interval, frequencies=frequencies))
    if rivals:
        results.extend(geometric_or_poisson(likelihood, interval))
    results.extend(indices.index_rows(design, interval))
    return results


def under(likelihood: Likelihood, family: str) -> Likelihood:
    """The same data under another family, whose shapes all groups share."""
    design = replace(likelihood.design, family=family_named(family))
    means = likelihood.means and replace(likelihood.means, design=design)
    return replace(
        likelihood, design=design, means=means, sharing=Sharing.of("common", design.table)
    )


def geometric_or_poisson(likelihood: Likelihood, interval: float) -> Results:
    """Each has one parameter a group, so their likelihoods compare directly."""
    results, groups = Results(interval), likelihood.design.groups
    geometric, poisson = (
        fits(under(likelihood, name)).own.maximum.values for name in ("geometric", "poisson")
    )
    ratios = geometric - poisson
    for group, ratio in zip(groups, ratios, strict=True):
        winner = "favours the geometric" if ratio > 0 else "favours the Poisson"
        verdict = winner if abs(ratio) >= DECISIVE else "cannot tell them apart"
        note = f"log-likelihood ratio: {verdict}"
        results.add("geometric_vs_poisson", "ml", ratio, group=group, note=note)
    if unclear := np.array(groups)[np.abs(ratios) < DECISIVE].tolist():
        results.notes.append(
            f"In {listing(unclear)} the data cannot tell the geometric from the Poisson: the mean "
            "is too low, or the sample too small."
        )
    return results


def k_rows(likelihood: Likelihood, interval: float, *, full: bool, note: str = "") -> Results:
    """Every estimator of the negative binomial's k, or with `full` False the main ones."""
    design, results = likelihood.design, shape_rows(likelihood, interval, note)
    if design.zeros == "truncated":
        methods = METHODS if full else METHODS[:1]
        results.extend(hand_methods.truncated_rows(design, interval, methods, rate=full))
    elif design.zeros == "complete" and full:
        results.extend(hand_methods.complete_rows(design, interval))
        results.extend(hand_methods.bliss_fisher_rows(likelihood, interval))
    return results


def principal(likelihood: Likelihood, interval: float, *, full: bool) -> Results:
    """With `full` False, what stands beside a posterior: maximum likelihood, and method C."""
    design, family = likelihood.design, likelihood.design.family
    if family.gamma and family.shapes:
        results = k_rows(likelihood, interval, full=full)
    else:
        results = shape_rows(likelihood, interval)
    results.extend(figure_rows.fit_rows(likelihood, interval))
    if design.zeros == "truncated" and not family.shapes:
        results.extend(hand_methods.matched_rows(design, interval))
    if design.zeros == "inflated":
        results.extend(indices.prevalence_rows(design, interval))
        results.extend(figure_rows.zero_rows(likelihood, interval))
    results.extend(indices.size_rows(design, interval))
    return results
