"""Readers turn a source into tables and rows. They know nothing of the database."""

from __future__ import annotations

import os
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from georeach_pg.errors import LoadError
from georeach_pg.formats import dialect
from georeach_pg.formats.columns import Request
from georeach_pg.formats.readers import adjacency, delimited, geojson, graphml, layers, objects
from georeach_pg.formats.source import Source
from georeach_pg.formats.table import Block, Items, Row, Table
from georeach_pg.formats.text import JSON_START, XML_START, TextFile, open_text

_MAGIC = {b"SQLite format 3": "gpkg", layers.SHAPEFILE_MAGIC: "shp", b"PAR1": "parquet"}
_TEXT_READERS = {
    "adjacency": adjacency.read,
    "csv": delimited.read,
    "geojson": geojson.read,
    "graphml": graphml.read,
}


def read(request: Request, progress: bool = False) -> Generator[Table | Row | Block, None, None]:
    """The format is told from the content, since names like .txt and .dat say nothing."""
    source = request.source
    if not isinstance(source.data, str | os.PathLike):
        yield from objects.read(request)
        return
    path = Path(source.data)
    if path.is_dir():
        yield from _read_export(path, request, progress)
        return
    form = source.format or _binary_format(path)
    if form == "parquet":
        yield from layers.read_parquet(request)
    elif form in ("gpkg", "shp"):
        yield from layers.read_layers(request)
    else:
        with open_text(source, progress) as file:
            yield from _TEXT_READERS[form or _text_format(file, source)](file, request)


def _read_export(folder: Path, request: Request, progress: bool) -> Items:
    if not (folder / dialect.VERTICES_FILE).is_file():
        raise LoadError(f"{folder} is a folder without a {dialect.VERTICES_FILE}", "Name the files in it.")
    for part in request.parts:
        file = folder / (dialect.VERTICES_FILE if part == "vertices" else dialect.EDGES_FILE)
        yield from read(replace(request, source=replace(request.source, data=file)).only(part), progress)


def _binary_format(path: Path) -> str | None:
    if not path.is_file() or not os.access(path, os.R_OK):
        return None
    if path.name.lower().endswith((".shp.zip", ".shz")):
        return "shp"
    with path.open("rb") as file:
        start = file.read(16)
    return next((form for magic, form in _MAGIC.items() if start.startswith(magic)), None)


def _text_format(file: TextFile, source: Source) -> str:
    if file.head.lstrip().startswith("```"):
        raise LoadError(f"{file.name} starts with a Markdown code fence", "Remove its first and last lines.")
    if JSON_START.match(file.head) or file.name.lower().endswith(("json", "json.gz")):
        return "geojson"
    if XML_START.match(file.head):
        return "graphml"
    has_columns = source.id or source.lon or source.source or source.header
    return "adjacency" if not has_columns and adjacency.recognises(file.head) else "csv"
