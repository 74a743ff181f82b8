"""The three models of parasite counts, which differ in what they make of the zeros."""

from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from parabayes._arguments import require_choice, require_positive
from parabayes._errors import InputError
from parabayes.models.families import FAMILIES, family_named
from parabayes.models.specification import Flag, Specification, declare

VOLUME_LAWS = ("shared", "independent")
_MODES = ("common", "hierarchical", "separate", "trend")


def _parse_k(value: Any) -> str | float:
    """A mode, `by:COLUMN`, or a number at which k is fixed."""
    if isinstance(value, str):
        if value in _MODES or (value.startswith("by:") and value[3:].strip()):
            return value
        try:
            value = float(value)
        except ValueError:
            choices = ", ".join(_MODES)
            raise InputError(
                f"Unknown k {value!r}. Give {choices}, by:COLUMN or a number."
            ) from None
    return require_positive("A fixed k", value)


class CountQuestions(TypedDict):
    k_above: Annotated[float, Flag("Give the probability that k exceeds this value.")]
    concentrations: Annotated[
        tuple[float, ...],
        Flag("Give h(m), the density of concentration among carriers, here.", "0.5,1,10"),
    ]
    expected: bool


@dataclass(frozen=True, kw_only=True)
class CountSpecification(Specification):
    """What the count models share."""

    k: Annotated[
        str | float,
        Flag(
            "How groups share k, or another family's shapes: common (default), hierarchical, "
            "separate, trend, by:COLUMN, or a number at which k is fixed."
        ),
    ] = "common"
    k_spread: Annotated[
        float | None,
        Flag("0 for no scatter of k between groups, under by: and trend. By default it is fitted."),
    ] = None
    family: Annotated[
        str, Flag(f"{', '.join(FAMILIES)}. By default nb, and for ingestion geometric.")
    ] = "nb"
    unit_volume: Annotated[
        float | None, Flag("The volume that means are for. By default the smallest in the table.")
    ] = None
    volume_law: Annotated[
        str, Flag("Volume multiplies the mean alone (shared, the default), or k too (independent).")
    ] = "shared"
    efficiency: Annotated[
        float, Flag("The share of a sample's parasites that are counted. 1 by default.")
    ] = 1.0
    use_means: Annotated[bool, Flag("Let printed means enter the likelihood.")] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("family", self.family, FAMILIES)
        require_choice("volume law", self.volume_law, VOLUME_LAWS)
        require_choice("use_means", self.use_means, (False, True))
        object.__setattr__(self, "k", _parse_k(self.k))
        if self.k_spread not in (None, 0):
            raise InputError(
                f"--k-spread takes 0 alone, not {self.k_spread!r}. Say what is known of the "
                "scatter with a prior, as in --prior 'k_spread=Gamma(alpha=30, beta=100)'."
            )
        if self.k_spread == 0:
            if self.k == "hierarchical":
                raise InputError("A hierarchical k with --k-spread 0 is --k common.")
            scatters = str(self.k).startswith(("by:", "trend"))
            object.__setattr__(self, "k_spread", 0.0 if scatters else None)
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
        if self.name != "truncated" and not family.has_zeros:
            raise InputError(
                f"The {family.title} is a law of positive counts, with no probability of zero. "
                "Use it with the truncated model."
            )
        if self.volume_law == "independent" and not family.gamma:
            raise InputError(
                f"A sum of independent {family.title} counts is not {family.title}, so this "
                "family has only the shared volume law."
            )


@declare(CountQuestions)
@dataclass(frozen=True, kw_only=True)
class Truncated(CountSpecification):
    """Counts of the positives alone. Zeros are set aside, since some of them are not carriers."""

    name = "truncated"


@declare(CountQuestions)
@dataclass(frozen=True, kw_only=True)
class ZeroInflated(CountSpecification):
    """Counts whose zeros are true negatives, and carriers whom the sample missed."""

    name = "zero-inflated"

    true_negative: Annotated[
        str, Flag("How groups share their true negatives: hierarchical (default) or common.")
    ] = "hierarchical"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("true-negative", self.true_negative, ("hierarchical", "common"))


@declare(CountQuestions)
@dataclass(frozen=True, kw_only=True)
class Complete(CountSpecification):
    """Counts with their zeros, all of which come from the count family."""

    name = "complete"
