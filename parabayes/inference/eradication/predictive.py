"""Replicate series, and the ways in which a curve can fail to describe one."""

import numpy as np

from parabayes._types import Floats, Ints
from parabayes.data.eradication.series import Series, last_rows, site_totals
from parabayes.inference.analysis import Replicates, Statistic, against_replicates
from parabayes.inference.eradication.curves import Surveys

_BY_SITE = ("freeman_tukey", "last_positive")


def replicate(
    table: Series, elapsed: Floats, law: Surveys, interval: float, rng: np.random.Generator
) -> Replicates:
    drawn = law.draw(rng)
    observed, replicated = (figures(table, elapsed, law, it) for it in (table.positive, drawn))
    statistics = [
        Statistic(name, observed[name].sum(axis=-1), replicated[name].sum(axis=-1))
        for name in observed
    ]
    if len(table.sites) > 1:
        statistics += [
            Statistic(name, observed[name][..., at], replicated[name][:, at], site)
            for name in _BY_SITE
            for at, site in enumerate(table.sites)
        ]
    surveys = table.to_frame().rename(columns={"site": "group", "positive": "observed"})
    surveys["expected"] = law.mean.mean(axis=0)
    return against_replicates(statistics, surveys, drawn, interval, rng)


def figures(table: Series, elapsed: Floats, law: Surveys, positive: Ints) -> dict[str, Floats]:
    """Each site's share of each statistic, along the last axis.

    `bend` is high where a site's middle surveys lie above its curve and the outer ones below, as
    when a decline speeds up, which Moshkovsky's cannot. `autocorrelation` is high where
    successive surveys err on the same side.
    """
    residual = (positive - law.mean) / np.sqrt(law.variance + 0.25)
    follows = np.diff(table.site, prepend=-1) == 0
    terms = {
        "freeman_tukey": (np.sqrt(positive) - np.sqrt(law.mean)) ** 2,
        "bend": residual * _arch(table, elapsed),
        "autocorrelation": residual * np.roll(residual, 1, axis=-1) * follows,
        "last_positive": positive * (table.time == table.time[last_rows(table)][table.site]),
        "zeros": positive == 0,
    }
    return {name: site_totals(table, it) for name, it in terms.items()}


def _arch(table: Series, elapsed: Floats) -> Floats:
    """A parabola in time, highest in the middle of each site's curve, with a mean of zero."""
    along = elapsed / np.maximum(elapsed[last_rows(table)], 1e-300)[table.site]
    arch = 4 * along * (1 - along)
    return arch - (site_totals(table, arch) / np.bincount(table.site))[table.site]
