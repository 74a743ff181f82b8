"""Replicate surveys, at each site's own school prevalence and with its scatter drawn afresh."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from parabayes._types import Draws, Floats, Ints
from parabayes.data.prevalence.by_age import AGES, OTHERS, SCHOOL, ByAge, label
from parabayes.inference.analysis import Replicates, Statistic, against_replicates
from parabayes.inference.prevalence.curves import Curves, all_ages
from parabayes.models.prevalence.forms import Form

_PLAIN = ("positives", "zeros")
"""The statistics that do not depend on the parameters."""


def draw_positives(form: Form, table: ByAge, draws: Draws, rng: np.random.Generator) -> Ints:
    """Draws × rows × age groups."""
    logit = draws["school_logit"]
    others = Curves.of(form, draws, table.species_of).place(logit, rng)
    return np.asarray(rng.binomial(table.examined, all_ages(logit, others)))


def replicate(
    form: Form, table: ByAge, draws: Draws, interval: float, rng: np.random.Generator
) -> Replicates:
    logit, seen = draws["school_logit"], table.examined > 0
    mean = all_ages(logit, Curves.of(form, draws, table.species_of).mean(logit))
    replicated = draw_positives(form, table, draws, rng)
    surveys = (np.broadcast_to(table.positive, replicated.shape), replicated)
    figures = (_figures(table, it, mean, logit) for it in surveys)
    statistics = [
        Statistic(name, observed[0] if name in _PLAIN else observed, again, group, keys)
        for (name, group, keys, observed), (*_, again) in zip(*figures, strict=True)
    ]

    row, age = np.nonzero(seen)
    expected = pd.DataFrame(
        {
            "group": np.array(table.sites)[table.site_of[row]],
            "species": [label(table.species[it]) for it in table.species_of[row]],
            "age_group": np.array(AGES)[age],
            "observed": table.positive[seen],
            "expected": (table.examined * mean.mean(axis=0))[seen],
        }
    )
    return against_replicates(statistics, expected, replicated[:, seen], interval, rng)


def _figures(
    table: ByAge, positive: Ints, mean: Floats, logit: Floats
) -> Iterator[tuple[str, str | None, dict[str, str | None], Floats]]:
    """Each statistic's name, site and keys, and its value at each draw."""
    n = table.examined
    # Freeman and Tukey's residuals for a proportion, which have a variance near 1 even at zero.
    residual = np.sqrt(n) * (_angle(positive, n) - _angle(n * mean, n))
    for at, species in enumerate(map(label, table.species)):
        own = table.species_of == at
        for age, name in enumerate(AGES):
            rows, keys = own & (n[:, age] > 0), {"species": species, "age_group": name}
            if rows.any():
                yield "discrepancy", None, keys, (residual[:, rows, age] ** 2).sum(axis=1)
                yield "positives", None, keys, positive[:, rows, age].sum(axis=1).astype(float)
                yield "zeros", None, keys, (positive[:, rows, age] == 0).sum(axis=1).astype(float)
            if age != SCHOOL and rows.sum() > 2:
                yield (
                    "curvature",
                    None,
                    keys,
                    (residual[:, rows, age] * _bend(logit[:, rows])).sum(1),
                )
        if (both := own & (n[:, OTHERS] > 0).all(axis=1)).any():
            products = residual[:, both][..., OTHERS].prod(axis=-1)
            yield "age_correlation", None, {"species": species}, products.mean(axis=1)
    squares = (residual**2).sum(axis=-1)
    for at, site in enumerate(table.sites):
        yield "discrepancy", site, {}, squares[:, table.site_of == at].sum(axis=1)


def _angle(positive: Floats | Ints, examined: Ints) -> Floats:
    share = np.stack([positive, positive + 1]) / (examined + 1)
    return np.asarray(np.arcsin(np.sqrt(share)).sum(axis=0))


def _bend(logit: Floats) -> Floats:
    """A contrast of the sites at both ends of the range of school prevalence with those between."""
    rank = logit.argsort(axis=1).argsort(axis=1)
    square = (rank / (rank.shape[1] - 1) - 0.5) ** 2
    return np.asarray(square - square.mean(axis=1, keepdims=True))
