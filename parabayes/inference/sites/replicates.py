"""Whether each site lies on the curve: its positives against replicates with the same total."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from parabayes._types import Draws, Floats
from parabayes.inference.analysis import Replicates, Statistic, against_replicates
from parabayes.inference.counts.leave_out import population
from parabayes.inference.draws import thinned
from parabayes.models.counts.design import Parameters
from parabayes.models.sites.law import draw_positives, expected_positives, log_tail_bound
from parabayes.models.sites.likelihood import SiteLikelihood

_VALUES, _LEAST_DRAWS = 500_000, 400
_NODES = np.linspace(-7, 7, 57)


def fresh(
    likelihood: SiteLikelihood, draws: Draws, rng: np.random.Generator, *, means: bool = False
) -> Parameters:
    """For the counts as they were taken, with each site's own scatter of k drawn afresh, and
    perhaps its mean. A k that was fitted to the site would explain whatever it showed."""
    (log_mean, shapes, _), laws = likelihood.from_draws(draws), population(likelihood, draws)
    if "k" in laws:
        centre, spread = laws["k"]
        shapes = (np.exp(centre + spread[:, None] * rng.normal(size=log_mean.shape)),)
    if means and "location" in laws:
        centre, spread = laws["location"]
        shift = rng.normal(centre[:, None], spread[:, None], log_mean.shape) - log_mean
        log_mean = log_mean + shift
        if "k_slope" in draws:
            shapes = (shapes[0] * np.exp(draws["k_slope"][:, None] * shift),)
    return likelihood.design.in_cells(Parameters(log_mean, shapes))


def replicates(
    likelihood: SiteLikelihood, draws: Draws, interval: float, rng: np.random.Generator
) -> Replicates:
    sites, n, t = likelihood.sites, likelihood.design.hosts, likelihood.totals
    (k,) = fresh(likelihood, thinned(draws, max(_VALUES // len(n), _LEAST_DRAWS)), rng).shapes
    drawn, seen = draw_positives(n, t, k, rng), sites.positive.astype(float)
    # Against the curve, and not against each draw's own scatter about it.
    expected = expected_positives(n, t, k)
    curve = expected.mean(axis=0) + 0 * expected if likelihood.sharing.scatters else expected
    ours, theirs = (_angle(it, n) - _angle(curve, n) for it in (seen, drawn))
    scale = np.where(theirs.std(axis=0) > 0, theirs.std(axis=0), np.inf).clip(min=0.3)
    ours, theirs = ours / scale, theirs / scale
    pooled = [Statistic("positives", float(seen.sum()), drawn.sum(axis=1))]
    if len(n) > 1:
        pooled.append(Statistic("scatter", (ours**2).sum(axis=1), (theirs**2).sum(axis=1)))
    if (t > 1).sum() > 2:
        place = np.log(np.maximum(t, 1) / likelihood.exposure)
        place = (t > 1) * (place - place[t > 1].mean())
        pooled.append(Statistic("k_trend", ours @ place, theirs @ place))
    single = [
        Statistic("positives", float(seen[at]), drawn[:, at], group)
        for at, group in enumerate(sites.groups)
    ]
    for at, it in enumerate(single):
        if not it.beyond:
            step = np.sign(seen[at] - drawn[0, at])
            single[at] = replace(it, tail=_far_tail(seen[at], n[at], t[at], k[:, at], step))
    frame = pd.DataFrame({"group": sites.groups, "observed": seen, "expected": expected.mean(0)})
    found = against_replicates(pooled + single, frame, drawn.astype(np.int64), interval, rng)
    note = (
        "Each site's positives are set against replicates with the same total. A scatter that is "
        "flagged calls for --k hierarchical, and a slope for --k trend."
    )
    return replace(found, notes=(note,))


def _angle(positives: Floats, n: Floats) -> Floats:
    """Anscombe's, whose sd is 1 for a binomial."""
    return np.asarray(2 * np.sqrt(n + 0.5) * np.arcsin(np.sqrt((positives + 3 / 8) / (n + 3 / 4))))


def _far_tail(j: float, n: float, t: float, k: Floats, step: float) -> float:
    """Past the last replicate, with log k taken to be normal."""
    log_k = np.log(k.clip(1e-300, 1e300))
    bounds = log_tail_bound(
        j, n, t, np.exp((log_k.mean() + log_k.std() * _NODES).clip(max=700)), step
    )
    return float(np.exp(logsumexp(bounds, b=softmax(-(_NODES**2) / 2))))
