"""The k that an ordinary negative binomial gives on repeated samples, to set beside the hosts'."""

from dataclasses import replace
from typing import Any

import numpy as np

from parabayes._numbers import figure
from parabayes._types import Floats, Ints
from parabayes.inference.linear.coefficients import add_unlinked
from parabayes.inference.linear.ml import fit_of
from parabayes.inference.results import Results
from parabayes.models.families.family import Terms
from parabayes.models.families.negative_binomial import NEGATIVE_BINOMIAL
from parabayes.models.kernels.classes import Classes
from parabayes.models.linear.formula import Formula
from parabayes.models.linear.predictor import distinct_rows
from parabayes.models.linear.system import System
from parabayes.models.repeated.model import RepeatedModel


def ordinary_rows(model: RepeatedModel, interval: float) -> Results:
    """With the model's own formula for the mean, one k, and no true negatives."""
    cells, table, results = model.cells, model.table, Results(interval)
    if len(table.count) == len(table.hosts):
        return results
    # A slide stands for its host, so each weighs one over the number that the host gave.
    share = 1 / np.bincount(table.host)[table.host]
    hosts, ones = np.arange(len(table.hosts)), np.ones(len(table.hosts))
    totals = [np.bincount(table.host, it) for it in (table.count, cells.volume)]
    fits: dict[str, tuple[Any, ...]] = {
        "k_one_slide": (
            "an ordinary NB of one slide a host",
            table.host,
            table.count,
            cells.volume,
            share,
        ),
        "k_host_total": ("an ordinary NB of each host's total", hosts, *totals, ones),
    }
    for name, (note, *counts) in fits.items():
        system = _system(model, *counts)
        found = fit_of(system).profiled(system.places[1].start, interval)
        add_unlinked(results, name, system.predictors[1], found, note)
    one, total = (figure(it["estimate"], digits=3) for it in results.rows)
    results.notes.append(
        f"An ordinary negative binomial gives k = {one} on one slide of each host, and {total} on "
        "each host's total. Both take variation within a host for variation between hosts."
    )
    return results


def _system(model: RepeatedModel, host: Ints, count: Any, volume: Floats, weight: Floats) -> System:
    cell, [shape] = model.cells.of_host[host], NEGATIVE_BINOMIAL.shapes
    first, alike = distinct_rows([cell, volume, count])
    classes = Classes.one_each(len(first), count[first], count[first])
    terms = Terms(NEGATIVE_BINOMIAL, replace(classes, weight=np.bincount(alike, weight)))
    cell, offset = cell[first], np.log(volume[first])

    def log_likelihood(linear: Floats) -> Floats:
        given = NEGATIVE_BINOMIAL.parameters(linear[0, cell] + offset, [np.exp(linear[1, cell])])
        return np.asarray(np.bincount(cell, terms.total(given)))

    mean, between = model.system.predictors[:2]
    k = replace(between, name=shape.name, default=shape.default, formula=Formula())
    return System((mean, k), log_likelihood, (model.system.crude[0], np.log(shape.start)))
