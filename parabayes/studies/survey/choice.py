"""Which models suit a survey. The rule is fixed, and docs/which-model.md states it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from parabayes._errors import InputError
from parabayes.data.counts.hosts import Hosts
from parabayes.data.counts.read import read_survey
from parabayes.data.counts.sites import Sites
from parabayes.data.counts.table import Counts
from parabayes.data.reading.formats.source import open_grid
from parabayes.data.reading.options import Reading
from parabayes.data.repeated.read import holds_repeated_samples
from parabayes.models.counts.model import CountModel
from parabayes.models.counts.specification import Complete, Truncated, ZeroInflated
from parabayes.models.linear.model import LinearModel
from parabayes.models.model import Model, accept, model_of
from parabayes.models.pooling import LEAST_TO_POOL
from parabayes.models.repeated.specification import Repeated
from parabayes.models.specification import Specification, inapplicable

INFLATED, COMPLETE, VARYING, TREND, HEAVIER = (
    "zero-inflated", "complete", "hierarchical", "trend", "heavier tail",
)  # fmt: skip
_MOST_FOR_MIXTURES = 300
"""Groups, or distinct hosts under a formula. Beyond that, the Sichel takes many minutes."""


@dataclass(frozen=True)
class Choice:
    """Models by name, the main one first."""

    models: dict[str, Model[Any, Any]]
    left_out: dict[str, str]
    """The alternatives that cannot be fitted, each with the reason."""


def choose(
    data: Callable[[], Any], options: Mapping[str, Any], reading: Mapping[str, Any]
) -> Choice:
    """`data` gives the source afresh, since it is read more than once."""
    kinds = _kinds(data, options, reading)
    name, kind = next(iter(kinds.items()))
    for option in options.keys() - {it.name for it in fields(kind)}:
        raise inapplicable(option, kind.name)
    main = accept(replace(kind, **options), data(), **reading)
    chosen = main.specification
    others: dict[str, Specification | str] = {
        it: _like(other, options) for it, other in kinds.items() if it != name
    }
    if chosen.k == "common" and len(main.table.groups) >= LEAST_TO_POOL:
        others[VARYING] = replace(chosen, k="hierarchical")
        if isinstance(main.table, Sites):
            others[TREND] = replace(chosen, k="trend")
    if not isinstance(main.table, Sites) and isinstance(chosen.k, str):
        family = "poisson-lognormal" if isinstance(chosen, Repeated) else "sichel"
        others[HEAVIER] = family
    choice = Choice({name: main}, {})
    for name, other in others.items():
        try:
            choice.models[name] = _alternative(main, other)
        except InputError as error:
            choice.left_out[name] = str(error).removeprefix(f"{main.table.source}: ")
    return choice


def _kinds(
    data: Callable[[], Any], options: Mapping[str, Any], reading: Mapping[str, Any]
) -> dict[str, Any]:
    """The treatments of zeros that the table's shape allows, the main one first."""
    if holds_repeated_samples(open_grid(data(), Reading(**reading))):
        return {"repeated": Repeated(true_negative="common"), COMPLETE: Repeated()}
    table = read_survey(data(), **reading)
    if isinstance(table, Sites):
        return {COMPLETE: Complete()}
    if not isinstance(table, Counts):
        if np.isnan(table.examined).any():
            return {"truncated": Truncated()}
        table = CountModel.read(Complete(), table)
    lowest = (table.low == 0) & (table.frequency > 0)
    with_zeros = {INFLATED: ZeroInflated(), COMPLETE: Complete()} if lowest.any() else {}
    if with_zeros and ((table.high[lowest] > 0).any() or "true_negative" in options):
        return with_zeros
    return {"truncated": Truncated(), **with_zeros}


def _like(kind: Specification, options: Mapping[str, Any]) -> Specification:
    """With the user's options, but for those on the true negatives if it is to have none."""
    own = {it.name for it in fields(kind)} - ({"true_negative"} if kind.name != INFLATED else set())
    return replace(kind, **{name: it for name, it in options.items() if name in own})


def _alternative(main: Model[Any, Any], chosen: Specification | str) -> Model[Any, Any]:
    """A text is another family for the main model. A prior goes to each model that has it."""
    if isinstance(chosen, str):
        size = len(main.table.groups)
        if isinstance(main.table, Hosts):
            assert isinstance(main, LinearModel)
            size = len(main.system.predictors[0].hosts)
        if chosen == "sichel" and size > _MOST_FOR_MIXTURES:
            what = "distinct hosts" if isinstance(main.table, Hosts) else "groups"
            raise InputError(
                f"With {size:,} {what} it is slow. `fit --family sichel` would fit it."
            )
        chosen = replace(main.specification, family=chosen)
    plain = replace(chosen, priors={})
    table = accept(plain, main.table).table
    own = model_of(plain, table).defaults
    priors = {name: it for name, it in chosen.priors.items() if name in own}
    return accept(replace(chosen, priors=priors), table)
