"""Regions that are not boxes. The awkward ones cover far less than their envelopes, or have long outlines.

An awkward region lies in the unit square, and has about the `area` that is asked for.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from georeach_pg.generators.locations import Points

_COUNTY_POINTS = 10_000
_RING_POINTS = 64
_WAVY_FILL = 2.03  # the area of a wavy outline of radius 1


def wavy(centre: Points, radius: Points | float, points: int) -> shapely.Polygon:
    """An outline with twelve bulges that touches all four sides of its envelope, and fills half of it."""
    angle = np.linspace(0, 2 * np.pi, points, endpoint=False)
    return shapely.Polygon(centre + _circle(points) * (0.8 + 0.2 * np.cos(12 * angle))[:, None] * radius)


def corridor(area: float, rng: np.random.Generator) -> shapely.Geometry:
    """A strip from near one corner to near the opposite one."""
    line = shapely.LineString(_opposite_corners(rng))
    return line.buffer(area / line.length / 2, cap_style="flat")


def ring(area: float, rng: np.random.Generator) -> shapely.Geometry:
    centre, radius = rng.uniform(0.4, 0.6, size=2), rng.uniform(0.3, 0.4)
    inner = np.sqrt(radius**2 - area / np.pi)
    return shapely.Polygon(centre + _circle(_RING_POINTS) * radius, [centre + _circle(_RING_POINTS) * inner])


def far_apart_parts(area: float, rng: np.random.Generator) -> shapely.Geometry:
    half_side = np.sqrt(area / 2) / 2
    parts = [shapely.box(*(centre - half_side), *(centre + half_side)) for centre in _opposite_corners(rng)]
    return shapely.MultiPolygon(parts)


def county(area: float, rng: np.random.Generator) -> shapely.Geometry:
    return wavy(rng.uniform(0.1, 0.9, size=2), float(np.sqrt(area / _WAVY_FILL)), _COUNTY_POINTS)


AWKWARD: dict[str, Callable[[float, np.random.Generator], shapely.Geometry]] = {
    "corridor": corridor,
    "ring": ring,
    "far-apart parts": far_apart_parts,
    "county of 10,000 points": county,
}


def _circle(points: int) -> Points:
    angle = np.linspace(0, 2 * np.pi, points, endpoint=False)
    return np.column_stack((np.cos(angle), np.sin(angle)))


def _opposite_corners(rng: np.random.Generator) -> Points:
    """Two points, each within a fifth of the square's side from its corner."""
    corners = np.array([[0, 0], [1, 1]] if rng.random() < 0.5 else [[0, 1], [1, 0]])
    return np.abs(corners - rng.uniform(0.02, 0.2, size=(2, 2)))
