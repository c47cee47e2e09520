"""Where things go on the page. A lon/lat world is cut open away from the query, not always at 180°."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

_WORLD = shapely.box(-180, -90, 180, 90)
# A graph that leaves this many degrees of longitude empty is regional, and is shown in one piece.
_REGIONAL_GAP = 90.0
# Larger than any real coordinate, and small enough to compute with: stands in for an unbounded side.
_FAR = 1e15


@dataclass(frozen=True)
class Frame:
    """`west` is the longitude at the left edge of the world, or None if the plane does not wrap."""

    west: float | None

    @classmethod
    def around(cls, geographic: bool, query: Sequence[BaseGeometry], graph: Sequence[BaseGeometry]) -> Frame:
        """Cut the world where it splits nothing of `query` and, if that can be had, nothing of `graph`."""
        # Longitudes that run past 180° are plain numbers to a query, so they are drawn as such.
        if not geographic or np.abs(shapely.get_coordinates(graph)[:, 0]).max(initial=0) > 180:
            return cls(None)
        start, width = _widest_gap([*query, *graph])
        if width < _REGIONAL_GAP:
            start, width = _widest_gap(query)
        if width <= 0 or start + width >= 180:
            return cls(-180.0)
        return cls(start + width / 2)

    def x(self, x: float) -> float:
        return x + 360 if self.west is not None and x < self.west else x

    def place(self, geom: BaseGeometry) -> BaseGeometry:
        """`geom` moved into the frame: cut at its edge, and joined where it was cut at 180°."""
        if self.west is None or geom.is_empty:
            return geom
        left, _, right, _ = geom.bounds
        if self.west <= left and right <= self.west + 360:
            return geom
        if self.west <= left + 360 and right <= self.west:
            return translate(geom, 360)
        window = shapely.box(self.west, -_FAR, self.west + 360, _FAR)
        return shapely.union_all([translate(geom, turn).intersection(window) for turn in (-360, 0, 360)])


def short_way(source: shapely.Point, target: shapely.Point) -> BaseGeometry:
    """The line of an edge between two longitudes, which may run past 180°."""
    turns = round((target.x - source.x) / 360)
    return shapely.LineString([source, (target.x - 360 * turns, target.y)])


def drawable(region: BaseGeometry, geographic: bool, graph: Sequence[BaseGeometry]) -> BaseGeometry:
    """The region, with a box of no area as a line or point, and without what lies far off the graph."""
    region = shapely.make_valid(shapely.transform(region, lambda xy: np.clip(xy, -_FAR, _FAR)))
    if region.is_empty:
        return region
    known = [*graph, _WORLD] if geographic else graph
    if not known:
        return region
    west, south, east, north = shapely.total_bounds(known)
    margin = 0 if geographic else max(east - west, north - south, 1)
    near = region.intersection(shapely.box(west - margin, south - margin, east + margin, north + margin))
    return region if near.is_empty else near


def _widest_gap(geoms: Sequence[BaseGeometry]) -> tuple[float, float]:
    """The start and the width of the widest run of longitudes that no geometry touches."""
    bounds = shapely.bounds(shapely.get_parts(np.array(geoms, dtype=object)))
    bounds = bounds[~np.isnan(bounds[:, 0])]
    if not len(bounds):
        return -180.0, 360.0
    lefts = (bounds[:, 0] + 180) % 360 - 180
    order = np.argsort(lefts)
    lefts, rights = lefts[order], (lefts + bounds[:, 2] - bounds[:, 0])[order]
    # What runs past 180° comes back in on the left.
    covered = np.maximum(np.maximum.accumulate(rights), rights.max() - 360)
    gaps = np.append(lefts[1:], lefts[0] + 360) - covered
    widest = int(gaps.argmax())
    return float((covered[widest] + 180) % 360 - 180), float(gaps[widest])
