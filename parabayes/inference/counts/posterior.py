"""The figures of a count model's posterior."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from parabayes._types import Draws, Floats
from parabayes.inference.counts import derived
from parabayes.inference.draws import normal_points
from parabayes.inference.results import Quantity
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape

_SHARES = ("detection", "true_negative", "true_prevalence", "zero_is_carrier", "w")
_HEADLINES = ("detection", "true_negative")


def unstable(draws: Floats) -> bool:
    """Whether positive draws are so skewed that their mean describes a few of them."""
    if not np.isfinite(draws).all():
        return True
    return bool(draws.min() >= 0 and draws.std() > 1.5 * draws.mean())


def quantities(likelihood: Likelihood, draws: Draws, *, flat: bool = False) -> list[Quantity]:
    """`flat` says that the likelihood does not bound the carriers missed."""
    design, parameters = likelihood.design, likelihood.from_draws(draws)
    with np.errstate(all="ignore"):  # draws from a prior can be extreme
        figures = derived.by_group(design, parameters)
        totals = derived.pooled(design, figures)

    def figure(name: str, values: Floats, group: str | None, headline: bool) -> Quantity:
        median = name not in _SHARES and (unstable(values) or (flat and name == "missed"))
        return Quantity(name, values, group, median=median, headline=headline)

    found = [it for shape in design.family.shapes for it in _shape(likelihood, shape, draws)]
    found += [figure(name, values, None, name in _HEADLINES) for name, values in totals.items()]
    found += [
        Quantity(name, draws[name])
        for name in ("true_negative_median", "true_negative_spread")
        if name in draws
    ]
    if likelihood.pooled and f"{likelihood.location}_spread" in draws:
        spread = draws[f"{likelihood.location}_spread"]
        found.append(
            Quantity(
                f"{likelihood.location}_spread",
                spread,
                note="sd of its log",
                headline=True,
                nuisance=True,
            )
        )
    if likelihood.sharing.scatters or likelihood.sharing.mode in ("trend", "separate"):
        shapes = zip(design.family.shapes, parameters.shapes, strict=True)
        figures = {shape.name: values for shape, values in shapes} | figures
    leading = "positive_mean" if likelihood.location == "excess" else "mean"
    for name, values in figures.items():
        found += [
            figure(name, values[:, at], group, name == leading and at == 0)
            for at, group in enumerate(design.groups)
        ]
    return found


def _shape(likelihood: Likelihood, shape: Shape, draws: Draws) -> Iterator[Quantity]:
    name, sharing = shape.name, likelihood.sharing
    values = draws[name]
    if sharing.mode == "by":
        for at, level in enumerate(sharing.levels):
            keys = {"level": level}
            yield Quantity(
                name, values[:, at], keys=keys, median=unstable(values[:, at]), headline=True
            )
        for at, level in enumerate(sharing.levels[1:], 1):
            keys, note = {"level": level}, f"against {sharing.levels[0]}"
            kind = "ratio" if shape.positive else "difference"
            contrast = (np.divide if shape.positive else np.subtract)(values[:, at], values[:, 0])
            yield Quantity(f"{name}_{kind}", contrast, None, keys, note, unstable(contrast), True)
            note = f"probability: below {sharing.levels[0]}"
            yield Quantity(f"{name}_lower", values[:, at] < values[:, 0], keys=keys, note=note)
    elif values.size == len(values):
        values = values.ravel()
        notes = {"hierarchical": "the population's median", "trend": "at the centre of the trend"}
        yield Quantity(
            name, values, note=notes.get(sharing.mode, ""), median=unstable(values), headline=True
        )
    if sharing.mode == "trend":
        slope = draws[f"{name}_slope"]
        yield Quantity(f"{name}_slope", slope, headline=True)
        yield Quantity(f"{name}_slope_positive", slope > 0, note="probability")
    if sharing.scatters:
        spread, scale = draws[f"{name}_spread"], f"log {name}" if shape.positive else name
        note, nuisance = f"sd of {scale} between groups", sharing.mode != "hierarchical"
        yield Quantity(f"{name}_spread", spread, note=note, headline=True, nuisance=nuisance)
    if sharing.mode == "hierarchical":
        shift = spread * normal_points(len(spread), 2)[:, 1]
        new = values * np.exp(shift) if shape.positive else values + shift
        yield Quantity(f"{name}_new", new, note="in a new group", median=unstable(new))


def with_those_missed(
    found: list[Quantity], likelihood: Likelihood, draws: Draws
) -> list[Quantity]:
    """The same, with the interval of `missed` made one for the carriers who were in fact missed."""
    design = likelihood.design
    if not any(it.name == "missed" for it in found):
        return found
    # A run's summary is a function of the run alone, so this seed is fixed.
    cells, rng = design.in_cells(likelihood.from_draws(draws)), np.random.default_rng(0)
    with np.errstate(all="ignore"):  # toward k = 0 they are countless
        missed = design.by_group(derived.drawn_carriers(design, cells, rng)[1])
    outcomes = dict(zip([None, *design.groups], [missed.sum(axis=1), *missed.T], strict=True))
    return [replace(it, outcomes=outcomes[it.group]) if it.name == "missed" else it for it in found]


def above(found: Sequence[Quantity], limit: float) -> list[Quantity]:
    """The probability that each k exceeds the limit."""
    return [
        Quantity(
            f"{it.name}_above", it.draws > limit, it.group, it.keys, f"probability: above {limit:g}"
        )
        for it in found
        if it.name in ("k", "k_new")
    ]


def concentration(likelihood: Likelihood, parameters: Parameters, at: Floats) -> Floats:
    """h(m), as draws × groups × concentrations per unit volume."""
    family = likelihood.design.family
    assert family.concentration is not None
    log_mean, shapes, _ = parameters.at((..., None))
    return family.concentration(at, np.exp(log_mean), *(shapes or family.fixed))
