"""Printed means in the likelihood.

Given how many hosts fell in each class, the total count of those in wide classes is a sum of
independent terms. Its mean and variance are exact here; its law is taken to be the gamma with
those two. A table of summaries alone is the case with the classes 1 and 2+.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from parabayes._errors import InputError, listing
from parabayes._types import Floats, Ints, Tensor
from parabayes.data.counts.summaries import Summaries
from parabayes.data.counts.table import Counts, tally
from parabayes.models.backend import namespace, segment_sums
from parabayes.models.counts.design import Design, Parameters
from parabayes.models.families.family import Terms
from parabayes.models.kernels.classes import Classes

_ROUNDING = 0.05
"""A mean is printed to at least one decimal."""


def as_counts(summaries: Summaries, *, zeros: bool) -> Counts:
    """The classes 0, 1 and 2+ that summaries imply, with the summaries attached."""
    unknown = np.isnan(summaries.examined)
    if zeros and unknown.any():
        names = listing(np.array(summaries.groups)[unknown])
        raise InputError(
            f"{summaries.source}: this model needs the zeros, and the number examined is missing "
            f"for {names}. Fit the truncated model instead."
        )
    negative = np.where(unknown, 0, summaries.examined - summaries.positive)
    kept = ("groups", "traits", "varying", "source", "notes", "warnings")
    return tally(
        group=np.arange(len(unknown))[:, None],
        volume=summaries.volume[:, None] if len(summaries.volume) else 1.0,
        low=[0, 1, 2],
        high=[0, 1, np.inf],
        frequency=np.column_stack([negative, summaries.ones, summaries.positive - summaries.ones]),
        summaries=summaries,
        **{name: getattr(summaries, name) for name in kept},
    )


def is_summaries_alone(table: Counts) -> bool:
    return bool(table.summaries and table.low.max() == 2 and np.isinf(table.high).any())


def printed_figure(table: Counts, name: str) -> Floats:
    """A printed `mean` or `sd` for each group, or NaN."""
    printed = table.summaries
    known = dict(zip(printed.groups, getattr(printed, name), strict=True)) if printed else {}
    return np.array([known.get(group, np.nan) for group in table.groups])


def unreachable(design: Design) -> dict[str, str]:
    """For each group whose classes cannot produce its printed mean, a sentence that says so."""
    classes, mean = design.classes, printed_figure(design.table, "mean")
    hosts = np.maximum(design.by_group(design.positives), 1)
    least, most = (
        design.by_group(classes.total(end)) / hosts for end in (classes.low, classes.high)
    )
    return {
        design.groups[at]: f"the classes of {design.groups[at]} allow a mean from {least[at]:.4g} "
        f"to {most[at]:.4g}, and its printed mean is {mean[at]:.6g}"
        for at in np.flatnonzero((mean < least - _ROUNDING) | (mean > most + _ROUNDING))
    }


@dataclass(frozen=True, eq=False)
class PrintedMeans:
    design: Design

    def check(self) -> None:
        design, source = self.design, self.design.table.source
        printed = np.isfinite(printed_figure(design.table, "mean"))
        if not printed.any():
            raise InputError(
                f"{source}: --use-means needs printed means. Give them by --summaries."
            )
        if not design.family.gamma:
            raise InputError(
                f"Printed means cannot be used with the {design.family.title}: the sum of counts "
                "with so heavy a tail is far from the gamma that stands in for it."
            )
        unfit = design.mixed | (np.bincount(design.group) > 1)
        if (unfit := unfit & printed).any():
            raise InputError(
                f"{source}: a printed mean needs one volume, and zeros in a class of their own. "
                f"Not so for {listing(np.array(design.groups)[unfit])}."
            )
        for reason in unreachable(design).values():
            raise InputError(f"{source}: {reason}. Correct it, or leave that mean out.")

    @cached_property
    def _wide(self) -> Classes:
        classes = self.design.classes
        printed = np.isfinite(printed_figure(self.design.table, "mean"))[self.design.group]
        return classes.select(
            (classes.low < classes.high) & (classes.weight > 0) & printed[classes.cell]
        )

    @cached_property
    def cells(self) -> Ints:
        """Those whose printed mean says more than their classes do."""
        return np.unique(self._wide.cell)

    @cached_property
    def totals(self) -> Floats:
        """Of the counts in wide classes."""
        design, classes = self.design, self.design.classes
        whole = design.positives * printed_figure(design.table, "mean")[design.group]
        rest = whole - classes.total(np.where(classes.low == classes.high, classes.low, 0))
        return np.maximum(rest, self._wide.total(self._wide.low))[self.cells]

    @cached_property
    def _terms(self) -> list[Terms]:
        wide = self._wide
        return [
            Terms(
                self.design.family,
                Classes.one_each(len(wide.low), np.maximum(wide.low - n, 0), wide.high - n),
            )
            for n in range(3)
        ]

    def gamma(self, cells: Parameters) -> tuple[Tensor, Tensor]:
        """The shape and the rate of each total's law.

        x P(x) is M times the probability of x − 1 under the law with k + 1 and the same w, which
        gives each class's factorial moments.
        """
        wide, xp = self._wide, namespace(cells.log_mean)
        log_mean, (k,), _ = cells.at((..., wide.cell))
        logs, log_factor = [], 0.0
        for terms in self._terms:
            logs.append(log_factor + terms.total(self.design.family.parameters(log_mean, [k])))
            log_factor, log_mean, k = log_factor + log_mean, log_mean + xp.log1p(1 / k), k + 1
        mean = xp.exp(logs[1] - logs[0])
        variance = xp.maximum(xp.exp(logs[2] - logs[0]) + mean - mean**2, 0.0)
        segment = np.searchsorted(self.cells, wide.cell)
        mean, variance = (segment_sums(wide.weight * it, segment) for it in (mean, variance))
        # A total is a whole number, so its density cannot be narrower than rounding makes it.
        rate = mean / (variance + 1 / 12)
        return mean * rate, rate

    def log_likelihood(self, cells: Parameters) -> Floats:
        """For every cell, in NumPy."""
        shape, rate = self.gamma(cells)
        scaled, values = rate * self.totals, np.zeros(cells.log_mean.shape)
        values[..., self.cells] = (
            shape * np.log(scaled) - scaled - gammaln(shape) - np.log(self.totals)
        )
        return values
