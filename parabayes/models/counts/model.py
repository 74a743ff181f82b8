"""The three models of parasite counts, which differ in what they make of the zeros."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from parabayes._errors import InputError
from parabayes.data.counts import Counts, class_label
from parabayes.data.read import read_survey
from parabayes.data.summaries import Summaries
from parabayes.models.counts import graph
from parabayes.models.counts.design import Design, Zeros
from parabayes.models.counts.printed import PrintedMeans, as_counts, is_summaries_alone
from parabayes.models.counts.problem import Location, Problem
from parabayes.models.counts.sharing import Sharing, parse_k
from parabayes.models.families import FAMILIES, family_named
from parabayes.models.families.family import Family
from parabayes.models.families.negative_binomial import with_fixed_k
from parabayes.models.priors import Default, Prior
from parabayes.models.specification import Specification, Tuning, require_choice, require_positive

if TYPE_CHECKING:
    import pymc as pm

VOLUME_LAWS = ("shared", "independent")

_MANY_GROUPS = 8
_ADJECTIVES = {"truncated": "zero-truncated ", "inflated": "zero-inflated ", "complete": ""}


@dataclass(frozen=True, kw_only=True)
class CountModel(Specification[Counts]):
    """What the count models share."""

    k: str | float = "common"
    """How groups share k, or another family's shapes: `common`, `hierarchical`, `separate`,
    `trend`, `by:COLUMN`, or a number at which k is fixed."""

    family: str = "nb"

    unit_volume: float | None = None
    """The volume that means are for. By default the smallest in the table."""

    volume_law: str = "shared"
    """Volume multiplies the mean alone (`shared`), or k as well (`independent`)."""

    efficiency: float = 1.0
    """The share of a sample's parasites that are counted. Means are for full efficiency."""

    use_means: bool = False
    """Let printed means enter the likelihood."""

    _treatment: ClassVar[Zeros]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("family", self.family, FAMILIES)
        require_choice("volume law", self.volume_law, VOLUME_LAWS)
        require_choice("use_means", self.use_means, (False, True))
        object.__setattr__(self, "k", parse_k(self.k))
        object.__setattr__(self, "efficiency", require_positive("The efficiency", self.efficiency))
        if self.efficiency > 1:
            raise InputError(f"The efficiency is a share, at most 1, not {self.efficiency:g}.")
        if self.unit_volume is not None:
            volume = require_positive("The unit volume", self.unit_volume)
            object.__setattr__(self, "unit_volume", volume)
        family = family_named(self.family)
        if self.k != "common" and not family.shapes:
            raise InputError(f"The {family.title} has no k to share or fix. Use --family nb.")
        if not isinstance(self.k, str) and self.family != "nb":
            raise InputError(f"The {family.title} has no k to fix. Use --family nb.")
        if self._zeros() != "truncated" and not family.has_zeros:
            raise InputError(
                f"The {family.title} is a law of positive counts, with no probability of zero. "
                "Use it with the truncated model."
            )
        if self.volume_law == "independent" and not family.gamma:
            raise InputError(
                f"A sum of independent {family.title} counts is not {family.title}, so this "
                "family has only the shared volume law."
            )

    def _zeros(self) -> Zeros:
        return self._treatment

    def _location(self) -> Location:
        with_zeros = self._zeros() == "inflated" and self.k == "trend"
        return "mean" if with_zeros or self._zeros() == "complete" else "excess"

    def _family(self) -> Family:
        if isinstance(self.k, str):
            return family_named(self.family)
        return with_fixed_k(self.k, "negative binomial")

    def _problem(self, table: Counts) -> Problem:
        return _problem(self, table)

    def _read(self, data: Any, **options: Any) -> Counts:
        table = read_survey(data, **options)
        if isinstance(table, Summaries):
            return as_counts(table, zeros=self._zeros() != "truncated")
        return table

    def _check(self, table: Counts) -> None:
        if not table._total(table.high > 0).any():
            raise InputError(f"{table.source}: there are no positive counts, so nothing to fit.")
        if self._zeros() == "inflated" and not table._total(table.low == 0).any():
            raise InputError(
                f"{table.source}: no zeros are recorded, so the true negatives cannot be counted. "
                "Add the hosts with a count of 0, or fit the truncated model."
            )
        mixed = np.flatnonzero((table.low == 0) & (table.high > 0) & (table.frequency > 0))
        if self._zeros() == "truncated" and len(mixed):
            raise InputError(
                f"{table.source}: class {class_label(0, table.high[mixed[0]])} of "
                f"{table.groups[table.group[mixed[0]]]} mixes zeros with positives, so the zeros "
                "cannot be set aside. Fit the complete model."
            )
        self._problem(table)

    def _defaults(self, table: Counts) -> dict[str, Default]:
        problem = self._problem(table)
        return graph.shape_defaults(problem) | graph.location_defaults(problem)

    def _build(self, table: Counts, priors: Mapping[str, Prior]) -> "pm.Model":
        return graph.build(self._problem(table), priors, graph.exchangeable_locations)

    def _start(self, table: Counts) -> Mapping[str, Any]:
        return graph.start(self._problem(table))

    def _tuning(self, table: Counts) -> Tuning:
        problem = self._problem(table)
        # A few groups leave the hierarchy's spread with a long tail, which needs short steps.
        if problem.pooled and len(problem.design.groups) < _MANY_GROUPS:
            return Tuning(target_accept=0.95)
        easy = problem.pooled and problem.design.zeros != "inflated"
        return Tuning() if easy else Tuning(target_accept=0.9)

    def _describe(self, table: Counts) -> str:
        family = self._family()
        words = _ADJECTIVES[self._zeros()] + family.title
        if not isinstance(self.k, str):
            return f"{words}, k fixed at {self.k:g}"
        shapes = " and ".join(it.name for it in family.shapes)
        if not shapes or len(table.groups) == 1:
            return words
        if self.k.startswith("by:"):
            return f"{words}, {shapes} by {self.k[3:]}"
        return f"{words}, {'trend in' if self.k == 'trend' else self.k} {shapes}"


@dataclass(frozen=True, kw_only=True)
class Truncated(CountModel):
    """Counts of the positives alone. Zeros are set aside, since some of them are not carriers."""

    name = "truncated"
    _treatment = "truncated"


@dataclass(frozen=True, kw_only=True)
class Complete(CountModel):
    """Counts with their zeros, all of which come from the count family."""

    name = "complete"
    _treatment = "complete"


@dataclass(frozen=True, kw_only=True)
class ZeroInflated(CountModel):
    """Counts whose zeros are true negatives, and carriers whom the sample missed."""

    name = "zero-inflated"
    _treatment = "inflated"

    true_negative: str = "hierarchical"
    """Each group has its own share of true negatives (`hierarchical`), or not (`common`)."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("true-negative", self.true_negative, ("hierarchical", "common"))


@lru_cache(maxsize=16)
def _problem(model: CountModel, table: Counts) -> Problem:
    zeros = model._zeros()
    informed = table._total(table.low > 0 if zeros == "truncated" else 1.0) > 0
    used = table if informed.all() else table._select(np.array(table.groups, object)[informed])
    design = Design(
        table=used,
        family=model._family(),
        zeros=zeros,
        unit_volume=model.unit_volume or float(table.volume.min()),
        independent=model.volume_law == "independent",
        efficiency=model.efficiency,
    )
    means = PrintedMeans(design) if model.use_means or is_summaries_alone(table) else None
    if means:
        means.check()
    return Problem(
        design=design,
        sharing=Sharing.of(model.k, used),
        location=model._location(),
        common_negative=getattr(model, "true_negative", None) == "common",
        means=means if means and len(means.cells) else None,
    )
