"""Answers as text, JSON, CSV and GeoJSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from georeach_pg import TraceStep, VertexRecord
from georeach_pg.formats.dialect import protect

_LONLAT = 4326


def print_boolean(answer: bool) -> None:
    click.echo(json.dumps(answer))


def print_answers(
    columns: Sequence[str], queries: Sequence[dict[str, Any]], answers: Sequence[bool], form: str
) -> None:
    rows = [query | {"reachable": answer} for query, answer in zip(queries, answers, strict=True)]
    if form == "json":
        _print_json(rows)
    elif form == "csv":
        click.echo(as_csv([*columns, "reachable"], (row.values() for row in rows)), nl=False)
    else:
        _print_lines(map(json.dumps, answers))


def print_names(ids: Sequence[int], keys: Mapping[int, str | None]) -> None:
    _print_lines(str(id) if (key := keys.get(id)) is None else one_line(key) for id in ids)


def print_vertices(vertices: Sequence[VertexRecord], form: str, srid: int) -> None:
    """The properties stay one value, `props`."""
    if form == "json":
        _print_json(list(map(as_json, vertices)))
    elif form == "geojson":
        located = (({"id": v.id, "key": v.key, "props": v.props}, v.geom) for v in vertices)
        _print_json(feature_collection(located, srid))
    else:
        rows = ((v.id, v.key, None if v.geom is None else v.geom.wkt, v.props) for v in vertices)
        click.echo(as_csv(["id", "key", "wkt", "props"], rows), nl=False)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    _print_lines("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def as_json(record: VertexRecord | TraceStep) -> dict[str, Any]:
    return record._asdict() | {"geom": _geometry(record.geom)}


def feature_collection(located: Iterable[tuple[dict[str, Any], Any]], srid: int) -> dict[str, Any]:
    """GeoJSON from pairs of attributes and a geometry."""
    features = [{"type": "Feature", "geometry": _geometry(at), "properties": row} for row, at in located]
    # Outside lon/lat, the 2008 `crs` member tells GDAL and QGIS where the coordinates are.
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{srid}"}}
    return {
        "type": "FeatureCollection",
        **({} if srid in (0, _LONLAT) else {"crs": crs}),
        "features": features,
    }


def as_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Text that a spreadsheet would run is made inert, in the header too."""

    def cell(value: Any) -> Any:
        if isinstance(value, bool | dict | list):
            return json.dumps(value, ensure_ascii=False)
        return protect(value) if isinstance(value, str) else value

    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(cell, row) for row in (header, *rows))
    return buffer.getvalue().encode()


def one_line(key: str) -> str:
    """A key with a line break or a terminal's escape code in it is shown as a JSON string."""
    return key if key.isprintable() else json.dumps(key)


def _print_json(value: Any) -> None:
    click.echo(json.dumps(value))


def _print_lines(lines: Iterable[str]) -> None:
    click.echo("".join(f"{line}\n" for line in lines), nl=False)


def _geometry(shape: Any) -> Any:
    return None if shape is None else shape.__geo_interface__
