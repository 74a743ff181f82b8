"""The model of community prevalence, from that in schools."""

from dataclasses import dataclass
from numbers import Real
from typing import Annotated, TypedDict

from parabayes._arguments import require_choice
from parabayes._errors import InputError
from parabayes.models.specification import Flag, Specification, declare


class PrevalenceQuestions(TypedDict):
    age_shares: Annotated[
        tuple[float, ...],
        Flag("The community's preschool, school and adult shares.", "0.15,0.29,0.56"),
    ]


@declare(PrevalenceQuestions)
@dataclass(frozen=True, kw_only=True)
class Prevalence(Specification):
    """The regression of pre-school and adult prevalence on school prevalence, for each species."""

    name = "prevalence"

    form: Annotated[
        str, Flag("proportional, linear, logistic, logistic-log or logistic-logit (default).")
    ] = "logistic-logit"
    threshold: Annotated[
        float, Flag("Classical fits leave out sites at or below this in schools. 0.05 by default.")
    ] = 0.05

    def __post_init__(self) -> None:
        from parabayes.models.prevalence.forms import FORMS

        super().__post_init__()
        require_choice("form", self.form, FORMS)
        given: object = self.threshold
        if not isinstance(given, Real) or not 0 <= float(given) < 1:
            raise InputError(
                f"--threshold is a prevalence from 0 to below 1, such as 0.05, not {given!r}."
            )
        object.__setattr__(self, "threshold", float(given))
