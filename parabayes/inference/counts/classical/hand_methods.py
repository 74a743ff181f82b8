"""Rows for the estimators of k that need only a few figures from each group."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from parabayes._types import Floats
from parabayes.inference.counts import derived
from parabayes.inference.counts.classical import truncated_moments
from parabayes.inference.counts.classical.fits import fits
from parabayes.inference.results import Results, tails
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.counts.printed import printed_figure, unreachable
from parabayes.models.maximise import curvature
from parabayes.models.roots import bisect

_NO_SOLUTION = "no solution with k above 0"


@dataclass(frozen=True)
class Sample:
    """Each group's hosts that the model describes. A figure that is not known is NaN."""

    size: Floats
    mean: Floats
    variance: Floats
    lowest: Floats
    """The share with the lowest possible count: ones if zeros are set aside, else zeros."""
    volume: Floats
    """NaN where a group has several."""

    @classmethod
    def of(cls, design: Design) -> "Sample":
        classes = design.classes

        def total(values: Floats) -> Floats:
            return np.asarray(design.by_group(classes.total(values)))

        size, positives = design.by_group(design.hosts), design.by_group(design.positives)
        mean = total(classes.low) / size
        squares = total((classes.low - mean[design.group[classes.cell]]) ** 2)
        # Printed figures are those of the positives.
        m, sd = (printed_figure(design.table, name) for name in ("mean", "sd"))
        printed_squares = (positives - 1) * sd**2 + positives * m**2 * (1 - positives / size)
        mean = np.where(design.exact, mean, m * positives / size)
        squares = np.where(design.exact, squares, printed_squares)
        first = classes.low == design.least
        apart = total(1.0 * (first & (classes.high > classes.low))) == 0
        lone = np.bincount(design.group) == 1
        return cls(
            size=size,
            mean=mean,
            variance=squares / np.where(size > 1, size - 1, np.nan),
            lowest=np.where(apart, total(1.0 * first) / size, np.nan),
            volume=np.where(lone, design.by_group(design.volume), np.nan),
        )

    def lacks(self, *needs: str) -> list[str]:
        """For each group, why a method that needs these figures does not apply, if it does not."""
        reasons = {
            "volume": "the group has several volumes",
            "mean": "needs exact counts, or a printed mean",
            "variance": "needs two or more exact counts, or a printed sd",
            "lowest": "needs the lowest count in a class of its own",
        }
        return [
            next(
                (
                    reasons[it]
                    for it in ("volume", "mean", *needs)
                    if np.isnan(getattr(self, it)[at])
                ),
                "",
            )
            for at in range(len(self.size))
        ]


def truncated_rows(
    design: Design, interval: float, methods: tuple[str, ...], *, rate: bool
) -> Results:
    """With `rate`, each method's efficiency too."""
    results, sample = Results(interval), Sample.of(design)
    results.warnings += [
        f"{design.table.source}: {reason}. Method C rests on the printed mean."
        for reason in unreachable(design).values()
    ]
    needs = {"method-c": ["lowest"], "brass": ["lowest", "variance"], "moments": ["variance"]}
    for method in methods:
        w, k = truncated_moments.estimate(method, sample.mean, sample.variance, sample.lowest)
        ok = np.isfinite(k * sample.volume)
        sds, rates = np.full((len(k), 2), np.nan), np.full(len(k), np.nan)
        if ok.any():
            variances = np.einsum("gii->gi", truncated_moments.covariance(method, w[ok], k[ok]))
            sds[ok] = np.sqrt(np.abs(variances) / sample.size[ok, None])
            rates[ok] = truncated_moments.efficiency(method, w[ok], k[ok]) if rate else np.nan
        reasons = sample.lacks(*needs[method])
        _add_method(
            results, design, sample, method, k * (1 - w) / w, k, sds[:, 1], reasons, sds[:, 0]
        )
        for group, value in zip(design.groups, rates, strict=True):
            if np.isfinite(value):
                results.add("efficiency", method, value, group=group, note="against ML")
    return results


def complete_rows(design: Design, interval: float) -> Results:
    """k by moments and by the zero class, with Anscombe's (1950) standard errors."""
    results, sample = Results(interval), Sample.of(design)
    mean, n, zeros = sample.mean, sample.size, sample.lowest
    with np.errstate(all="ignore"):
        k = np.where(sample.variance > mean, mean**2 / (sample.variance - mean), np.nan)
        sd = np.sqrt(2 * k * (k + 1) / n) * (k + mean) / mean
        reasons = [it or "the variance does not exceed the mean" for it in sample.lacks("variance")]
        _add_method(results, design, sample, "moments", mean, k, sd, reasons)

        def gap(log_k: Floats) -> Floats:
            return np.asarray(np.exp(log_k) * np.log1p(mean / np.exp(log_k)) + np.log(zeros))

        k = np.exp(bisect(gap, np.full_like(mean, -20), np.full_like(mean, 14)))
        q = mean / (k + mean)
        sd = np.sqrt((1 / zeros - 1 - k * q) / n) / (-np.log1p(-q) - q)
        reasons = [it or "needs more zeros than a Poisson has" for it in sample.lacks("lowest")]
        _add_method(results, design, sample, "zero-class", mean, k, sd, reasons)
    return results


def bliss_fisher_rows(likelihood: Likelihood, interval: float) -> Results:
    """Bliss & Fisher's (1953) χ² of homogeneity: each group's squared score at the common k, over
    its observed information."""
    results, fit = Results(interval), fits(likelihood).common
    if (size := len(likelihood.design.groups)) == 1:
        return results
    k = fit.best.shapes[0]

    def log_likelihood(point: Floats) -> Floats:
        return likelihood.log_likelihood(Parameters(point[:, 0], (k * point[:, 1],)))

    score, information = curvature(log_likelihood, np.c_[fit.best.log_mean, np.ones(size)], [0, 1])
    counted = likelihood.design.by_group(likelihood.design.positives) > 0
    score, information = score[counted], information[counted]
    net = information[:, 1, 1] - information[:, 0, 1] ** 2 / information[:, 0, 0]
    if fit.on_boundary["k"].any() or (net <= 0).any() or len(net) < 2:
        results.add(
            "bliss_fisher_chi2", "ml", note="a group's information at the common k is not positive"
        )
        return results
    statistic, note = (score[:, 1] ** 2 / net).sum(), f"scores, {len(net) - 1} df"
    results.add("bliss_fisher_chi2", "ml", statistic, note=note)
    results.add("bliss_fisher_p", "ml", chdtrc(len(net) - 1, statistic), note=note)
    return results


def matched_rows(design: Design, interval: float) -> Results:
    """With the shape fixed, the law whose mean is the sample's, as in Pichon's Tables 2 to 4."""
    results, sample = Results(interval), Sample.of(design)
    with np.errstate(all="ignore"):
        figures = derived.by_group(design, matched(design, sample))
    for name, values in figures.items():
        for group, value, reason in zip(design.groups, values, sample.lacks(), strict=True):
            note = reason or ("matched to the mean" if np.isfinite(value) else "every count is 1")
            results.add(name, "moments", value, group=group, note=note)
    return results


def matched(design: Design, sample: Sample) -> Parameters:
    """For a truncated family with no free shape."""
    ratio = sample.volume / design.unit_volume
    shapes = [design.family.fixed[0] * ratio] if design.independent else []
    excess = np.log(np.where(sample.mean > 1, sample.mean - 1, np.nan))
    return Parameters(design.family.log_mean(excess, shapes) - np.log(ratio * design.efficiency))


def _add_method(
    results: Results,
    design: Design,
    sample: Sample,
    method: str,
    mean: Floats,
    k: Floats,
    k_sd: Floats,
    reasons: list[str],
    w_sd: Floats | None = None,
) -> None:
    """Estimates for the counts as they were taken, given per unit volume, with their pool."""
    ratio = sample.volume / design.unit_volume
    w = k / (k + mean)
    per_unit = ratio if design.independent else 1 + 0 * ratio
    k, k_sd, mean = k / per_unit, k_sd / per_unit, mean / (ratio * design.efficiency)
    ok = np.isfinite(k * k_sd * mean)
    reach = ndtri(tails(results.interval)[1])

    def add(name: str, value: float, sd: float, note: str, group: str | None = None) -> None:
        ends = max(value - reach * sd, 0), value + reach * sd
        results.add(name, method, value, sd, *ends, group=group, note=note)

    if ok.any():
        weights = k_sd[ok] ** -2
        note = f"inverse-variance pool of {ok.sum()} of {len(ok)}" if len(ok) > 1 else ""
        add("k", np.average(k[ok], weights=weights), weights.sum() ** -0.5, note)
    else:
        results.add("k", method, note=reasons[0] or _NO_SOLUTION)
    for at, group in enumerate(design.groups):
        note = "" if ok[at] else reasons[at] or _NO_SOLUTION
        add("k", k[at] if ok[at] else np.nan, k_sd[at], note, group)
    if w_sd is None:
        return
    with np.errstate(all="ignore"):
        figures = derived.by_group(design, Parameters(np.log(mean), (k,)))
    sds = {"w": w_sd * figures["w"] * (1 - figures["w"]) / (w * (1 - w))}
    for name, values in figures.items():
        for at, group in enumerate(design.groups):
            sd = sds[name][at] if name in sds else np.nan
            note = "each group alone" if ok[at] else reasons[at] or _NO_SOLUTION
            results.add(name, method, values[at] if ok[at] else np.nan, sd, group=group, note=note)
