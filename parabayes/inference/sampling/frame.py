"""Axes along which some of a posterior's variables are nearly uncorrelated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from parabayes._types import Floats, Ints

type Density = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True)
class Frame:
    """A linear change of the coordinates at `places`, about a centre that stays where it is.

    It is the work of a dense mass matrix, for the few variables that need one.
    """

    places: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    centre: Floats = field(default_factory=lambda: np.empty(0))
    axes: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def at(cls, density: Density, centre: Floats, scales: Mapping[int, float]) -> "Frame":
        """From the curvature at the centre. No axis is longer than the `scales` allow."""
        places, scale, rows = np.array([*scales]), np.array([*scales.values()]), []
        for place, step in zip(places, 1e-5 * scale, strict=True):
            move = step * (np.arange(len(centre)) == place)
            rows.append((density(centre - move)[1] - density(centre + move)[1])[places] * scale)
        information = np.nan_to_num(np.array(rows), posinf=0, neginf=0) / 2e-5
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        root = vectors / np.sqrt(np.maximum(np.abs(values), 1)) @ vectors.T
        return cls(places, centre[places], scale[:, None] * root)

    def point(self, sampled: Floats) -> Floats:
        if not len(self.places):
            return sampled
        point = sampled.copy()
        point[self.places] = self.centre + self.axes.dot(sampled[self.places] - self.centre)
        return point

    def around(self, density: Density) -> Density:
        def changed(sampled: Floats) -> tuple[float, Floats]:
            value, gradient = density(self.point(sampled))
            gradient[self.places] = gradient[self.places].dot(self.axes)
            return value, gradient

        return changed if len(self.places) else density
