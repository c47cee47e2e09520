"""A query's region from a file: GeoJSON, or any vector format that GDAL reads."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from georeach_pg.errors import InvalidRegionError, LoadError
from georeach_pg.formats import crs, gdal
from georeach_pg.formats.wording import listed

_HINT = "Give a Polygon or a MultiPolygon, or a Feature or FeatureCollection of them."
# A straight side is a curve in another system. In this many pieces it strays a ten-thousandth as far.
_PIECES = 100
_OTHER_JSON = re.compile(rb'"Topology"|"esriGeometry')


def read_region(path: str, srid: int, layer: str | None = None) -> shapely.Geometry:
    """The union of the file's geometries, for a graph with this SRID. "-" is GeoJSON on standard input.

    The result carries its own SRID. Where that is not the graph's, the caller has PostGIS convert it.
    """
    try:
        document = _json_document(path)
        if document is not None and layer is not None:
            raise InvalidRegionError(f"{path} is GeoJSON, which has no layers", "Leave the layer out.")
        parts, system = _read_layer(path, layer) if document is None else _read_geojson(document, path)
        region = _union(parts, path)
        west, south, east, north = region.bounds
        if system is None and document is not None and max(-west, east) <= 180 and max(-south, north) <= 90:
            system = f"EPSG:{crs.LON_LAT}"
        own = crs.srid_of(system, path) if srid != 0 and crs.is_stated(system) else srid
        if own != srid and (size := max(east - west, north - south)):
            region = shapely.segmentize(region, size / _PIECES)
        if own is None:
            region, own = crs.converter(system, srid, path)(region), srid
    except LoadError as error:
        hint = "Save it in a system with an EPSG code." if error.hint == crs.HINT else error.hint
        raise InvalidRegionError(error.message, hint) from None
    return shapely.set_srid(region, own)


def _json_document(path: str) -> bytes | None:
    """The content, unless it is for GDAL. A pipe can be read only once, so it has to be GeoJSON."""
    if path == "-":
        return sys.stdin.buffer.read()
    if os.path.isdir(path):
        return None
    try:
        with open(path, "rb") as file:
            start = file.read(4096)
            # What may precede the brace: a byte-order mark, white space, and the zeros of UTF-16.
            is_json = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
            suffix = Path(path).suffix.lower()
            if os.path.isfile(path) and (
                _OTHER_JSON.search(start)
                or suffix in (".geojsonl", ".geojsons")
                or not (is_json or suffix.endswith("json"))
            ):
                return None
            return start + file.read()
    except OSError as error:
        raise InvalidRegionError(f"cannot read {path}: {error.strerror}") from None


def _read_geojson(document: bytes, name: str) -> tuple[list[shapely.Geometry], str | None]:
    try:
        parsed = json.loads(document)
        return [shape(geometry) for geometry in _geometries(parsed)], crs.geojson_name(parsed.get("crs"))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, ShapelyError) as cause:
        detail = f"it lacks {cause}" if isinstance(cause, KeyError) else cause
        raise InvalidRegionError(f"{name} is not GeoJSON: {detail}", _HINT) from None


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


def _read_layer(path: str, layer: str | None) -> tuple[list[shapely.Geometry], str | None]:
    with gdal.open_dataset(path) as dataset:
        if layer not in dataset.layers and (layer is not None or len(dataset.layers) != 1):
            raise InvalidRegionError(
                f"{path} has the layers: {listed(dataset.layers)}", "Name the one that is the region."
            )
        with dataset.open(layer or dataset.layers[0]) as (batches, column, system):
            cells = [cell for batch in batches for cell in batch[column].to_pylist()] if column else []
    try:
        return list(shapely.from_wkb(cells)), system
    except (ShapelyError, NotImplementedError) as cause:
        raise InvalidRegionError(f"{path} holds a geometry that cannot be read: {cause}", _HINT) from None


def _union(shapes: list[shapely.Geometry], name: str) -> shapely.Geometry:
    parts = [shapely.force_2d(part) for part in shapes if part]
    if not parts:
        raise InvalidRegionError(f"{name} holds no geometry", _HINT)
    for part in parts:
        if not part.is_valid:  # a union would repair it in its own way
            raise InvalidRegionError(
                f"{name} holds an invalid geometry: {shapely.is_valid_reason(part)}", "Repair it first."
            )
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)
