"""The log-probability of all a host's slides, with its own level and its samples' integrated out.

Both integrals are by the trapezoid rule in the log level, on grids that all hosts share. The grids
serve hosts whose likelihood is at most so far below its possible peak. The few that prove to be
further out, such as one with 0 on Monday and 3,000 on Tuesday, are done again on finer ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from parabayes._types import Floats, Ints
from parabayes.models.kernels.compiled import entry, inner, vectorised
from parabayes.models.kernels.grids import gamma_reach, gamma_weights, grid, lognormal_weights
from parabayes.models.kernels.sample_levels import Curves, Kinds, extent, of_samples, of_slides
from parabayes.models.kernels.simd import exp
from parabayes.models.kernels.special import LARGE, digamma_rest, log_rising_rest

MEAN, HOST, SAMPLE, SLIDE, NEGATIVE = range(5)
"""The rows of parameters: the logs of the mean, of k or σ, of k_sample and of k_slide, and the
logit of the true negatives. An infinite k_sample or k_slide, or a logit of −∞, is no such level."""

NARROWEST = 1e6
"""A level that varies less than a gamma of this k is taken to vary so much."""

_POISSON = 1e30
_SHORTFALLS = (14.0, 40.0, 160.0, 640.0)
"""Of a host's log-likelihood, for each round. Past the last, floats run out, and it is −∞."""
_DIGITS = 17.0
"""The log of how much smaller than the likelihood is whatever is left out."""
_BEND = 1.0
"""The curvature that each unit of shortfall may bring."""


class Hosts(NamedTuple):
    starts: Ints
    """Where each cell's samples begin, and where the last one's end."""
    samples: Ints
    """The kind of each."""
    lognormal: bool


@entry
def log_hosts(
    parameters: Floats,
    out: Floats,
    each: Floats,
    starts: Ints,
    samples: Ints,
    slides: Ints,
    counts: Floats,
    kind_starts: Ints,
    parts: Ints,
    volumes: Floats,
    constants: Floats,
    lognormal: Ints,
) -> None:
    """For each cell, one host's log-probability and then its derivatives by each parameter.

    `starts` has a row for `samples` and one for `slides`, which are positions in `counts`.
    """
    hosts, kinds = Hosts(starts[0], samples, lognormal[0] > 0), Kinds(kind_starts, parts, volumes)
    out[0], out[1:], first = -math.inf, 0.0, 0
    for end in range(1, parameters.shape[1] + 1):
        by_sample, by_slide = parameters[SAMPLE, first], parameters[SLIDE, first]
        more = end < parameters.shape[1]
        if more and parameters[SAMPLE, end] == by_sample and parameters[SLIDE, end] == by_slide:
            continue
        k_sample = math.inf if by_sample == math.inf else min(math.exp(by_sample), NARROWEST)
        k_slide, left = min(math.exp(by_slide), _POISSON), np.arange(first, end)
        left = left[np.isfinite(parameters[MEAN, first:end] + parameters[HOST, first:end])]
        if not (k_sample > 0 and k_slide > 0):
            first = end
            continue
        for shortfall in _SHORTFALLS:
            if len(left):
                left = _round(parameters, out, left, hosts, kinds, k_sample, k_slide, shortfall)
        factors = _factors(counts, k_slide)
        for cell in range(first, end):
            value, slope, empty = out[0, cell] + constants[cell], out[1 + SLIDE, cell], True
            for at in range(starts[1, cell], starts[1, cell + 1]):
                value, slope = value + factors[0, slides[at]], slope + factors[1, slides[at]]
                empty = empty and counts[slides[at]] == 0
            out[0, cell], out[1 + SLIDE, cell] = value, slope if k_slide < _POISSON else 0.0
            if k_sample >= NARROWEST:
                out[1 + SAMPLE, cell] = 0.0
        first = end
    _add_negatives(parameters, out, hosts, kinds)


@inner
def _factors(counts: Floats, k: float) -> Floats:
    """Rows of log Γ(k + x)/(Γ(k) k^x), and of its derivative by log k."""
    found = np.zeros((2, len(counts)))
    log_gamma, log_k, rest = math.lgamma(k), math.log(k), digamma_rest(k)
    for at, x in enumerate(counts):
        if x and k < _POISSON:
            small = k < LARGE
            value = math.lgamma(k + x) - log_gamma - x * log_k if small else log_rising_rest(k, x)
            found[0, at] = value
            found[1, at] = k * (math.log1p(x / k) + digamma_rest(k + x) - rest) - x
    return found


@inner
def _add_negatives(parameters: Floats, out: Floats, hosts: Hosts, kinds: Kinds) -> None:
    last = log_carrier = share = math.nan
    for cell in range(parameters.shape[1]):
        logit = parameters[NEGATIVE, cell]
        if logit == -math.inf:
            continue
        if logit != last:
            last = logit
            log_carrier = -np.logaddexp(0.0, logit)
            share = math.exp(logit + log_carrier)
        total = 0
        for at in range(hosts.starts[cell], hosts.starts[cell + 1]):
            total += extent(kinds, hosts.samples[at])[2]
        value = out[0, cell] if total else np.logaddexp(out[0, cell], logit)
        carrier = 1.0 if total else math.exp(out[0, cell] - value)
        for row in range(1, 1 + NEGATIVE):
            out[row, cell] *= carrier
        out[0, cell], out[1 + NEGATIVE, cell] = value + log_carrier, 1 - carrier - share


@inner
def _shape(linked: float, lognormal: bool) -> float:
    return max(math.exp(linked), NARROWEST**-0.5) if lognormal else min(math.exp(linked), NARROWEST)


@inner
def _reach(parameters: Floats, cells: Ints, lognormal: bool, depth: float) -> tuple[float, ...]:
    """The logs between which the hosts' levels lie, and the greatest curvature of their laws."""
    low, high, bend = math.inf, -math.inf, 0.0
    last = below = above = math.nan
    for cell in cells:
        if parameters[HOST, cell] != last:
            last = parameters[HOST, cell]
            shape = _shape(last, lognormal)
            if lognormal:
                far = math.sqrt(2 * depth) * shape
                below, above = -far - shape**2 / 2, far - shape**2 / 2
            else:
                below, above = gamma_reach(shape, depth)
            bend = max(bend, shape**-2 if lognormal else shape)
        low = min(low, parameters[MEAN, cell] + below)
        high = max(high, parameters[MEAN, cell] + above)
    return low, high, bend


@inner
def _round(
    parameters: Floats,
    out: Floats,
    cells: Ints,
    hosts: Hosts,
    kinds: Kinds,
    k_sample: float,
    k_slide: float,
    shortfall: float,
) -> Ints:
    """Fill in the cells that fall no further short than this, and return the rest."""
    wanted, samples = np.zeros(len(kinds.starts) - 1, np.bool_), 1
    for cell in cells:
        samples = max(samples, hosts.starts[cell + 1] - hosts.starts[cell])
        for at in range(hosts.starts[cell], hosts.starts[cell + 1]):
            wanted[hosts.samples[at]] = True
    extents, slides, volume, peak = np.zeros((len(wanted), 2)), 1, 0.0, 0.0
    for kind in range(len(wanted)):
        if not wanted[kind]:
            continue
        own_slides, extents[kind, 0], extents[kind, 1] = extent(kinds, kind)
        slides, volume = max(slides, own_slides), max(volume, extents[kind, 0])
        for at in range(kinds.starts[kind], kinds.starts[kind + 1]):
            part_volume = kinds.parts[at, 1] * kinds.volumes[kinds.parts[at, 0]]
            peak = max(peak, kinds.parts[at, 2] / part_volume)

    # Each further sample falls a little short by chance, and that bends nothing.
    allowed = min(shortfall + samples - 1, _SHORTFALLS[-1])
    depth, bend, least = allowed + _DIGITS, _BEND * shortfall, kinds.volumes.min()
    low, high, host_bend = _reach(parameters, cells, hosts.lognormal, depth)
    # Next to no positive host lies below this, and an empty one has a closed form for what does.
    floor = math.log(min(k_slide, k_sample, 1.0) / (samples * volume))
    floor = max(min(floor, parameters[MEAN][cells].min()) - _DIGITS, -690.0)
    low = max(low, -690.0) if hosts.lognormal else max(low, floor)
    by_slides, by_counts = 1 / (slides * k_slide), 1 / volume
    counts = peak, k_slide / least, depth / least
    if k_sample == math.inf:
        bends = bend + host_bend, by_slides / samples, by_counts / samples
        inner_nodes = nodes = grid(low, high, bends, counts)
    else:
        below, above = gamma_reach(k_sample, depth)
        bends = bend + k_sample, by_slides, by_counts
        inner_nodes = grid(max(low + below, floor), high + above, bends, counts)
        if not inner_nodes.size:
            return cells[:0]
        bends = bend + host_bend, (by_slides + 1 / k_sample) / samples, by_counts / samples
        nodes = grid(low, min(high, inner_nodes[0, -1] - below), bends, (0.0, 1.0, math.inf))
    if not nodes.size:
        return cells[:0]
    curves = of_slides(kinds, wanted, inner_nodes, k_slide, depth)
    if k_sample < math.inf:
        curves = of_samples(kinds, curves, inner_nodes, nodes, k_sample, depth)
    return _integrate(parameters, out, cells, hosts, extents, curves, nodes, allowed)


@vectorised
def _integrate(
    parameters: Floats,
    out: Floats,
    cells: Ints,
    hosts: Hosts,
    extents: Floats,
    curves: Curves,
    nodes: Floats,
    allowed: float,
) -> Ints:
    """Average the product of each host's curves over the law of its level."""
    law, product = np.empty_like(nodes), np.empty_like(nodes)
    bands, values, left, size = curves.bands, curves.values, np.empty_like(cells), 0
    log_mean = linked = shape = least = math.nan
    for cell in cells:
        if parameters[MEAN, cell] != log_mean or parameters[HOST, cell] != linked:
            log_mean, linked = parameters[MEAN, cell], parameters[HOST, cell]
            shape = _shape(linked, hosts.lognormal)
            if hosts.lognormal:
                peak = lognormal_weights(nodes, log_mean, shape, law)
            else:
                peak = gamma_weights(nodes, log_mean, shape, law)
            least = math.exp(max(min(peak, 0.0) - allowed, -690.0))
        low, high, log_scale, volume, total = 0, nodes.shape[1], 0.0, 0.0, 0.0
        first, last = hosts.starts[cell], hosts.starts[cell + 1] - 1
        for at in range(first, last + 1):
            kind = hosts.samples[at]
            low, high = max(low, bands[kind, 0]), min(high, bands[kind, 1])
            log_scale += curves.log_scales[kind]
            volume, total = volume + extents[kind, 0], total + extents[kind, 1]
        start, count = uint64(low), uint64(max(high - low, 0))
        for at in range(first, last + 1):
            own = uint64(low + bands[hosts.samples[at], 2])
            if at == first:
                for i in range(count):
                    weight = law[0, start + i]
                    product[0, i] = weight * values[0, own + i]
                    product[1, i] = weight * values[1, own + i]
                    product[2, i] = weight * values[2, own + i]
                continue
            for i in range(count):
                before, factor = product[0, i], values[0, own + i]
                product[0, i] = before * factor
                product[1, i] = product[1, i] * factor + before * values[1, own + i]
                product[2, i] = product[2, i] * factor + before * values[2, own + i]
        value = by_mean = by_host = by_sample = by_slide = 0.0
        if not total and not hosts.lognormal:  # as for an empty sample
            for i in range(count):
                product[0, i] -= law[0, start + i] * exp(-volume * nodes[1, start + i])
            odds = math.exp(log_mean) * volume / shape
            fall = shape * math.log1p(odds)
            value = math.exp(-fall)
            by_mean = -value * shape * odds / (1 + odds)
            by_host = -by_mean - value * fall
        for i in range(count):
            value += product[0, i]
            by_mean += product[0, i] * law[1, start + i]
            by_host += product[0, i] * law[2, start + i]
            by_sample += product[1, i]
            by_slide += product[2, i]
        if not value > least:
            left[size], size = cell, size + 1
            continue
        held = shape <= NARROWEST**-0.5 if hosts.lognormal else shape >= NARROWEST
        out[0, cell] = math.log(value) + log_scale
        out[1 + MEAN, cell], out[1 + HOST, cell] = by_mean / value, 0.0 if held else by_host / value
        out[1 + SAMPLE, cell], out[1 + SLIDE, cell] = by_sample / value, by_slide / value
    return left[:size]
