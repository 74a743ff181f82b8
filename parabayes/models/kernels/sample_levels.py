"""The likelihood of a sample's slides, as a function of its own level and of its host's.

It depends on the slides through their number and total at each volume, so samples that agree in
these are of one kind and share a curve. No curve depends on a host's mean or k.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from parabayes._types import Bools, Floats, Ints
from parabayes.models.kernels.compiled import inlined, vectorised
from parabayes.models.kernels.grids import gamma_peak, gamma_reach
from parabayes.models.kernels.simd import exp, log1p

_BLOCK = 4
"""So many of a sample's nodes are added to a host's curve at once, to spare loads and stores."""


class Kinds(NamedTuple):
    """The kinds of sample. A part of one is its slides of one volume."""

    starts: Ints
    """Where each kind's parts begin, and where the last one's end."""
    parts: Ints
    """Rows of the volume's position, the slides and their total."""
    volumes: Floats


class Curves(NamedTuple):
    """Each kind's likelihood over the band of nodes where it is not negligible."""

    bands: Ints
    """For each kind: its first node, its end, and what to add to a node to find it in `values`."""
    values: Floats
    """Rows of the likelihood, and of its derivatives by log k_sample and by log k_slide."""
    log_scales: Floats
    """What each was divided by, to peak near 1."""


@inlined
def extent(kinds: Kinds, kind: int) -> tuple[int, float, int]:
    """A kind's slides, their volume and their total."""
    slides, volume, total = 0, 0.0, 0
    for at in range(kinds.starts[kind], kinds.starts[kind + 1]):
        slides += kinds.parts[at, 1]
        volume += kinds.parts[at, 1] * kinds.volumes[kinds.parts[at, 0]]
        total += kinds.parts[at, 2]
    return slides, volume, total


@vectorised
def of_slides(kinds: Kinds, wanted: Bools, nodes: Floats, k: float, depth: float) -> Curves:
    """By the sample's own level, less the factors that are free of it. Bands are whole blocks."""
    size, parts = nodes.shape[1], kinds.parts
    logs, shares = np.empty((len(kinds.volumes), size)), np.empty((len(kinds.volumes), size))
    for at in range(len(kinds.volumes)):
        for i in range(size):
            odds = nodes[1, i] * (kinds.volumes[at] / k)
            logs[at, i], shares[at, i] = log1p(odds), odds / (1 + odds)
    bands, log_scales = np.zeros((len(wanted), 3), np.int64), np.zeros(len(wanted))

    def height(kind: int, i: int) -> float:
        found = 0.0
        for at in range(kinds.starts[kind], kinds.starts[kind + 1]):
            total = parts[at, 2]
            found += total * nodes[0, i] - (total + parts[at, 1] * k) * logs[parts[at, 0], i]
        return found

    used = top = first = end = 0
    for kind in range(len(wanted)):
        if not wanted[kind]:
            continue
        # The curve is log-concave, and lies near the last, since kinds come in order of level.
        while top > 0 and height(kind, top - 1) > height(kind, top):
            top -= 1
        while top < size - 1 and height(kind, top + 1) > height(kind, top):
            top += 1
        log_scales[kind] = height(kind, top) if extent(kinds, kind)[2] else 0.0
        first, end, least = min(first, top), max(end, top + 1), log_scales[kind] - depth
        while first < top and height(kind, first) < least:
            first += 1
        while first > 0 and height(kind, first - 1) > least:
            first -= 1
        while end > top + 1 and height(kind, end - 1) < least:
            end -= 1
        while end < size and height(kind, end) > least:
            end += 1
        low, high = first - first % _BLOCK, end + -end % _BLOCK
        bands[kind, 0], bands[kind, 1], bands[kind, 2] = low, min(high, size), used - low
        used += high - low

    values = np.zeros((3, used))
    for kind in range(len(wanted)):
        start, count = uint64(bands[kind, 0]), uint64(bands[kind, 1] - bands[kind, 0])
        own, log_scale = uint64(bands[kind, 0] + bands[kind, 2]), log_scales[kind]
        for at in range(kinds.starts[kind], kinds.starts[kind + 1]):
            volume, exponent, total = parts[at, 0], parts[at, 1] * k, parts[at, 2]
            for j in range(count):
                fall = logs[volume, start + j]
                values[0, own + j] += total * nodes[0, start + j] - (total + exponent) * fall
                values[2, own + j] += (total + exponent) * shares[
                    volume, start + j
                ] - exponent * fall
        for j in range(count):
            values[0, own + j] = exp(values[0, own + j] - log_scale)
            values[2, own + j] *= values[0, own + j]
    return Curves(bands, values, log_scales)


@vectorised
def of_samples(
    kinds: Kinds, slides: Curves, inner_nodes: Floats, nodes: Floats, k: float, depth: float
) -> Curves:
    """By the host's level, at `nodes`: each curve of `slides`, averaged over a gamma around it."""
    size, (below, above), (peak, slope) = nodes.shape[1], gamma_reach(k, depth), gamma_peak(k)
    # The host's nodes that each of the sample's can come from.
    firsts = np.searchsorted(nodes[0], inner_nodes[0] - above)
    ends = np.searchsorted(nodes[0], inner_nodes[0] - below)
    bands, used = np.zeros_like(slides.bands), 0
    for kind in range(len(bands)):
        low, high = slides.bands[kind, 0], slides.bands[kind, 1]
        if high > low:
            first, end = (firsts[low], ends[high - 1]) if extent(kinds, kind)[2] else (0, size)
            bands[kind, 0], bands[kind, 1], bands[kind, 2] = first, end, used - first
            used += end - first
    found = Curves(bands, np.zeros((3, used)), slides.log_scales)
    for kind in range(len(bands)):
        if bands[kind, 1] > bands[kind, 0]:
            _prepare(kinds, kind, slides, found, inner_nodes, nodes, k, peak)

    rows, inverses = np.empty((2 * _BLOCK, size)), 1 / nodes[1]
    given, values, last = slides.values, found.values, inner_nodes.shape[1] - 1
    for block in range(0, last + 1, _BLOCK):
        first, end = firsts[block], ends[min(block + _BLOCK - 1, last)]
        start, count = uint64(first), uint64(end - first)
        for row in range(_BLOCK):
            at = min(block + row, last)
            node, level, weight = inner_nodes[0, at], inner_nodes[1, at], inner_nodes[2, at]
            for i in range(count):
                fall = k * (level * inverses[start + i] - 1 - (node - nodes[0, start + i]))
                rows[row, i] = weight * exp(peak - fall)
                rows[_BLOCK + row, i] = rows[row, i] * (slope - fall)
        for kind in range(len(bands)):
            if not slides.bands[kind, 0] <= block < slides.bands[kind, 1]:
                continue
            at, own = block + slides.bands[kind, 2], uint64(first + bands[kind, 2])
            a, b, c, d = given[0, at], given[0, at + 1], given[0, at + 2], given[0, at + 3]
            e, f, g, h = given[2, at], given[2, at + 1], given[2, at + 2], given[2, at + 3]
            for i in range(count):
                p, q, r, s = rows[0, i], rows[1, i], rows[2, i], rows[3, i]
                by_k = a * rows[4, i] + b * rows[5, i] + c * rows[6, i] + d * rows[7, i]
                values[0, own + i] += a * p + b * q + c * r + d * s
                values[1, own + i] += by_k
                values[2, own + i] += e * p + f * q + g * r + h * s
    return found


@vectorised
def _prepare(
    kinds: Kinds,
    kind: int,
    slides: Curves,
    samples: Curves,
    inner_nodes: Floats,
    nodes: Floats,
    k: float,
    peak: float,
) -> None:
    """Scale a curve so that its average peaks near 1.

    That of an empty sample tends to 1 at low levels, where a gamma of small k keeps its mass far
    below any grid. So the curve of Poisson slides is taken from it, and averaged in closed form.
    """
    _, volume, total = extent(kinds, kind)
    low, count = (
        uint64(slides.bands[kind, 0]),
        uint64(slides.bands[kind, 1] - slides.bands[kind, 0]),
    )
    own, given = uint64(slides.bands[kind, 0] + slides.bands[kind, 2]), slides.values
    if total:
        area = 0.0
        for i in range(count):
            area += given[0, own + i] * inner_nodes[2, low + i]
        log_scale = min(math.log(area) + peak, 0.0)
        slides.log_scales[kind] += log_scale
        factor = math.exp(-log_scale)
        for i in range(count):
            given[0, own + i] *= factor
            given[2, own + i] *= factor
        return
    for i in range(count):
        given[0, own + i] -= exp(-volume * inner_nodes[1, low + i])
    own = uint64(samples.bands[kind, 2])
    for i in range(uint64(nodes.shape[1])):
        odds = nodes[1, i] * (volume / k)
        fall = k * log1p(odds)
        samples.values[0, own + i] = exp(-fall)
        samples.values[1, own + i] = samples.values[0, own + i] * (k * odds / (1 + odds) - fall)
