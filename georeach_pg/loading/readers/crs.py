"""From the ways in which files state a coordinate system to an SRID."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from georeach_pg.errors import LoadError
from georeach_pg.loading import values
from georeach_pg.loading.summary import shown
from georeach_pg.loading.table import Table, require

LON_LAT = 4326


def declare(table: Table, crs: Any) -> None:
    """Give the table the SRID of a system that must have one."""
    if _applies(table, crs):
        table.srid = _srid(crs, table)
        if table.srid is None:
            raise _unknown(table, crs)


def declare_or_convert(table: Table, crs: Any) -> Callable[[Any], Any] | None:
    """As `declare`, but for a system without an SRID, returns what converts a geometry to the graph's."""
    if not _applies(table, crs):
        return None
    table.srid = _srid(crs, table)
    if table.srid is not None:
        return None
    pyproj = require("pyproj", "gis", table.name)
    table.srid = table.request.srid
    try:
        transformer = pyproj.Transformer.from_crs(_parsed(crs, table), table.srid, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unknown(table, crs) from None
    table.note(f"its coordinate system has no EPSG code: converted to SRID {table.srid}")

    def convert(cell: Any) -> Any:
        shape = values.geometry(cell)
        return shape and shapely.transform(shape, lambda xy: np.column_stack(transformer.transform(*xy.T)))

    return convert


def _applies(table: Table, crs: Any) -> bool:
    # Columns called lon and lat are in degrees, whatever the system of the geometry beside them.
    has_other_location = "lon" in table.roles and "geometry" not in table.roles and table.suggests_degrees
    is_located = table.kind != "edges" and bool({"lon", "geometry"} & table.roles.keys())
    is_stated = crs is not None and "undefined" not in str(crs)[:40].lower()
    return is_stated and is_located and not has_other_location and table.request.source.srid is None


def _srid(crs: Any, table: Table) -> int | None:
    srid = _well_known(str(crs))
    return _authority(_parsed(crs, table)) if srid is None else srid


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


def _parsed(crs: Any, table: Table) -> Any:
    pyproj = require("pyproj", "gis", f"the coordinate system of {table.name}")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise _unknown(table, crs) from None


def _authority(crs: Any) -> int | None:
    flat = crs.to_2d()
    if flat.equals("OGC:CRS84", ignore_axis_order=True):
        return LON_LAT
    found = flat.to_authority("EPSG") or flat.to_authority("ESRI")
    return int(found[1]) if found else None


def _unknown(table: Table, crs: Any) -> LoadError:
    return LoadError(
        f"{table.name}: no SRID is known for the coordinate system {shown(crs)}", "Put srid=N after the file."
    )
