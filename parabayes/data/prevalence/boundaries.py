"""Districts' outlines, from GeoJSON."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parabayes import _limits as limits
from parabayes._errors import InputError, listing
from parabayes._files import Location
from parabayes._types import Floats
from parabayes.data.reading.roles import fold, roles_of

MOST_NAMED = 30
"""How many districts a warning names."""

type Outline = list[Floats]
"""Rings of points: the outer ones anticlockwise, and the holes clockwise."""


@dataclass(frozen=True)
class Boundaries:
    matched: Mapping[str, Outline]
    """By the table's name for the district."""
    others: list[Outline]
    """Those that the table lacks."""
    warnings: list[str]


def read_boundaries(data: Location | Mapping[str, Any], districts: Iterable[str]) -> Boundaries:
    """Match the features of a GeoJSON file or dictionary to these districts.

    The names are taken from whichever property matches the most of them, whatever their case,
    accents and punctuation.
    """
    source = "the GeoJSON" if isinstance(data, Mapping) else str(data)
    document = data if isinstance(data, Mapping) else _parse(Path(data).expanduser(), source)
    try:
        features = [
            ({"id": it.get("id"), **(it.get("properties") or {})}, [*_rings(it["geometry"])])
            for it in document["features"]
        ]
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise InputError(f"{source} is not a GeoJSON FeatureCollection of polygons.") from None
    features = [(properties, rings) for properties, rings in features if rings]
    if not features:
        raise InputError(f"{source} holds no polygons.")

    districts = dict.fromkeys(districts)
    wanted = {_key(name): name for name in districts}
    found = {(key, _key(it)) for properties, _ in features for key, it in properties.items()}
    hits = Counter(key for key, value in found if value in wanted)
    if not hits:
        raise InputError(
            f"{source}: no property holds the districts' names, such as {listing(districts, 3)}. "
            f"Its properties: {listing(features[0][0], 12)}."
        )
    chosen = max(sorted(hits), key=lambda key: (hits[key], bool(roles_of(key, ["district"]))))

    matched: dict[str, Outline] = defaultdict(list)
    others: dict[str, Outline] = defaultdict(list)
    for properties, rings in features:
        name = str(properties.get(chosen))
        if own := name if name in districts else wanted.get(_key(name)):
            matched[own] += rings
        else:
            others[name] += rings
    warnings = []
    if absent := [name for name in districts if name not in matched]:
        warnings.append(f"{source} has no outline for {listing(absent, MOST_NAMED)}.")
    if others:
        warnings.append(f"{source}: the table has no district {listing(others, MOST_NAMED)}.")
    return Boundaries(dict(matched), [*others.values()], warnings)


def _parse(path: Path, source: str) -> Any:
    try:
        limits.FILE_BYTES.enforce(path.stat().st_size, source)
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{source} is not GeoJSON, which is JSON in UTF-8: {error}.") from None


def _key(name: object) -> str:
    return "".join(filter(str.isalnum, fold(str(name))))


def _rings(geometry: Any) -> Iterator[Floats]:
    match geometry:
        case {"type": "GeometryCollection", "geometries": parts}:
            for part in parts:
                yield from _rings(part)
        case {"type": "MultiPolygon", "coordinates": polygons}:
            for polygon in polygons:
                yield from _rings({"type": "Polygon", "coordinates": polygon})
        case {"type": "Polygon", "coordinates": rings}:
            for at, points in enumerate(rings):
                ring = np.array([(point[0], point[1]) for point in points], dtype=float)
                if not np.isfinite(ring).all():
                    raise ValueError
                x, y = ring.T
                # Files disagree on the direction of rings, which is what marks a hole in drawing.
                anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
                yield ring if anticlockwise == (at == 0) else ring[::-1]
