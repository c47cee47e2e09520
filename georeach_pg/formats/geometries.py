"""What one cell means as a geometry. Raises BadValue rather than guess."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from georeach_pg.formats.limits import MAX_POINTS
from georeach_pg.formats.values import NO_VALUE, BadValue, number, parse_json, to_json
from georeach_pg.formats.wording import shown

_WKT_LINES = ("LINESTRING", "MULTILINESTRING")
# Little-endian line strings and multiple ones, flat or with heights, as GDAL writes them.
_WKB_LINES = {b"\x01" + kind.to_bytes(4, "little") for kind in (2, 5, 1002, 1005)}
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


def are_lines(cells: Iterable[Any]) -> bool:
    """Whether there is a line among the cells, and no other geometry."""
    kinds = set()
    for cell in cells:
        with suppress(BadValue):  # reading proper reports it, with its row
            if shape := geometry(cell):
                kinds.add(shape.geom_type.removeprefix("Multi"))
    return kinds == {"LineString"}


def sound_lines(cells: Sequence[Any]) -> list[str | None]:
    """As `ewkb`, all at once, for the cells that plainly hold a valid line. None for each of the others."""
    given = np.fromiter(cells, dtype=object, count=len(cells))
    shapes = given.copy()
    shapes[~shapely.is_geometry(given)] = None
    is_wkb = [isinstance(cell, bytes) and cell[:5] in _WKB_LINES for cell in cells]
    is_wkt = [isinstance(cell, str) and cell.startswith(_WKT_LINES) and "\0" not in cell for cell in cells]
    with np.errstate(invalid="ignore"):
        shapes[is_wkb] = shapely.from_wkb(given[is_wkb], on_invalid="ignore")
        shapes[is_wkt] = shapely.from_wkt(given[is_wkt], on_invalid="ignore")
    points = shapely.get_num_coordinates(shapes)
    is_sound = (shapely.get_dimensions(shapes) == 1) & (points > 0) & (points <= MAX_POINTS)
    shapes[~(is_sound & shapely.is_valid(shapes))] = None
    return list(shapely.to_wkb(shapes, hex=True, output_dimension=2, include_srid=True))


def without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    """A line without its parts of no length, which are invalid. One that has no others is a point."""
    if shape.geom_type not in ("LineString", "MultiLineString") or shape.is_valid:
        return shape
    parts = [part for part in shapely.get_parts(shape) if part.length]
    tidy = shapely.MultiLineString(parts) if parts else shapely.Point(shapely.get_coordinates(shape)[0])
    return shapely.set_srid(tidy, shapely.get_srid(shape))


def ewkb(shape: shapely.Geometry) -> str:
    return str(shapely.to_wkb(shape, hex=True, output_dimension=2, include_srid=True))
