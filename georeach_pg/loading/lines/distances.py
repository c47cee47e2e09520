"""Finds what lies close together, for all points at once. Distances are metres for lon/lat."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from georeach_pg.errors import LoadError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_RADIUS = 6_378_137.0  # of WGS 84, which is near enough to any other ellipsoid for a tolerance
_ECCENTRICITY_SQUARED = 0.00669438
# Coordinates that were meant to be equal differ by about this share of their size after rounding.
_ROUNDING = 1e-12
_BATCH = 10_000  # boxes looked up at once, which bounds the memory for their candidates
_MOST_NEIGHBOURS = 50  # of a point on average; more cannot be one junction
_MOST_BOXES = 256  # along one segment


class Hits(NamedTuple):
    """Points near segments. `fraction` says how far along the segment its nearest place is."""

    point: Ints
    segment: Ints
    fraction: Floats
    distance: Floats


def components(count: int, first: Ints, second: Ints) -> Ints:
    """A label for each of `count` things, the same for those that the pairs connect."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


class Ruler(NamedTuple):
    is_geographic: bool

    def rounding(self, xy: Floats) -> float:
        """The distance below which two points are the same."""
        return _ROUNDING * (_RADIUS if self.is_geographic else float(np.abs(xy).max()) or 1)

    def units(self, xy: Floats) -> Floats:
        """The length of one unit of x and of y at each point."""
        if not self.is_geographic:
            return np.ones_like(xy)
        lat = np.radians(xy[:, 1])
        bulge = 1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2
        degree = np.radians(_RADIUS) / np.sqrt(bulge)
        return np.column_stack([degree * np.cos(lat), degree * (1 - _ECCENTRICITY_SQUARED) / bulge])

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        return np.asarray(np.hypot(*((ends - starts) * self.units((starts + ends) / 2)).T))

    def clusters(self, xy: Floats, distance: float) -> Ints:
        """A label for each point, the same for those that a chain of such short steps connects."""
        distinct, position = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        tree = cKDTree(self._in_space(distinct.real, distinct.imag), balanced_tree=False)
        most = _MOST_NEIGHBOURS * len(distinct) + 10**6
        if distance > 2 * self.rounding(xy) and tree.count_neighbors(tree, distance) > most:
            raise LoadError(
                "the tolerance is so large that it would join most lines to each other",
                "Give a smaller one: metres for lon/lat, and otherwise the units of the coordinates.",
            )
        pairs = tree.query_pairs(distance, output_type="ndarray")
        return components(len(distinct), *pairs.T)[position]

    def _in_space(self, x: Floats, y: Floats) -> Floats:
        """Lon/lat goes onto the globe, where neither the antimeridian nor a pole is a special case."""
        if not self.is_geographic:
            return np.column_stack([x, y])
        lon, lat = np.radians(x), np.radians(y)
        radius = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        ring, height = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])

    def hits(self, xy: Floats, starts: Floats, ends: Floats, distance: float, spacing: float) -> Hits:
        """Every point within `distance` of a segment. `spacing` is about how far apart the points are."""
        tree, units = shapely.STRtree(shapely.points(xy)), self.units(xy)
        # The box around a long diagonal would hold many points that are far from it, so it gets several.
        spans = ends - starts
        width = np.abs(spans * self.units(starts)).min(axis=1)
        boxes = np.clip(np.ceil(width / (4 * spacing)), 1, _MOST_BOXES).astype(np.int64)
        owners, steps = np.repeat(np.arange(len(starts)), boxes), counting(boxes)
        found = []
        for first in range(0, len(owners), _BATCH):
            owner, step = owners[first : first + _BATCH], steps[first : first + _BATCH]
            near, far = (starts[owner] + spans[owner] * ((step + n) / boxes[owner])[:, None] for n in (0, 1))
            # A hundredth more, since a degree is not quite as long at the point as at the segment.
            margin = np.minimum(1.01 * distance / np.minimum(self.units(near), self.units(far)), 1e15)
            corners = np.stack([np.minimum(near, far) - margin, np.maximum(near, far) + margin], axis=1)
            box, point = tree.query(shapely.linestrings(corners))
            segment = owner[box]
            span, offset = spans[segment] * units[point], (xy[point] - starts[segment]) * units[point]
            squared = np.maximum((span * span).sum(axis=1), np.finfo(float).tiny)
            fraction = np.clip((span * offset).sum(axis=1) / squared, 0, 1)
            gap = np.hypot(*(offset - span * fraction[:, None]).T)
            found.append([column[gap <= distance] for column in (point, segment, fraction, gap)])
        return Hits(*map(np.concatenate, zip(*found, strict=True)))


def counting(counts: Ints) -> Ints:
    """0, 1, ... up to each count in turn: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
