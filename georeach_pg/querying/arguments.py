"""Python values as statement parameters. What makes a region or a location valid is decided in SQL.

Shapely is imported only for a shape: with NumPy, it takes longer to import than a query command to run.
"""

from __future__ import annotations

import json
import operator
import re
import reprlib
import struct
import sys
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard
from uuid import UUID

from georeach_pg.errors import (
    GeoReachError,
    InvalidLocationError,
    InvalidParameterError,
    InvalidRegionError,
    UnknownVertexError,
)

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

Key: TypeAlias = str | UUID
"""A vertex's key. A UUID stands for its usual text, in lower case and with hyphens."""
VertexRef: TypeAlias = int | Key
"""An id or a key."""
Shape: TypeAlias = "BaseGeometry | str"
"""A Shapely geometry, WKT or EWKT."""
Region: TypeAlias = "Sequence[float] | Shape"
"""(west, south, east, north), or a shape."""

BIGINT = range(-(2**63), 2**63)
_MOST_COLLECTIONS = 100
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_NO_BOX = dict.fromkeys(("west", "south", "east", "north"))
NO_REGION = {"region": None, **_NO_BOX}


def bigint(value: Any, what: str) -> int:
    """A whole number that PostgreSQL can hold. A float is refused, as it may have lost digits already."""
    if not isinstance(value, bool) and hasattr(value, "__index__") and operator.index(value) in BIGINT:
        return operator.index(value)
    raise InvalidParameterError(f"{reprlib.repr(value)} cannot be {what}", "Give a 64-bit integer.")


def text(value: Any, what: str) -> str:
    if isinstance(value, str) and not _NOT_TEXT.search(value):
        return str(value)
    raise InvalidParameterError(
        f"{reprlib.repr(value)} cannot be {what}", "Give a str of valid Unicode, without NUL."
    )


def number(value: Any, what: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InvalidParameterError(f"{reprlib.repr(value)} cannot be {what}", "Give a number.") from None


def several(values: Iterable[Any], what: str) -> list[Any]:
    # "ab" must not mean a and b.
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InvalidParameterError(f"{reprlib.repr(values)} is not a list of {what}", "Put it in a list.")
    return list(values)


def is_row(value: Any) -> bool:
    """Whether the value is fields in order, such as a tuple or a row of an array."""
    return isinstance(value, Sized) and not isinstance(value, str | bytes | Mapping | Set)


def json_param(props: Mapping[str, Any], what: str) -> str:
    try:
        if not isinstance(props, Mapping):
            raise TypeError("they are not a dict")
        encoded = json.dumps(dict(props), allow_nan=False, ensure_ascii=False)
        encoded.encode()  # refuses half a surrogate pair
        if "\\u0000" in encoded.replace("\\\\", ""):
            raise ValueError("jsonb has no NUL")
    except (TypeError, ValueError, RecursionError) as cause:
        raise InvalidParameterError(
            f"{reprlib.repr(props)} cannot be {what}: {cause}", "Give a dict of JSON values."
        ) from None
    return encoded


def key_text(key: Key) -> str:
    return str(key) if isinstance(key, UUID) else text(key, "a key")


def vertex_params(vertex: VertexRef, role: str = "vertex") -> dict[str, Any]:
    """`<role>_id` and `<role>_key`, of which one is None: an int is an id, and a str or a UUID is a key."""
    if isinstance(vertex, Key):
        return {f"{role}_id": None, f"{role}_key": key_text(vertex)}
    if isinstance(vertex, int) and int(vertex) not in BIGINT:
        raise unknown_vertex(vertex)
    return {f"{role}_id": bigint(vertex, "a vertex"), f"{role}_key": None}


def unknown_vertex(vertex: VertexRef) -> UnknownVertexError:
    named = f"key {str(vertex)!r}" if isinstance(vertex, Key) else f"id {vertex}"
    return UnknownVertexError(f"no vertex has the {named}", "An int is read as an id, and a str as a key.")


def region_params(region: Region) -> dict[str, Any]:
    """Either `region`, as hex EWKB, or `west`, `south`, `east` and `north`; the others are None."""
    if _is_shape(region):
        return {"region": _ewkb(region, InvalidRegionError), **_NO_BOX}
    west, south, east, north = _numbers(region, 4, "a region", "(west, south, east, north)")
    return {"region": None, "west": west, "south": south, "east": east, "north": north}


def point_param(point: Sequence[float] | Shape) -> str:
    """A point as hex EWKB."""
    if _is_shape(point):
        return _ewkb(point, InvalidRegionError)
    # The byte order (little-endian), the type (a point), x and y.
    return struct.pack("<BIdd", 1, 1, *_numbers(point, 2, "a point", "(x, y)")).hex()


def nearest_params(point: Sequence[float] | Shape, max_distance: float | None) -> dict[str, Any]:
    limit = None if max_distance is None else number(max_distance, "a distance")
    return {"point": point_param(point), "max_distance": limit}


def location_param(geom: Shape | None) -> str | None:
    if geom is None:
        return None
    if not _is_shape(geom):
        raise InvalidLocationError(
            f"{reprlib.repr(geom)} cannot be a location", "Give a Shapely geometry, WKT or None."
        )
    return _ewkb(geom, InvalidLocationError)


def parse_wkt(wkt: str, error: type[GeoReachError] = InvalidRegionError) -> BaseGeometry:
    """WKT, or PostGIS's EWKT with its `SRID=n;` in front."""
    import shapely
    from shapely.errors import ShapelyError

    prefix, _, body = wkt.rpartition(";")
    try:
        if _NOT_TEXT.search(wkt):  # GEOS would stop reading at a NUL
            raise ValueError("it is not text")
        if body.upper().count("COLLECTION") > _MOST_COLLECTIONS:  # GEOS reads nested ones by recursion
            raise ValueError(f"it has more than {_MOST_COLLECTIONS} collections")
        shape = shapely.from_wkt(body)
        return shapely.set_srid(shape, int(prefix.strip().upper().removeprefix("SRID=") or 0))
    except (ShapelyError, ValueError, OverflowError, NotImplementedError) as cause:
        raise error(
            f"{reprlib.repr(wkt)} is not WKT: {cause}",
            "Write it like POINT(1 2) or POLYGON((0 0, 4 0, 4 4, 0 0)).",
        ) from None


def parse_wkb(wkb: str | list[str | None] | None) -> Any:
    """A geometry as the server sends it, which is hex EWKB or NULL, or a list of them."""
    import shapely

    return shapely.from_wkb(wkb)


def columns(rows: Iterable[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Rows of parameters as one array for each name, which a statement unnests."""
    listed = list(rows)
    return {name: [row[name] for row in listed] for name in (listed[0] if listed else ())}


def array_param(column: list[Any]) -> list[Any] | str | None:
    """psycopg adapts a list element by element, which is far slower than writing numbers as a literal."""
    kinds = set(map(type, column))
    if kinds == {type(None)}:
        return None  # unnest pads it
    return "{" + repr(column)[1:-1] + "}" if kinds <= {int, float} else column


def _is_shape(value: Any) -> TypeGuard[Shape]:
    # Nobody has a Shapely geometry before Shapely is imported.
    geometry = getattr(sys.modules.get("shapely"), "Geometry", str)
    return isinstance(value, (str, geometry))


def _ewkb(shape: Shape, error: type[GeoReachError]) -> str:
    import shapely

    geometry = parse_wkt(shape, error) if isinstance(shape, str) else shape
    return str(shapely.to_wkb(geometry, hex=True, include_srid=True))


def _numbers(values: Any, count: int, what: str, form: str) -> list[float]:
    try:
        if not isinstance(values, bytes | Mapping | Set) and len(values) == count:
            return [float(value) for value in values]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidRegionError(
        f"{reprlib.repr(values)} cannot be {what}", f"Give {form}, a Shapely geometry or WKT."
    )
