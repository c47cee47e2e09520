"""Answers as text, JSON, CSV and GeoJSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import click

from georeach_pg import VertexRecord

LONLAT = 4326


def print_boolean(answer: bool) -> None:
    click.echo(json.dumps(answer))


def print_answers(
    columns: Sequence[str], queries: Sequence[dict[str, Any]], answers: Sequence[bool], form: str
) -> None:
    rows = [query | {"reachable": answer} for query, answer in zip(queries, answers, strict=True)]
    if form == "json":
        _print_json(rows)
    elif form == "csv":
        _print_csv([*columns, "reachable"], (row.values() for row in rows))
    else:
        _print_lines(map(json.dumps, answers))


def print_vertices(vertices: Sequence[VertexRecord], form: str, srid: int) -> None:
    if form == "json":
        _print_json([vertex._asdict() | {"geom": _geometry(vertex)} for vertex in vertices])
    elif form == "geojson":
        # Outside lon/lat, the 2008 `crs` member tells GDAL and QGIS where the coordinates are.
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{srid}"}}
        collection = {"type": "FeatureCollection"} | ({} if srid == LONLAT else {"crs": crs})
        _print_json(collection | {"features": [_feature(vertex) for vertex in vertices]})
    elif form == "csv":
        rows = ((v.id, v.key, None if v.geom is None else v.geom.wkt, v.props) for v in vertices)
        _print_csv(["id", "key", "wkt", "props"], rows)
    else:
        _print_lines(str(vertex.id) if vertex.key is None else one_line(vertex.key) for vertex in vertices)


def _geometry(vertex: VertexRecord) -> Any:
    return None if vertex.geom is None else vertex.geom.__geo_interface__


def _feature(vertex: VertexRecord) -> dict[str, Any]:
    properties = {"id": vertex.id, "key": vertex.key, "props": vertex.props}
    return {"type": "Feature", "geometry": _geometry(vertex), "properties": properties}


def one_line(key: str) -> str:
    """A key with a line break or a terminal's escape code in it is shown as a JSON string."""
    return key if key.isprintable() else json.dumps(key)


def _print_json(value: Any) -> None:
    click.echo(json.dumps(value))


def _print_lines(lines: Iterable[str]) -> None:
    click.echo("".join(f"{line}\n" for line in lines), nl=False)


def _print_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    from georeach_pg.formats.dialect import protect  # the package is slow to import

    def cell(value: Any) -> Any:
        if isinstance(value, bool | dict | list):
            return json.dumps(value, ensure_ascii=False)
        return protect(value) if isinstance(value, str) else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *(map(cell, row) for row in rows)])
    click.echo(buffer.getvalue().encode(), nl=False)
