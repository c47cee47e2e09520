"""Readers turn a source into tables and rows."""

from __future__ import annotations

import os
import re
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from georeach_pg.errors import LoadError
from georeach_pg.formats import dialect, foreign, gdal, settings
from georeach_pg.formats.columns import Request
from georeach_pg.formats.readers import adjacency, delimited, geojson, graphml, layers, objects, tntp
from georeach_pg.formats.source import Source
from georeach_pg.formats.table import Block, Items, Row, Table
from georeach_pg.formats.text import JSON_START, XML_START, TextFile, open_text, starts_as_text

_TEXT_READERS = {
    "adjacency": adjacency.read,
    "csv": delimited.read,
    "geojson": geojson.read,
    "graphml": graphml.read,
    "tntp": tntp.read,
}
_START = 4096  # bytes that show what a file is
# Formats of GDAL that are text: XML other than GraphML, JSON other than GeoJSON, MapInfo, DXF and GMT.
_GDAL_TEXT = re.compile(
    rb"""(\xef\xbb\xbf)?\s*(
        (<[?!][^>]*>\s*)*<(\w+:)?(kml|gpx|FeatureCollection|OGRVRTDataSource|JCSDataFile)\b
      | \{.*?("type"\s*:\s*"Topology"|"geometryType"\s*:\s*"esriGeometry)
      | !table\s | version\s+[0-9]+\s+charset | 0\s+SECTION\s | \#\ @VGMT)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_GDAL_SUFFIXES = (".gml", ".kml", ".gpx", ".mif", ".dxf", ".topojson", ".dbf", ".xls")


def read(request: Request, progress: bool = False) -> Generator[Table | Row | Block, None, None]:
    """The format is told from the content, since names like .txt and .dat say nothing."""
    source = request.source
    if not isinstance(source.data, str | os.PathLike):
        if source.format is not None:
            raise LoadError(f"format= has no effect on {source.name}: it is not a file", "Leave it out.")
        settings.refuse_for_format(source, ["decimal"])
        yield from objects.read(request)
        return
    path = Path(source.data)
    if (path / dialect.VERTICES_FILE).is_file():
        yield from _read_export(path, request, progress)
        return
    form = source.format or _binary_format(path, source)
    if form == "parquet":
        settings.refuse_for_format(source, ["decimal"])
        yield from layers.read_parquet(request)
    elif form in ("gdal", "gpkg", "shp"):
        yield from layers.read_layers(request)
    else:
        with open_text(source, progress) as file:
            form = form or _text_format(file, source)
            of_csv = ["delimiter", "header", "comments"] if form == "csv" else []
            settings.refuse_for_format(source, ["decimal", "encoding", *of_csv])
            yield from _TEXT_READERS[form](file, request)


def _read_export(folder: Path, request: Request, progress: bool) -> Items:
    for part in request.parts:
        file = folder / (dialect.VERTICES_FILE if part == "vertices" else dialect.EDGES_FILE)
        yield from read(replace(request, source=replace(request.source, data=file)).only(part), progress)


def _binary_format(path: Path, source: Source) -> str | None:
    """None for text that is read here, and for a pipe, which cannot be looked into twice."""
    if not (path.is_file() or path.is_dir()) or not os.access(path, os.R_OK):
        return None
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(_START)
    foreign.refuse(path, start, has_columns=bool(source.id or source.source))
    if path.is_dir():
        if path.suffix.lower() != ".gdb" and not any(f.suffix.lower() == ".shp" for f in path.iterdir()):
            raise LoadError(f"{path} is a folder without a {dialect.VERTICES_FILE}", "Name the files in it.")
        return "gdal"
    if start.startswith(b"PAR1"):
        return "parquet"
    is_binary = start.startswith((gdal.SHAPEFILE_MAGIC, b"SQLite format 3", b"fgb\x03"))
    if not is_binary and path.suffix.lower() in (".csv", ".tsv"):
        return None  # GDAL would take it for CSV whatever it holds
    is_binary |= start.startswith(b"PK\x03\x04")
    has_suffix = path.suffix.lower() in _GDAL_SUFFIXES and b"<graphml" not in start
    return "gdal" if is_binary or has_suffix or _GDAL_TEXT.match(start) or not starts_as_text(start) else None


def _text_format(file: TextFile, source: Source) -> str:
    if file.head.lstrip().startswith("```"):
        raise LoadError(f"{file.name} starts with a Markdown code fence", "Remove its first and last lines.")
    if JSON_START.match(file.head) or file.name.lower().endswith(("json", "json.gz")):
        return "geojson"
    if XML_START.match(file.head):
        return "graphml"
    is_told = source.delimiter or source.header is not None or source.comments is not None
    if tntp.recognises(file) and not is_told:
        return "tntp"
    has_columns = source.id or source.lon or source.source or source.header
    return "adjacency" if not has_columns and adjacency.recognises(file.head) else "csv"
