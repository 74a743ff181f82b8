"""Descriptions of the counts that need no model."""

from typing import Any

import numpy as np

from parabayes.inference.results import Results
from parabayes.models.counts.design import Design


def prevalence_rows(design: Design, interval: float) -> Results:
    results = Results(interval)
    hosts, positives = design.by_group(design.hosts), design.by_group(design.positives)
    shares = np.where(design.mixed, np.nan, positives / hosts)
    for group, share in zip(
        [None, *design.groups], [np.average(shares, weights=hosts), *shares], strict=True
    ):
        note = "a class holds both zeros and positives" if np.isnan(share) else ""
        results.add("prevalence", "observed", share, group=group, note=note)
    return results


def size_rows(design: Design, interval: float) -> Results:
    """How many hosts the model describes."""
    results, hosts = Results(interval), design.by_group(design.hosts)
    name = "positives" if design.zeros == "truncated" else "hosts"
    for group, size in zip([None, *design.groups], [hosts.sum(), *hosts], strict=True):
        results.add(name, "observed", size, group=group)
    return results


def index_rows(design: Design, interval: float) -> Results:
    """The variance-to-mean ratio, Poulin's (1993) D and the Hoover index, for each group."""
    results, classes = Results(interval), design.classes
    starts = classes.starts()[np.searchsorted(design.group, np.arange(len(design.groups) + 1))]
    several = np.bincount(design.group) > 1
    found: list[tuple[Any, ...]] = []
    for at in range(len(design.groups)):
        x, f = (it[starts[at] : starts[at + 1]] for it in (classes.low, classes.weight))
        n, total = f.sum(), f @ x
        if not design.exact[at] or several[at] or n < 2 or total == 0:
            found.append((np.nan,) * 3)
            continue
        mean = total / n
        # The sum, over hosts in order of their counts, of the parasites in it and those before it.
        running = f @ (np.cumsum(f * x) - x * (f - 1) / 2)
        ratio = f @ (x - mean) ** 2 / (n - 1) / mean
        found.append(
            (ratio, 1 - 2 * running / (total * (n + 1)), f @ np.abs(x - mean) / (2 * total))
        )
    note = "of the positives" if design.zeros == "truncated" else ""
    reason = "needs exact counts of one volume, from two or more hosts, not all 0"
    for name, values in zip(
        ("variance_to_mean", "poulin_d", "hoover"), np.transpose(found), strict=True
    ):
        if np.isnan(values).all():
            results.add(name, "observed", note=reason)
            continue
        for group, value in zip(design.groups, values, strict=True):
            results.add(
                name, "observed", value, group=group, note=reason if np.isnan(value) else note
            )
    return results
