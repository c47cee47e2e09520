"""Turns a scene into the data that the page's script draws."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from georeach_pg.drawing.frame import Frame, drawable, short_way
from georeach_pg.drawing.scene import Scene, those_that_apply

Leg = tuple[int, int]


class Layout:
    """The page names a point by its position in the columns `x` and `y`, and never by an id, which JavaScript
    would round. The located vertices come first, then the points at which edges meet lines and polygons.
    """

    def __init__(self, scene: Scene, path: Sequence[int], focus: Iterable[int] = ()) -> None:
        """The first view takes in the start, the region, the `path` and the vertices of `focus`."""
        self.scene, self.path = scene, path
        located = {vid: vertex.geom for vid, vertex in scene.vertices.items() if vertex.geom is not None}
        geoms = list(located.values())
        self.position = {vid: at for at, vid in enumerate(located)}
        anchors = _anchors(geoms)
        region = shapely.Point() if scene.region is None else drawable(scene.region, scene.geographic, geoms)
        in_view = self.positions([scene.start, *path, *focus])

        hops = [short_way(*pair) for pair in pairwise(anchors[self.positions(path)])]
        self.frame = Frame.around(scene.geographic, [region, *(geoms[at] for at in in_view), *hops], geoms)
        self.region = self.frame.place(region)
        self.placed = np.array([self.frame.place(geom) for geom in geoms], dtype=object)
        self.is_point = shapely.get_type_id(self.placed) == shapely.GeometryType.POINT
        self.points = [(self.frame.x(x), y) for x, y in shapely.get_coordinates(anchors).tolist()]
        self.views = _views([self.region, *self.placed[in_view]], list(self.placed))
        # Enough digits for a ten-millionth of the first view.
        self.digits = max(0, 7 - math.floor(math.log10(_span(self.views["query"]))))

    def positions(self, ids: Iterable[int]) -> list[int]:
        """Of those vertices that are drawn."""
        return [self.position[vid] for vid in ids if vid in self.position]

    def leg(self, source: int, target: int, *, even_if_empty: bool = False) -> Leg | None:
        """The straight line that shows an edge. It spans only the gap between two shapes, so lines that meet
        need none, and keep their real shape.
        """
        if source not in self.position or target not in self.position:
            return None
        ends = [self.position[source], self.position[target]]
        if self.is_point[ends].all():
            return ends[0], ends[1]
        gap = shapely.shortest_line(*self.placed[ends])
        if gap.length == 0 and not even_if_empty:
            return None
        self.points += gap.coords
        return len(self.points) - 2, len(self.points) - 1

    def boxes(self, shapes: Iterable[bytes]) -> list[list[float]]:
        """The bounds of rectangles given as WKB. One that the frame's edge cuts has two."""
        placed = np.array([self.frame.place(shapely.from_wkb(wkb)) for wkb in shapes], dtype=object)
        boxes: list[list[float]] = shapely.bounds(shapely.get_parts(placed)).tolist()
        return boxes

    def data(self, omissions: Iterable[str]) -> dict[str, Any]:
        """What every page has. Ask for it last, as each leg may add points."""
        scene = self.scene
        edges = [at for edge in scene.edges for at in self.leg(*edge) or ()]
        path = self._stops()
        shapes = np.flatnonzero(~self.is_point)
        rounded = shapely.transform(self.placed[shapes], lambda xy: xy.round(self.digits))
        return {
            "geographic": scene.geographic,
            "unit": "m" if scene.geographic else scene.unit,
            "worldWest": self.frame.west,
            "views": self.views,
            "notes": [*self._notes(), *scene.omissions, *omissions],
            "region": None if self.region.is_empty else mapping(self.region),
            "regionBox": _bounds([self.region]),
            "names": [scene.vertices[vid].name for vid in self.position],
            "x": [round(x, self.digits) for x, _ in self.points],
            "y": [round(y, self.digits) for _, y in self.points],
            "shapes": list(zip(shapes.tolist(), map(mapping, rounded), strict=True)),
            "edges": edges,
            "start": self.position.get(scene.start),
            "path": path,
        }

    def _stops(self) -> list[dict[str, Any]]:
        """Each vertex of the path, with the leg from the last one before it that has a location."""
        located = [vid for vid in self.path if vid in self.position]
        legs = {target: self.leg(source, target) for source, target in pairwise(located)}
        return [
            {"name": self.scene.vertices[vid].name, "at": self.position.get(vid), "leg": legs.get(vid)}
            for vid in self.path
        ]

    def _notes(self) -> list[str]:
        scene = self.scene
        located = [vid in self.position for vid in self.path]
        has_gap = True in located and False in located[located.index(True) :]
        return those_that_apply(
            {
                "The start has no location.": scene.start not in self.position,
                "Dashed parts of the path lead through vertices with no location.": has_gap,
                "The region is empty.": scene.region is not None and scene.region.is_empty,
                f"Coordinates are in SRID {scene.srid}.": not scene.geographic,
            }
        )


def _anchors(geoms: Sequence[BaseGeometry]) -> Any:
    """The point that stands for each geometry, where its name and its marks go: for a line, the middle."""
    array = np.array(geoms, dtype=object)
    anchors = shapely.point_on_surface(array)
    lines = shapely.get_dimensions(array) == 1
    anchors[lines] = shapely.line_interpolate_point(array[lines], 0.5, normalized=True)
    return anchors


def _views(query: Sequence[BaseGeometry], graph: Sequence[BaseGeometry]) -> dict[str, list[float]]:
    """The boxes that the page's buttons zoom to."""
    whole = _bounds([*graph, *query]) or [0, 0, 0, 0]
    least = _span(whole) / 500 or 1
    return {"query": _at_least(_bounds(query) or whole, least), "graph": _at_least(whole, least)}


def _bounds(geoms: Sequence[BaseGeometry]) -> list[float]:
    present = [geom for geom in geoms if not geom.is_empty]
    return [float(side) for side in shapely.total_bounds(present)] if present else []


def _span(box: Sequence[float]) -> float:
    return max(box[2] - box[0], box[3] - box[1])


def _at_least(box: Sequence[float], span: float) -> list[float]:
    margin = max(0, span - _span(box)) / 2
    return [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin]
