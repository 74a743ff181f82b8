"""The number infected in places, in their regions and in all of them, by each method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from parabayes._types import Floats, Ints
from parabayes.inference.draws import binomial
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


class Posterior(NamedTuple):
    """Beside the totals, draws of the grand total as it is expected."""

    totals: Totals
    whole: Floats
    aggregated: Floats
    """On the mean curve: from the places, from their regions, and from all of them as one."""
    floor: Floats
    """If no schoolchild anywhere were infected."""


def posterior_totals(
    places: Places, curves: Curves, interval: float, rng: np.random.Generator
) -> Posterior:
    """In each draw every place has the same regression, and its own school prevalence and
    departure from the curve. An estimate is the number to expect, and its interval is for the
    number itself."""
    size, [chance] = len(curves.slope), rng.spawn(1)
    alpha, beta = (it[:, None] for it in shared_beta(places.positive, places.examined, size, rng))
    merged, own, on_curve = places.merged(), [], np.zeros(size)
    regions = np.zeros((2, len(merged.people), size, places.people.shape[1] + 1))
    children, step = np.zeros((len(merged.people), size)), max(1, _BLOCK // size)

    def expected(school: Floats, people: Floats) -> Floats:
        linked = logit(school.clip(_RAREST, 1 - _RAREST))
        return np.asarray((all_ages(linked, curves.mean(linked)) * people).sum(axis=(1, 2)))

    for block in (slice(first, first + step) for first in range(0, len(places.people), step)):
        positive, examined, people = (
            places.positive[block],
            places.examined[block],
            places.people[block],
        )
        s = rng.beta(alpha + positive, beta + examined - positive)
        school = logit(s.clip(_RAREST, 1 - _RAREST))
        prevalence = all_ages(school, curves.place(school, rng))
        infected = np.array([prevalence * people, binomial(people, prevalence, chance)])
        infected = with_all_ages(infected).swapaxes(1, 2)
        own.append(_describe(infected, interval))
        on_curve += expected(s, people)
        for at, region in enumerate(places.region[block]):
            regions[:, region] += infected[:, at]
            children[region] += s[:, at] * examined[at]
    whole = regions.sum(axis=1, keepdims=True)
    everyone = places.people.sum(axis=0)
    aggregated = [
        on_curve,
        expected(children.T / merged.examined, merged.people),
        expected(children.sum(axis=0)[:, None] / merged.examined.sum(), everyone),
    ]
    return Posterior(
        Totals(np.concatenate(own), _describe(regions, interval), _describe(whole, interval)),
        whole[0, 0, :, -1],
        np.array(aggregated),
        expected(np.zeros((size, 1)), everyone),
    )


def _describe(infected: Floats, interval: float) -> Floats:
    expected, drawn = infected
    ends = np.quantile(drawn, tails(interval), axis=1)
    return np.stack([expected.mean(axis=1), drawn.std(axis=1, ddof=1), *ends], axis=-1)
