"""Turns a scene into the data that the page's script draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from georeach_pg.drawing import wording
from georeach_pg.drawing.frame import Frame, drawable, short_way
from georeach_pg.drawing.scene import Scene

# The first view takes in the start's label unless that would shrink the query by more than this.
_LABEL_ZOOM_OUT = 5


def layers(scene: Scene) -> dict[str, Any]:
    located = {vid: vertex.geom for vid, vertex in scene.vertices.items() if vertex.geom is not None}
    geoms = list(located.values())
    anchors = dict(zip(located, shapely.point_on_surface(np.array(geoms, dtype=object)), strict=True))
    region = drawable(scene.region, scene.geographic, geoms)
    stops = [anchors[vid] for vid in scene.path if vid in located]
    ends = [located[vid] for vid in (scene.start, *scene.path) if vid in located]

    hops = [short_way(source, target) for source, target in pairwise(stops)]
    frame = Frame.around(scene.geographic, [region, *ends, *hops], geoms)

    region = frame.place(region)
    label = [frame.place(shape) for shape in scene.label_shapes]
    placed = [frame.place(geom) for geom in geoms]
    views = _views([region, *map(frame.place, ends)], label, placed)
    # Enough digits for a ten-millionth of the query's view.
    digits = max(0, 7 - math.floor(math.log10(_span(views["query"]))))
    index = {vid: position for position, vid in enumerate(located)}
    xy = shapely.get_coordinates(list(anchors.values()))

    def positions(ids: Sequence[int]) -> list[int]:
        return [index[vid] for vid in ids if vid in index]

    def visits(verdict: str) -> list[tuple[int, str]]:
        return [(index[v.vertex], v.rule) for v in scene.visits if v.verdict == verdict and v.vertex in index]

    return {
        "geographic": scene.geographic,
        "worldWest": frame.west,
        "views": views,
        "found": bool(scene.path),
        "verdict": wording.verdict(scene),
        "search": wording.search(scene),
        "notes": _notes(scene),
        "region": None if region.is_empty else mapping(region),
        "label": {"title": wording.label(scene), "kind": scene.kind, "boxes": _boxes(label)},
        "prunedBoxes": _boxes([frame.place(shape) for shape in scene.pruned_shapes]),
        # Located vertices are columns, and all that follows names them by position.
        "names": [scene.vertices[vid].name for vid in located],
        "x": [round(frame.x(x), digits) for x in xy[:, 0].tolist()],
        "y": [round(y, digits) for y in xy[:, 1].tolist()],
        "shapes": [
            (at, mapping(geom)) for at, geom in enumerate(placed) if not isinstance(geom, shapely.Point)
        ],
        "edges": [index[vid] for edge in scene.edges for vid in edge],
        "reach": positions(sorted(scene.reach)),
        "hits": positions(scene.hits),
        "pruned": visits("pruned"),
        "expanded": visits("expanded"),
        "start": index.get(scene.start),
        "path": [{"name": scene.vertices[vid].name, "at": index.get(vid)} for vid in scene.path],
    }


def _notes(scene: Scene) -> list[str]:
    notes = []
    if scene.vertices[scene.start].geom is None:
        notes.append("The start has no location.")
    steps = [scene.vertices[vid].geom is not None for vid in scene.path]
    if True in steps and False in steps[steps.index(True) :]:
        notes.append("Dashed parts of the path lead through vertices with no location.")
    if scene.kind == "B":
        notes.append(wording.label(scene))
    if unseen := sum(v.verdict == "pruned" and scene.vertices[v.vertex].geom is None for v in scene.visits):
        notes.append(f"{wording.counted(unseen, 'pruned vertex has', 'pruned vertices have')} no location.")
    if scene.region.is_empty:
        notes.append("The region is empty.")
    if not scene.geographic:
        notes.append(f"Coordinates are in SRID {scene.srid}.")
    return notes + scene.omissions


def _boxes(shapes: Sequence[BaseGeometry]) -> list[list[float]]:
    boxes: list[list[float]] = shapely.bounds(shapely.get_parts(np.array(shapes, dtype=object))).tolist()
    return boxes


def _views(
    query: Sequence[BaseGeometry], label: Sequence[BaseGeometry], graph: Sequence[BaseGeometry]
) -> dict[str, list[float]]:
    """The boxes that the page's buttons zoom to."""
    whole = _bounds([*graph, *query, *label]) or [0, 0, 0, 0]
    near = _bounds(query) or whole
    with_label = _bounds([*query, *label]) or whole
    least = _span(whole) / 500 or 1
    if _span(with_label) <= _LABEL_ZOOM_OUT * max(_span(near), least):
        near = with_label
    return {"query": _at_least(near, least), "graph": _at_least(whole, least)}


def _bounds(geoms: Sequence[BaseGeometry]) -> list[float]:
    present = [geom for geom in geoms if not geom.is_empty]
    return [float(side) for side in shapely.total_bounds(present)] if present else []


def _span(box: Sequence[float]) -> float:
    return max(box[2] - box[0], box[3] - box[1])


def _at_least(box: Sequence[float], span: float) -> list[float]:
    margin = max(0, span - _span(box)) / 2
    return [box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin]
