"""A survey as a model's observed variables."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from parabayes._types import Tensor
from parabayes.models.backend import padded, take
from parabayes.models.counts.design import Parameters
from parabayes.models.counts.likelihood import Likelihood
from parabayes.models.families.family import Terms
from parabayes.models.kernels.classes import Classes


def observe(likelihood: Likelihood, parameters: Parameters) -> None:
    """Add `frequency`, cells × classes, to the open model, and any printed totals.

    Its draws are multinomial. Its log density is that of the cell's hosts, so it lacks the
    multinomial coefficient, which is a constant.
    """
    design, model = likelihood.design, pm.modelcontext(None)
    classes, cells = design.classes, design.in_cells(parameters)
    index = padded(classes.cell, classes.cells)
    frequency = np.r_[classes.weight, 0].astype(np.int64)[index]
    names = np.array(design.groups, object)[design.group]
    if len(names) > len(design.groups):
        names = names + [f", volume {it:.15g}" for it in design.volume]
    model.add_coords({"cell": list(names), "class": range(index.shape[1])})

    def unpack(given: tuple[Tensor, ...]) -> Parameters:
        shapes = given[1 : 1 + len(cells.shapes)]
        return Parameters(given[0], shapes, given[-1] if design.zeros == "inflated" else None)

    one_each = Terms(design.family, Classes.one_each(len(classes.low), classes.low, classes.high))

    def logs(given: tuple[Tensor, ...]) -> Tensor:
        each = unpack(given).take(classes.cell)
        own = one_each.total(design.family.parameters(each.log_mean, each.shapes))
        return take(
            pt.concatenate([design.treat_zeros(own, unpack(given), classes), [-np.inf]]), index
        )

    def dist(*given: Any) -> Tensor:
        chances = pt.exp(logs(given[:-1]))
        chances /= chances.sum(axis=1, keepdims=True)
        hosts, rng = design.hosts.astype(np.int64), pt.random.shared_rng(seed=None)
        return pt.random.multinomial(hosts, chances, rng=rng, return_next_rng=True)[1]

    def logp(value: Tensor, *given: Tensor) -> Tensor:
        if np.array_equal(getattr(value, "data", None), frequency):  # type: ignore[arg-type]
            return design.log_likelihood(unpack(given))
        return pt.where(value > 0, value * logs(given), 0).sum(axis=-1)

    given = [cells.log_mean, *cells.shapes, cells.true_negative]
    given = [pt.broadcast_to(it, (classes.cells,)) for it in given if it is not None]
    pm.CustomDist(
        "frequency",
        *given,
        dist=dist,
        logp=logp,
        signature=",".join(["()"] * len(given)) + "->(n)",
        dtype="int64",
        observed=frequency,
        dims=("cell", "class"),
    )
    if means := likelihood.means:
        model.add_coord("printed", list(names[means.cells]))
        pm.Gamma("printed_total", *means.gamma(cells), observed=means.totals, dims="printed")
