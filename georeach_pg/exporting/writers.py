"""CSV, GraphML and GeoPackage. Properties are one JSON column, so that their types and nesting survive."""

from __future__ import annotations

import csv
import re
import struct
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import shapely

from georeach_pg.errors import InvalidParameterError
from georeach_pg.exporting.snapshot import Record, Snapshot
from georeach_pg.formats import dialect, geopackage
from georeach_pg.formats.crs import LON_LAT

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_GRAPHML_START = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="crs" for="graph" attr.name="crs" attr.type="string"/>
  <key id="key" for="node" attr.name="key" attr.type="string"/>
  <key id="x" for="node" attr.name="x" attr.type="double"/>
  <key id="y" for="node" attr.name="y" attr.type="double"/>
  <key id="geometry" for="node" attr.name="geometry" attr.type="string"/>
  <key id="props" for="node" attr.name="props" attr.type="string"/>
  <key id="type" for="edge" attr.name="type" attr.type="string"/>
  <key id="edge_props" for="edge" attr.name="props" attr.type="string"/>
  <graph edgedefault="directed">
"""


def write_csv(snapshot: Snapshot, paths: Sequence[Path]) -> None:
    with paths[0].open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(dialect.VERTEX_HEADER)
        for vertex in snapshot.vertices():
            lon, lat, wkt = _location(vertex.wkb, as_numbers=snapshot.srid == LON_LAT)
            if wkt and snapshot.srid != LON_LAT:
                wkt = f"SRID={snapshot.srid};{wkt}"
            key = None if vertex.text is None else dialect.protect(vertex.text)
            writer.writerow([vertex.source, key, lon, lat, wkt, _props(vertex)])
    with paths[1].open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(dialect.EDGE_HEADER)
        for edge in snapshot.edges():
            writer.writerow(
                [edge.source, edge.target, edge.text and dialect.protect(edge.text), _props(edge)]
            )


def write_graphml(snapshot: Snapshot, paths: Sequence[Path]) -> None:
    with paths[0].open("w", encoding="utf-8", newline="") as file:
        file.write(f"{_GRAPHML_START}    {_data(crs=snapshot.code)}\n")
        for vertex in snapshot.vertices():
            x, y, wkt = _location(vertex.wkb, as_numbers=True)
            data = _data(key=vertex.text, x=x, y=y, geometry=wkt, props=_props(vertex))
            file.write(f'    <node id="{vertex.source}">{data}</node>\n')
        for edge in snapshot.edges():
            data = _data(type=edge.text or None, edge_props=_props(edge))
            file.write(f'    <edge source="{edge.source}" target="{edge.target}">{data}</edge>\n')
        file.write("  </graph>\n</graphml>\n")


def write_geopackage(snapshot: Snapshot, paths: Sequence[Path]) -> None:
    write = partial(
        geopackage.write_layer,
        paths[0],
        crs=snapshot.crs,
        metadata={} if snapshot.code == snapshot.crs else {dialect.CRS_METADATA: snapshot.code},
    )
    write(
        "vertices",
        {"id": "int64", "key": "string", "props": "string"},
        ((vertex.source, vertex.text, vertex.props, vertex.wkb) for vertex in snapshot.vertices()),
        "Unknown",
    )
    write(
        "edges",
        {"source": "int64", "target": "int64", "type": "string", "props": "string"},
        ((edge.source, edge.target, edge.text, edge.props, edge.wkb) for edge in snapshot.edges()),
        "LineString",
    )


def _location(wkb: bytes | None, as_numbers: bool) -> tuple[float | None, float | None, str | None]:
    if wkb is None:
        return None, None, None
    if len(wkb) == 21 and as_numbers:  # a point in two dimensions
        x, y = struct.unpack("<2d" if wkb[0] else ">2d", wkb[5:])
        return (x, y, None) if x == x else (None, None, None)
    shape = shapely.geometry.mapping(shapely.from_wkb(wkb))
    if not shape["coordinates"]:
        return None, None, None
    coordinates = [shape["coordinates"]] if shape["type"] == "Point" else shape["coordinates"]
    return None, None, f"{shape['type'].upper()} {_wkt(coordinates)}"


def _wkt(coordinates: Any) -> str:
    """With `repr`, since GEOS rounds some numbers at its full precision."""
    if not coordinates:
        return "EMPTY"
    if isinstance(coordinates[0], float):
        return " ".join(map(repr, coordinates[:2]))
    return f"({', '.join(map(_wkt, coordinates))})"


def _props(record: Record) -> str | None:
    return None if record.props == "{}" else record.props


def _data(**values: object) -> str:
    elements = []
    for key, value in values.items():
        if value is None:
            continue
        if _NOT_XML.search(str(value)):
            raise InvalidParameterError(
                f"XML cannot hold a character of {str(value)[:60]!r}", "Export as CSV or GeoPackage instead."
            )
        elements.append(f'<data key="{key}">{escape(str(value), {chr(13): "&#13;"})}</data>')
    return "".join(elements)
