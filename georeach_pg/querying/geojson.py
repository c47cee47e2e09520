"""A region from a GeoJSON document."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from georeach_pg.errors import InvalidRegionError

LONLAT = 4326
_HINT = "Give a Polygon or a MultiPolygon, or a Feature or FeatureCollection of them."


def read_region(document: bytes, name: str) -> BaseGeometry:
    """The union of the document's geometries, in lon/lat unless its `crs` member names another system."""
    try:
        parsed = json.loads(document)
        parts = [shape(geometry) for geometry in _geometries(parsed)]
        crs = str((parsed.get("crs") or {"properties": {"name": "CRS84"}})["properties"]["name"])
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, ShapelyError) as cause:
        detail = f"it lacks {cause}" if isinstance(cause, KeyError) else cause
        raise InvalidRegionError(f"{name} is not GeoJSON: {detail}", _HINT) from None
    if not parts:
        raise InvalidRegionError(f"{name} holds no geometry", _HINT)
    for part in parts:
        if not part.is_valid:  # a union would repair it in its own way
            raise InvalidRegionError(
                f"{name} holds an invalid geometry: {shapely.is_valid_reason(part)}", "Repair it first."
            )
    return shapely.set_srid(parts[0] if len(parts) == 1 else shapely.union_all(parts), _srid(crs, name))


def _geometries(node: Any) -> Iterator[Any]:
    if node["type"] == "FeatureCollection":
        children = node["features"]
    elif node["type"] == "GeometryCollection":
        children = node["geometries"]
    elif node["type"] == "Feature":
        children = [node["geometry"]] if node["geometry"] else []
    else:
        yield node
        return
    for child in children:
        yield from _geometries(child)


def _srid(crs: str, name: str) -> int:
    if crs.endswith("CRS84"):
        return LONLAT
    if code := re.search(r"EPSG\b.*\b(\d{1,6})$", crs):
        return int(code[1])
    raise InvalidRegionError(f"{name} has the unknown crs {crs!r}", "Name it like EPSG:32633.")
