"""The likelihood of a group that the model has not seen: its own effects are integrated over."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from parabayes._types import Draws, Floats
from parabayes.inference.draws import normal_points
from parabayes.inference.jobs.threads import in_threads

type Population = Mapping[str, tuple[Floats, Floats]]
"""For each parameter that a group has to itself, on the scale where it is normal: the centre and
the sd that it is drawn from, as draws × groups or one for each draw."""

_WIDER = 1.5


def integrated(
    log_likelihood: Callable[[Draws], Floats], values: Draws, laws: Population, nodes: int = 12
) -> Floats:
    """Draws × groups. `values` are the draws of each group's parameters, and `log_likelihood`
    takes others for those that have `laws`.

    The integral is by importance sampling on fixed, evenly spread nodes. Most follow a normal fit
    to the group's posterior given the shared parameters, which serves where its data are strong.
    The rest follow the population, which serves where they are weak.
    """
    own = np.stack([values[name] for name in laws], axis=-1)
    centre, sd = (
        np.stack([np.broadcast_to(law[j].T, own.shape[1::-1]).T for law in laws.values()], axis=-1)
        for j in (0, 1)
    )
    shared = [it.mean(axis=1) for name, it in values.items() if name not in laws]
    fitted, factor = _regress(
        own, np.column_stack([np.ones(len(own)), *shared, centre.mean(axis=1)])
    )
    size = nodes * (1, 4, 8, 16)[len(laws) - 1]
    from_fit, from_law = normal_points(size, len(laws)), normal_points(size // 3, len(laws))
    sd = sd.clip(1e-100, 1e100)
    inverse, log_sd = np.linalg.inv(factor), np.log(sd).sum(axis=-1)
    log_width = np.linalg.slogdet(inverse)[1] + np.log(len(from_fit))

    def term(at: int) -> Floats:
        point = fitted + factor @ from_fit[at] if at >= 0 else centre + sd * from_law[at]
        law = -_squares((point - centre) / sd) / 2 - log_sd
        apart = point - fitted
        standard = sum(inverse[..., j] * apart[..., j, None] for j in range(len(laws)))
        odds = np.exp(np.minimum(log_width - _squares(standard) / 2 - law, 700))
        found = log_likelihood(dict(zip(laws, np.moveaxis(point, -1, 0), strict=True)))
        return np.asarray(np.fmax(found, -np.inf) - np.log(odds + len(from_law)))

    with np.errstate(all="ignore"):  # a node far out may be impossible
        return np.asarray(
            reduce(
                np.logaddexp, in_threads(term, range(-len(from_law), len(from_fit)), "new groups")
            )
        )


def _squares(values: Any) -> Floats:
    return np.asarray(sum(it * it for it in np.moveaxis(values, -1, 0)))


def _regress(own: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """Fitted values, and for each group a widened Cholesky factor of the residuals' covariance."""
    own, shared = (np.clip(np.nan_to_num(it), -700, 700) for it in (own, shared))  # vague priors
    coefficients = np.linalg.lstsq(shared, own.reshape(len(own), -1))[0]
    fitted = (shared @ coefficients).reshape(own.shape)
    spread = np.einsum("dgi,dgj->gij", own - fitted, own - fitted) / len(own)
    return fitted, _WIDER * np.linalg.cholesky(spread + 1e-10 * np.eye(own.shape[-1]))
