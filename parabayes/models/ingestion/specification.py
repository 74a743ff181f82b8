"""The model of microfilariae taken up by mosquitoes."""

from dataclasses import dataclass
from typing import Annotated

from parabayes._arguments import require_choice, require_positive
from parabayes._errors import InputError
from parabayes.models.counts.specification import CountQuestions, CountSpecification, has_formula
from parabayes.models.specification import Flag, declare


class IngestionQuestions(CountQuestions):
    k_within: Annotated[float, Flag("k counts as 1 within this factor of it. 1.25 by default.")]
    at_density: Annotated[float, Flag("Give effective volumes, and predict uptake, here.")]
    meal_volume: Annotated[float, Flag("Set effective volumes against a meal of this volume.")]


@declare(IngestionQuestions)
@dataclass(frozen=True, kw_only=True)
class Ingestion(CountSpecification):
    """Counts for each mosquito in feeding experiments, tied to the donor's `density` if given."""

    name = "ingestion"

    family: str = "geometric"
    density_volume: Annotated[
        float, Flag("The volume of blood that density is counted in. 20 by default.")
    ] = 20.0
    truncate: Annotated[bool, Flag("Set the zeros aside, as where some were lost.")] = False

    def __post_init__(self) -> None:
        require_choice("truncate", self.truncate, (False, True))
        if self.truncate and self.family == "log-series":
            raise InputError("The log-series has no mean uptake. Use it with the truncated model.")
        super().__post_init__()
        if has_formula(self):
            raise InputError("The ingestion model takes no formula. The complete model does.")
        volume = require_positive("The density volume", self.density_volume)
        object.__setattr__(self, "density_volume", volume)
