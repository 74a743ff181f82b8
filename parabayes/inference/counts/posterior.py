"""The figures of a count model's posterior."""

from collections.abc import Iterator, Sequence

import numpy as np

from parabayes._types import Draws, Floats
from parabayes.inference.counts import derived
from parabayes.inference.draws import normal_points
from parabayes.inference.jobs.threads import in_threads, slices
from parabayes.inference.results import Quantity, unstable
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Shape

_SHARES = ("detection", "true_negative", "true_prevalence", "zero_is_carrier", "w")
_HEADLINES = ("detection", "true_negative")


def quantities(likelihood: Likelihood, draws: Draws, *, flat: bool | None = None) -> list[Quantity]:
    """To report them, say whether the likelihood is `flat`, and so leaves the carriers missed
    without a bound. Those are then drawn too."""
    design = likelihood.design
    figures, totals = _figures(likelihood, draws, drawn=flat is not None)
    missed = figures.pop("drawn", None)
    outcomes = (
        {}
        if missed is None
        else dict(zip([None, *design.groups], [missed.sum(axis=0), *missed], strict=True))
    )

    def figure(name: str, values: Floats, group: str | None, headline: bool) -> Quantity:
        median = name not in _SHARES and (unstable(values) or (bool(flat) and name == "missed"))
        people = outcomes.get(group) if name == "missed" else None
        return Quantity(name, values, group, median=median, headline=headline, outcomes=people)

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
    leading = "positive_mean" if likelihood.location == "excess" else "mean"
    for name, values in figures.items():
        found += [
            figure(name, values[at], group, name == leading and at == 0)
            for at, group in enumerate(design.groups)
        ]
    return found


def _figures(
    likelihood: Likelihood, draws: Draws, *, drawn: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each group's figures, as groups × draws, and the pooled ones."""
    design, sharing, size = likelihood.design, likelihood.sharing, len(draws[likelihood.location])

    def block(rows: slice) -> tuple[dict[str, Floats], dict[str, Floats]]:
        parameters = likelihood.from_draws({name: it[rows] for name, it in draws.items()})
        own = derived.by_group(design, parameters)
        if sharing.scatters or sharing.mode in ("trend", "separate"):
            names = (it.name for it in design.family.shapes)
            own = dict(zip(names, parameters.shapes, strict=True)) | own
        if drawn and "missed" in own:
            # A run's summary is a function of the run alone, so this seed is fixed.
            cells, rng = design.in_cells(parameters), np.random.default_rng(rows.start)
            own["drawn"] = design.by_group(derived.drawn_carriers(design, cells, rng)[1])
        return own, derived.pooled(design, own)

    blocks, figures, totals = (
        slices(size, 4 * len(design.group)),
        dict[str, Floats](),
        dict[str, Floats](),
    )
    with np.errstate(all="ignore"):  # draws from a prior can be extreme
        for rows, found in zip(blocks, in_threads(block, blocks, "summarising"), strict=True):
            for whole, part in zip((figures, totals), found, strict=True):
                for name, values in part.items():
                    if name not in whole:
                        whole[name] = np.empty((*values.shape[1:], size))
                    whole[name][..., rows] = values.T
    return figures, totals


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
