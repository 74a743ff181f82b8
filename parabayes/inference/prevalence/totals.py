"""The number infected in places, in their regions and in all of them, by each method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from parabayes._types import Floats, Ints
from parabayes.inference.prevalence.curves import Curves, all_ages
from parabayes.inference.prevalence.lines import Lines, school_only, wald_ends
from parabayes.inference.prevalence.schools import shared_beta
from parabayes.inference.results import tails

_BLOCK = 250_000
"""Draws × places at a time."""

_RAREST = 1e-6
"""A beta distribution reaches far nearer to 0 and 1 than any curve should be followed."""


@dataclass(frozen=True)
class Places:
    """The school surveys of one species."""

    examined: Ints
    positive: Ints
    people: Floats
    """Places × age groups."""
    region: Ints
    """From 0, with no gaps."""

    def by_region(self, values: Floats) -> Floats:
        sums = np.zeros((self.region.max() + 1, *values.shape[1:]), values.dtype)
        np.add.at(sums, self.region, values)
        return sums

    def merged(self) -> "Places":
        """Each region as one place, and all of those as one region."""
        examined, positive, people = (
            self.by_region(np.asarray(it)) for it in (self.examined, self.positive, self.people)
        )
        return Places(
            examined.astype(int), positive.astype(int), people, np.zeros(len(people), int)
        )

    def sums(self, values: Floats) -> "Totals":
        regions = self.by_region(values)
        return Totals(values, regions, regions.sum(axis=0, keepdims=True))


class Totals(NamedTuple):
    """The number infected. Each is areas × (`AGES`, all ages) × (estimate, sd, lower, upper)."""

    places: Floats
    regions: Floats
    whole: Floats


def with_all_ages(values: Floats) -> Floats:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def classical_totals(places: Places, lines: Lines | None, interval: float) -> Totals:
    """By the delta method. With no lines, every age group is given the school prevalence.

    Places' school surveys are independent, so their variances add. Age groups share a survey and
    places share the coefficients, so there it is the derivatives that add.
    """
    found = (lines.predict if lines else school_only)(places.positive, places.examined)
    people = places.people
    counts = places.sums(with_all_ages(people * found.prevalence))
    variances = places.sums(with_all_ages(people * found.by_school) ** 2)
    slopes = places.sums(people[..., None] * found.by_coefficients)
    figures = []
    for count, variance, slope, size in zip(
        counts, variances, slopes, places.sums(with_all_ages(people)), strict=True
    ):
        sd = np.sqrt(variance + (with_all_ages(lines.variances(slope)) if lines else 0))
        sd[sd == 0] = np.nan  # with no positives, or only positives, the method gives no error
        figures.append(np.stack([count, sd, *wald_ends(count, sd, size, interval)], axis=-1))
    return Totals(*figures)


def posterior_totals(
    places: Places, curves: Curves, interval: float, rng: np.random.Generator
) -> tuple[Totals, Floats]:
    """Also the draws of the grand total. In each draw every place has the same regression, and its
    own school prevalence and departure from the curve."""
    size = len(curves.slope)
    alpha, beta = (it[:, None] for it in shared_beta(places.positive, places.examined, size, rng))
    own, regions = [], np.zeros((places.region.max() + 1, size, places.people.shape[1] + 1))
    step = max(1, _BLOCK // size)
    for block in (slice(first, first + step) for first in range(0, len(places.people), step)):
        positive, examined = places.positive[block], places.examined[block]
        s = rng.beta(alpha + positive, beta + examined - positive)
        school = logit(s.clip(_RAREST, 1 - _RAREST))
        prevalence = all_ages(school, curves.place(school, rng))
        infected = with_all_ages(prevalence * places.people[block]).swapaxes(0, 1)
        own.append(_describe(infected, interval))
        for region, draws in zip(places.region[block], infected, strict=True):
            regions[region] += draws
    whole = regions.sum(axis=0, keepdims=True)
    totals = Totals(np.concatenate(own), _describe(regions, interval), _describe(whole, interval))
    return totals, whole[0, :, -1]


def _describe(draws: Floats, interval: float) -> Floats:
    ends = np.quantile(draws, tails(interval), axis=1)
    return np.stack([draws.mean(axis=1), draws.std(axis=1, ddof=1), *ends], axis=-1)
