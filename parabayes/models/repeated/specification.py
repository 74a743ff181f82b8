"""The model of hosts who each give several samples, read on several slides."""

from dataclasses import dataclass
from typing import Annotated

from parabayes._arguments import require_choice, require_positive
from parabayes.models.linear.formula import is_formula, tidy_formula
from parabayes.models.specification import Flag, Specification, declare

_SHARING = ("common", "hierarchical")


@declare()
@dataclass(frozen=True, kw_only=True)
class Repeated(Specification):
    """Counts that vary between hosts, between one host's samples, and between one sample's slides.

    A host's level is gamma with shape `k`, or lognormal if `family` is `poisson-lognormal`. A
    sample's level is gamma around its host's, with shape `k_sample`. A slide is negative binomial
    around its sample's level, with exponent `k_slide`, or else Poisson.
    """

    name = "repeated"

    mean: str | None = None
    k: str = "common"
    true_negative: str | None = None
    family: str = "nb"
    unit_volume: float | None = None
    slide_law: Annotated[str, Flag("Of the slides of one sample: nb (default) or poisson.")] = "nb"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("family", self.family, ("nb", "poisson-lognormal"))
        require_choice("slide law", self.slide_law, ("nb", "poisson"))
        for name in ("mean", "k", "true_negative"):
            given, flag = getattr(self, name), name.replace("_", "-")
            if is_formula(given) or (name == "mean" and given is not None):
                object.__setattr__(self, name, tidy_formula(f"--{flag}", given))
            elif given is not None or name == "k":
                require_choice(flag, given, (*_SHARING, "a formula such as '~ sex'"))
        if self.unit_volume is not None:
            volume = require_positive("The unit volume", self.unit_volume)
            object.__setattr__(self, "unit_volume", volume)
