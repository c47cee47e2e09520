"""From the ways in which files state a coordinate system to an SRID."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from georeach_pg.errors import LoadError
from georeach_pg.formats.extras import require
from georeach_pg.formats.wording import shown

LON_LAT = 4326
HINT = "Put srid=N after the file."


def is_stated(crs: Any) -> bool:
    return crs is not None and "undefined" not in str(crs)[:40].lower()


def srid_of(crs: Any, name: str) -> int | None:
    """None for a system that has no code. `name` is what messages call the file."""
    srid = _well_known(str(crs))
    return _authority(_parsed(crs, name)) if srid is None else srid


def converter(crs: Any, srid: int, name: str) -> Callable[[Any], Any]:
    """What converts geometries from a system that has no code, and that PostGIS therefore does not know."""
    pyproj = require("pyproj", "gis", name)
    try:
        transformer = pyproj.Transformer.from_crs(_parsed(crs, name), srid, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise unknown(crs, name) from None
    return lambda shape: shapely.transform(shape, lambda xy: np.column_stack(transformer.transform(*xy.T)))


def geojson_name(member: Any) -> str | None:
    """From the `crs` member of GeoJSON before RFC 7946, which GDAL still writes."""
    if not isinstance(member, dict) or not isinstance(properties := member.get("properties"), dict):
        return None if member is None else str(member)
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", properties))


def _well_known(text: str) -> int | None:
    """The spellings of GeoJSON, OSMnx and our own export, which should not need the gis extra."""
    if own := re.fullmatch(r"SRID=([0-9]{1,6})", text):
        return int(own[1])
    if re.search(r"CRS:?84$", text, re.IGNORECASE):
        return LON_LAT
    if len(text) < 80 and (
        code := re.search(r"(?:EPSG|ESRI)[:/]+(?:[0-9.]+[:/])?([0-9]{4,6})\b", text, re.I)
    ):
        return int(code[1])
    zone = re.search(r"zone\W+([0-9]{1,2})\b", text)
    if zone and "utm" in text and "WGS84" in text and re.search(r"units\W+m\b", text):
        return (32700 if re.search(r"south(?!\W+False)", text) else 32600) + int(zone[1])
    return None


def _parsed(crs: Any, name: str) -> Any:
    pyproj = require("pyproj", "gis", f"the coordinate system of {name}")
    try:
        with warnings.catch_warnings(action="ignore"):  # about old spellings, which the user did not choose
            return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise unknown(crs, name) from None


def _authority(crs: Any) -> int | None:
    flat = crs.to_2d()
    if flat.equals("OGC:CRS84", ignore_axis_order=True):
        return LON_LAT
    found = flat.to_authority("EPSG") or flat.to_authority("ESRI")
    return int(found[1]) if found else None


def unknown(crs: Any, name: str) -> LoadError:
    return LoadError(f"{name} has the coordinate system {shown(crs)}, for which no SRID is known", HINT)
