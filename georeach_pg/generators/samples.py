"""A small river and a small water supply for the guides, as the GeoJSON layers that a GIS would export.

Nothing here is random, because the guides quote ids and lengths. Shapes are laid out in metres, then put on
the globe.
"""

from __future__ import annotations

import cmath
import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

# A place is a complex number: metres east, and metres north.
_Feature: TypeAlias = dict[str, Any]

_ORIGIN = (-92, 36)
_METRES_PER_DEGREE = (90_164, 110_959)  # of longitude and of latitude, at the origin
_POINTS_PER_LINE = 13  # enough for a bend to look smooth

_CREEKS = ("Alder", "Birch", "Cedar", "Elm", "Fern", "Hazel", "Laurel", "Maple", "Oak")
_REACH_METRES = (4000, 2300, 1100)  # between the ends of a reach of the river, of a creek and of a brook

_BLOCK = 120  # metres between two streets
_COLUMNS, _ROWS = 6, 5
_DISTRICTS = {"centre": 0j, "hillside": 1000 + 420j, "harbour": 1000 - 420j}  # by their south-west corners


def river() -> dict[str, str]:
    """File names and their text. Reaches are drawn downstream, and do not name their neighbours."""
    stem = _course(0j, cmath.rect(1, 2.75), len(_CREEKS) + 1, _REACH_METRES[0])
    streams = [("Mill River", stem)]
    for name, creek in zip(_CREEKS, _tributaries(stem, 4, _REACH_METRES[1]), strict=True):
        streams.append((f"{name} Creek", creek))
        streams += [(f"{name} Brook", brook) for brook in _tributaries(creek, 2, _REACH_METRES[2])]

    reaches: list[_Feature] = []
    for name, course in streams:
        for lower, upper in itertools.pairwise(course):
            line = _bent(upper, lower, 0.09 * math.cos(len(reaches)), half_waves=3)
            km = round(_length(line) / 1000, 2)
            reaches.append(_line(line, reach_id=f"R-{len(reaches) + 1}", name=name, length_km=km))
    intakes = [
        _point(stem[4], name="town-intake", kind="intake"),
        _point(stem[1], name="farm-intake", kind="intake"),
        _point(dict(streams)["Elm Creek"][1], name="creek-intake", kind="intake"),
    ]
    return {
        "reaches.geojson": _layer(reaches),
        "intakes.geojson": _layer(intakes),
        "east-county.geojson": _area(-13_000 - 8000j, 3000 + 14_000j, "East County"),
    }


def pipes() -> dict[str, str]:
    """File names and their text. Two parallel mains feed three districts, which valves join in a ring."""
    places = {"reservoir": -600 + 240j}
    nodes = [_point(places["reservoir"], name="reservoir", kind="reservoir")]
    links: list[_Feature] = []
    files = {}

    def lay(start: str, end: str, bend: float = 0, name: str | None = None) -> None:
        line = _bent(places[start], places[end], bend, half_waves=1) if bend else [places[start], places[end]]
        name = name or f"P-{len(links) + 1}"
        links.append(_line(line, name=name, from_node=start, to_node=end, length_m=round(_length(line))))

    for district, corner in _DISTRICTS.items():
        for column, row in itertools.product(range(_COLUMNS), range(_ROWS)):
            name = f"{district}-{column}{row}"
            places[name] = corner + _BLOCK * complex(column, row) + cmath.rect(14, 2 * column + 5 * row)
            nodes.append(_point(places[name], name=name, kind="junction"))
            if column:
                lay(f"{district}-{column - 1}{row}", name)
            if row and (column + row) % 3:
                lay(f"{district}-{column}{row - 1}", name)
        edge = corner - _BLOCK * (0.5 + 0.5j)
        files[f"{district}.geojson"] = _area(edge, edge + _BLOCK * complex(_COLUMNS, _ROWS), district.title())

    lay("reservoir", "centre-02", 0.15, "north-main")
    lay("reservoir", "centre-02", -0.15, "south-main")
    for valve, start, end, status in (
        ("V-1", "centre-54", "hillside-02", "open"),
        ("V-2", "centre-50", "harbour-02", "open"),
        ("V-3", "harbour-34", "hillside-30", "closed"),
    ):
        places[valve] = (places[start] + places[end]) / 2
        nodes.append(_point(places[valve], name=valve, kind="valve", status=status))
        lay(start, valve)
        lay(valve, end)
    return {"nodes.geojson": _layer(nodes), "pipes.geojson": _layer(links), **files}


SAMPLES: dict[str, Callable[[], dict[str, str]]] = {"river": river, "pipes": pipes}


def _course(mouth: complex, heading: complex, reaches: int, metres: float) -> list[complex]:
    """The ends of a stream's reaches, from its mouth upwards."""
    steps = (heading * cmath.rect(metres, 0.25 * math.sin(1.7 * n + mouth.real)) for n in range(reaches))
    return list(itertools.accumulate(steps, initial=mouth))


def _tributaries(course: Sequence[complex], reaches: int, metres: float) -> Iterator[list[complex]]:
    """A stream for each place where two reaches meet, from the left and the right in turn."""
    heading = cmath.phase(course[-1] - course[0])
    for number, mouth in enumerate(course[1:-1]):
        yield _course(mouth, cmath.rect(1, heading + 0.95 * (-1) ** number), reaches, metres)


def _bent(start: complex, end: complex, bend: float, half_waves: int) -> list[complex]:
    """A wavy line, which strays from the straight one by `bend` times its length."""
    shares = (n / (_POINTS_PER_LINE - 1) for n in range(_POINTS_PER_LINE - 1))
    offsets = (complex(share, bend * math.sin(half_waves * math.pi * share)) for share in shares)
    return [*(start + (end - start) * offset for offset in offsets), end]


def _length(line: Sequence[complex]) -> float:
    return sum(abs(end - start) for start, end in itertools.pairwise(line))


def _degrees(place: complex) -> list[float]:
    east, north = place.real / _METRES_PER_DEGREE[0], place.imag / _METRES_PER_DEGREE[1]
    return [round(_ORIGIN[0] + east, 6), round(_ORIGIN[1] + north, 6)]


def _feature(kind: str, coordinates: object, properties: dict[str, object]) -> _Feature:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _point(place: complex, **properties: object) -> _Feature:
    return _feature("Point", _degrees(place), properties)


def _line(line: Sequence[complex], **properties: object) -> _Feature:
    return _feature("LineString", [_degrees(place) for place in line], properties)


def _area(south_west: complex, north_east: complex, name: str) -> str:
    (west, south), (east, north) = _degrees(south_west), _degrees(north_east)
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return json.dumps(_feature("Polygon", [ring], {"name": name})) + "\n"


def _layer(features: Iterable[_Feature]) -> str:
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(json.dumps, features)) + "\n]}\n"
