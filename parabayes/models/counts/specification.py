"""The three models of parasite counts, which differ in what they make of the zeros."""

from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from parabayes._arguments import require_choice, require_positive
from parabayes._errors import InputError
from parabayes.models.families import FAMILIES, family_named
from parabayes.models.linear.formula import Formula, is_formula, sharing_formula, tidy_formula
from parabayes.models.specification import Flag, Specification, declare

VOLUME_LAWS = ("shared", "independent")
_MODES = ("common", "hierarchical", "separate", "trend")
_TAKE_FORMULAS = ("mean", "k", "true_negative")


def _parse_k(value: Any) -> str | float:
    """A mode, `by:COLUMN`, a formula, or a number at which k is fixed."""
    if isinstance(value, str):
        if is_formula(value):
            return tidy_formula("--k", value)
        if value in _MODES or (value.startswith("by:") and value[3:].strip()):
            return value
        try:
            value = float(value)
        except ValueError:
            choices = ", ".join(_MODES)
            raise InputError(
                f"Unknown k {value!r}. Give {choices}, by:COLUMN, a number or a formula."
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
            "separate, trend, by:COLUMN, a number at which k is fixed, or a formula for log k."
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


@dataclass(frozen=True, kw_only=True)
class _WithFormulas(CountSpecification):
    mean: Annotated[
        str | None, Flag("A formula for the log mean, such as '~ bs(age, 4) + sex + (1|school)'.")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mean is not None:
            object.__setattr__(self, "mean", tidy_formula("--mean", self.mean))
        if has_formula(self) and (self.k == "trend" or self.use_means):
            flag = "--use-means" if self.use_means else "--k trend"
            raise InputError(
                f"{flag} needs one mean a group, so it does not go with a formula. Give k a "
                "formula of its own, or leave the formulas out."
            )


def has_formula(chosen: Specification) -> bool:
    return any(is_formula(getattr(chosen, it, None)) for it in _TAKE_FORMULAS)


def formulas_of(chosen: Specification) -> dict[str, Formula]:
    """By option, as they were given or as a way of sharing implies them."""
    scatter = getattr(chosen, "k_spread", None) != 0
    return {
        name: sharing_formula(getattr(chosen, name, None) or "common", scatter=scatter)
        for name in _TAKE_FORMULAS
    }


@declare(CountQuestions, hosts="regression")
@dataclass(frozen=True, kw_only=True)
class Truncated(_WithFormulas):
    """Counts of the positives alone. Zeros are set aside, since some of them are not carriers."""

    name = "truncated"


@declare(CountQuestions, hosts="regression")
@dataclass(frozen=True, kw_only=True)
class ZeroInflated(_WithFormulas):
    """Counts whose zeros are true negatives, and carriers whom the sample missed."""

    name = "zero-inflated"

    true_negative: Annotated[
        str,
        Flag(
            "How groups share their true negatives: hierarchical (default), common, or a formula."
        ),
    ] = "hierarchical"

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_formula(self.true_negative):
            tidy = tidy_formula("--true-negative", self.true_negative)
            object.__setattr__(self, "true_negative", tidy)
        else:
            require_choice("true-negative", self.true_negative, ("hierarchical", "common"))


@declare(CountQuestions, hosts="regression", sites="sites")
@dataclass(frozen=True, kw_only=True)
class Complete(_WithFormulas):
    """Counts with their zeros, all of which come from the count family."""

    name = "complete"
