"""What one cell means as a geometry. Raises BadValue rather than guess."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from georeach_pg.formats.limits import MAX_POINTS
from georeach_pg.formats.values import NO_VALUE, BadValue, number, parse_json, to_json
from georeach_pg.formats.wording import shown

_NEO4J_POINT = re.compile(r"(?:point\s*\(\s*)?\{([^{}]*)\}\s*\)?", re.I)


def geometry(value: Any) -> shapely.Geometry | None:
    """From WKT, WKB, GeoJSON, a Neo4j point or Shapely. Validity is checked later, in the database."""
    if isinstance(value, str):
        value = value.strip()
    if value is None or (isinstance(value, str) and value.lower() in NO_VALUE):
        return None
    try:
        with np.errstate(invalid="ignore"):
            shape = _parse_geometry(value)
    except (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError, RuntimeError) as error:
        written = to_json(value) if isinstance(value, Mapping) else value
        raise BadValue(f"{shown(written)} is not a valid geometry ({str(error).strip()[:100]})") from None
    if shapely.get_num_coordinates(shape) > MAX_POINTS:
        raise BadValue(f"the geometry has more than {MAX_POINTS:,} points", "Simplify it.")
    # WKB writes an empty point as NaN, so the database could not tell.
    reads_as_empty = shape.is_empty and isinstance(value, str) and "nan" in value.lower()
    if reads_as_empty or not np.isfinite(shapely.get_coordinates(shape)).all():
        raise BadValue(f"{shown(value)} is not a finite location")
    return None if shape.is_empty else shape


def _parse_geometry(value: Any) -> shapely.Geometry:
    # Collections are refused before GEOS sees them: it reads nested ones by recursion.
    if isinstance(value, shapely.Geometry):
        return value
    if isinstance(value, str):
        if re.fullmatch("0[01][0-9A-Fa-f]{16,}", value):
            return _parse_geometry(bytes.fromhex(value))
        if value.startswith("{") and '"coordinates"' in value:
            return _parse_geometry(parse_json(value))
        if point := _NEO4J_POINT.fullmatch(value):
            return _neo4j_point(point[1])
        srid, _, wkt = value.partition(";") if value[:5].upper() == "SRID=" else ("SRID=0", "", value)
        if re.match(r"\s*(MULTI)?(POINT|LINESTRING|POLYGON)", wkt, re.I):
            return shapely.set_srid(shapely.from_wkt(" ".join(wkt.split())), int(srid[5:]))
    elif isinstance(value, bytes):
        order = 1 if value[0] == 0 else -1
        if 1 <= int.from_bytes(value[1:5][::order]) % 2**16 % 1000 <= 6:
            return shapely.from_wkb(value)
    elif isinstance(value, Mapping) and "coordinates" in value:
        return shapely.from_geojson(
            to_json({"type": value["type"], "coordinates": _flat(value["coordinates"])})
        )
    raise ValueError("expected a point, a line or a polygon, as WKT, WKB or GeoJSON")


def _flat(coordinates: Any) -> Any:
    """GeoJSON coordinates without heights and measures, which GEOS does not always accept."""
    if coordinates and isinstance(coordinates[0], list | tuple):
        return [_flat(part) for part in coordinates]
    return [number(coordinate) for coordinate in coordinates[:2]]


def _neo4j_point(body: str) -> shapely.Geometry:
    pairs = (item.split(":", 1) for item in body.lower().replace("'", "").replace('"', "").split(","))
    fields = {name.strip(): value.strip() for name, value in pairs}
    names, srid = (("longitude", "latitude"), 4326) if "latitude" in fields else (("x", "y"), 0)
    x, y = (float(fields[name]) for name in names)
    if not math.isfinite(x + y):
        raise ValueError("not finite")
    return shapely.set_srid(shapely.Point(x, y), 4326 if fields.get("crs", "").startswith("wgs") else srid)


def line_ends(shape: shapely.Geometry) -> tuple[shapely.Geometry, shapely.Geometry] | None:
    if shape.geom_type not in ("LineString", "MultiLineString"):
        return None
    first, last = shapely.set_srid(
        shapely.points(shapely.get_coordinates(shape)[[0, -1]]), shapely.get_srid(shape)
    )
    return first, last


def ewkb(shape: shapely.Geometry) -> str:
    return str(shapely.to_wkb(shape, hex=True, output_dimension=2, include_srid=True))
