"""What one cell means as an id, a number, a geometry or a property. Raises BadValue rather than guess."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from georeach_pg.loading.limits import MAX_NESTING, MAX_POINTS
from georeach_pg.loading.summary import shown


class BadValue(Exception):
    """Carries a cause and a hint up to whoever knows the file and the line."""

    def __init__(self, cause: str, hint: str | None = None) -> None:
        self.cause, self.hint = cause, hint


NULL = "\\N"
# Only where a number or a geometry is expected: as ids, these are airport codes and surnames.
_NO_VALUE = {"", NULL.lower(), "na", "n/a", "#n/a", "null", "none"}
_EXACT_IN_A_FLOAT = 2**53
_DECIMAL_HINT = "Say which sign the file uses for decimals: decimal=. or decimal=,"

_WHOLE = re.compile(r"(0|-?[1-9][0-9]*)(?:[.,]0+)?")
_EXPONENT = re.compile(r"-?[0-9](?:[.,]([0-9]+))?([eE])\+([0-9]{2})")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([-+]?[0-9]{1,3}([.,'\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)", re.I)
_NEO4J_POINT = re.compile(r"(?:point\s*\(\s*)?\{([^{}]*)\}\s*\)?", re.I)
_SURROGATE = re.compile("[\0\ud800-\udfff]")


def text(value: Any) -> str:
    result = str(value)
    if _SURROGATE.search(result):
        raise BadValue(f"{shown(result)} holds a character that PostgreSQL cannot store", "Remove it.")
    return result


def vertex_id(value: Any, decimal: str | None = None) -> int | str | None:
    """An int for a plain 64-bit integer, however it is stored; None for no value; otherwise the text."""
    if isinstance(value, float):
        if not abs(value) < _EXACT_IN_A_FLOAT:
            raise BadValue(
                f"the id {value} is a floating-point number that holds no exact integer",
                "Store the ids as integers or as text.",
            )
        return int(value) if value.is_integer() else repr(value)
    if value is None:
        return None
    if isinstance(value, list | dict | bytes):
        raise BadValue(f"{shown(value)} cannot be an id", "An id is an integer or text.")
    name = str(value).strip()
    if isinstance(value, str) and name[:1].isdigit() and not (name.isascii() and name.isdigit()):
        name = _ungrouped(name, decimal)
    if whole := _WHOLE.fullmatch(name):
        digits = whole[1]
        return int(digits) if len(digits) <= 20 and -(2**63) <= int(digits) < 2**63 else digits
    if exponent := _EXPONENT.fullmatch(name):
        return _id_with_exponent(exponent)
    if "\ufeff" in name:
        raise BadValue(
            f"the id {shown(name)} holds a byte-order mark",
            "Remove it. If files were joined, end each with a line break, or load them separately.",
        )
    return None if name in ("", NULL) else text(name)


def _ungrouped(name: str, decimal: str | None) -> str:
    """An integer as a spreadsheet shows it, such as 1,003, would otherwise become a vertex of its own."""
    if name.isdecimal():
        raise BadValue(f"the id {shown(name)} is a number in other digits than 0 to 9", "Write it in those.")
    grouped = _GROUPED.fullmatch(name)
    if grouped is None or grouped[3] or name.startswith("0") or grouped[2] == decimal:
        return name
    digits = name.replace(grouped[2], "")
    if decimal is None:
        raise BadValue(
            f"the id {shown(name)} may be {digits} with its thousands grouped",
            "Say which sign the file uses for decimals, with decimal=. or decimal=, after it."
            " Any other sign is then taken to group thousands.",
        )
    return digits


def _id_with_exponent(match: re.Match[str]) -> int:
    # R writes 100000 as 1e+05 and NumPy writes every digit, but a spreadsheet's 1.23457E+11 has lost some.
    number = Decimal(match[0].replace(",", "."))
    complete = len(match[1] or "") >= int(match[3]) or (match[2] == "e" and not match[1])
    if complete and number == int(number) and abs(number) < _EXACT_IN_A_FLOAT:
        return int(number)
    raise BadValue(
        f"the id {match[0]} is in scientific notation, so digits may have been lost",
        "Save the file again with the id column formatted as text.",
    )


def number(value: Any, decimal: str | None = None, ambiguous: str = "") -> float | None:
    """`ambiguous` has the signs that, before exactly three digits, might also group thousands."""
    if value is None or isinstance(value, float):
        return value
    written = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if written.lower() in _NO_VALUE:
        return None
    if isinstance(value, str) and (grouped := _GROUPED.fullmatch(written)):
        sign = grouped[2]
        if _ONE_GROUP.fullmatch(written) and decimal is None and sign in ambiguous:
            raise BadValue(f"in {written}, {sign!r} may mark decimals or thousands", _DECIMAL_HINT)
        is_decimal = sign in ".," and written.count(sign) == 1 and not grouped[3] and decimal in (None, sign)
        if not is_decimal:
            written = f"{grouped[1].replace(sign, '')}.{grouped[3] or 0}"
    written = written.replace(",", ".")
    if not _NUMBER.fullmatch(written):
        raise BadValue(f"{shown(value)} is not a number", "Write coordinates as decimals, such as -9.1672.")
    return float(written)


def geometry(value: Any) -> shapely.Geometry | None:
    """From WKT, WKB, GeoJSON, a Neo4j point or Shapely. Validity is checked later, in the database."""
    if isinstance(value, str):
        value = value.strip()
    if value is None or (isinstance(value, str) and value.lower() in _NO_VALUE):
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


def parse_json(written: str) -> Any:
    try:
        return json.loads(written, parse_float=Decimal)
    except RecursionError:
        raise _too_deep() from None


def _too_deep() -> BadValue:
    return BadValue(f"a value is nested more than {MAX_NESTING} levels deep")


def to_json(value: Any, depth: int = 0) -> str:
    """JSON that keeps every digit of a Decimal, and writes as text what JSON has no type for."""
    if isinstance(value, str):
        return json.encoder.encode_basestring(text(value))
    if depth > MAX_NESTING:
        raise _too_deep()
    if isinstance(value, Mapping):
        members = (f"{to_json(str(name))}:{to_json(item, depth + 1)}" for name, item in value.items())
        return "{" + ",".join(members) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist(), depth + 1)
    if isinstance(value, list | tuple | set):
        return "[" + ",".join(to_json(item, depth + 1) for item in value) + "]"
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 10_000:
        return str(value)
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return json.dumps(value)
    if isinstance(value, bytes):
        return to_json(value.hex())
    return to_json(value.isoformat() if hasattr(value, "isoformat") else str(value))
