"""GeoPackage and Shapefile through GDAL, and Parquet. All come as Arrow, which keeps 64-bit ids exact."""

from __future__ import annotations

import json
import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, crs, dialect, geometries
from georeach_pg.formats.columns import Request
from georeach_pg.formats.extras import require
from georeach_pg.formats.table import Items, Row, Table
from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import listed

SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
_BATCH = 5_000
_LAYER_NAMES = {"vertices": ("vertices", "nodes", "node"), "edges": ("edges", "links", "link")}


def read_layers(request: Request) -> Items:
    source = request.source
    pyogrio = require("pyogrio", "gis", source.name)
    require("pyarrow", "gis", source.name)
    if not os.path.isfile(source.data):
        raise LoadError(f"cannot read {source.name}: No such file")
    path = os.path.abspath(source.data)
    try:
        names = [str(name) for name, _ in pyogrio.list_layers(path)]
        for layer, wanted in _choose_layers(names, request):
            name = source.name if len(names) == 1 else f"{source.name}, layer {layer}"
            yield from _read_layer(pyogrio, path, layer, name, wanted)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        raise LoadError(f"cannot read {source.name}: {error}") from None


def _choose_layers(names: list[str], request: Request) -> list[tuple[str, Request]]:
    source = request.source
    if source.layer in names or (source.layer is None and len(names) == 1):
        return [(source.layer or names[0], request)]
    usual = {part: [name for name in names if name.lower() in _LAYER_NAMES[part]] for part in request.parts}
    if source.layer is None and all(len(matches) == 1 for matches in usual.values()):
        return [(matches[0], request.only(part)) for part, matches in usual.items()]
    raise LoadError(f"{source.name} has the layers: {listed(names)}", "Put layer=NAME after the file.")


def _read_layer(pyogrio: Any, path: str, layer: str, name: str, request: Request) -> Items:
    info = pyogrio.read_info(path, layer=layer)
    # GDAL keeps the primary key apart from the fields, and would take a 19-digit dBASE number for a float.
    key = info["fid_column"]
    options: dict[str, Any] = {"return_fids": bool(key) and (columns.is_id(key) or request.source.id == key)}
    if info["driver"] == "ESRI Shapefile":
        _refuse_cut_shapefile(Path(path), name)
        options |= {"ADJUST_TYPE": True, "encoding": request.source.encoding}
    with pyogrio.open_arrow(path, layer=layer, batch_size=_BATCH, use_pyarrow=True, **options) as (
        meta,
        batches,
    ):
        builtin = {"geometry": meta["geometry_name"] or "wkb_geometry"} if meta["geometry_type"] else {}
        table = Table(request, batches.schema.names, name=name, unit="feature", builtin=builtin)
        system = (info["layer_metadata"] or {}).get(dialect.CRS_METADATA, meta["crs"])
        yield from rows(table, _records(table, batches), system)


def _refuse_cut_shapefile(path: Path, name: str) -> None:
    """GDAL gives the features past the end of a .shp no geometry, and may crash past the end of a .dbf."""
    for part in (path, path.with_suffix(".dbf"), path.with_suffix(".DBF")):
        if not part.is_file():
            continue
        with part.open("rb") as file:
            header = file.read(28).ljust(28, b"\0")
        if part == path:
            size = 2 * int.from_bytes(header[24:], "big") if header.startswith(SHAPEFILE_MAGIC) else 0
        else:
            records, start, width = struct.unpack_from("<IHH", header, 4)
            size = start + records * width
        if part.stat().st_size < size:
            raise LoadError(f"{name}: {part.name} is cut short", "Copy or download it again.")


def read_parquet(request: Request) -> Items:
    name = request.source.name
    parquet, arrow = require("pyarrow.parquet", "parquet", name), require("pyarrow", "parquet", name)
    try:
        with open(request.source.data, "rb") as file:
            data = parquet.ParquetFile(file)
            geo = json.loads((data.schema_arrow.metadata or {}).get(b"geo", "{}"))
            builtin = {"geometry": geo["primary_column"]} if geo else {}
            # GeoParquet without a `crs` member is in lon/lat; with a null one it is unknown.
            system = geo["columns"][geo["primary_column"]].get("crs", "OGC:CRS84") if geo else None
            names = [column for column in data.schema_arrow.names if not column.startswith("__index_level_")]
            table = Table(request, names, unit="row", builtin=builtin)
            yield from rows(table, _records(table, data.iter_batches(_BATCH, columns=names)), system)
    except (arrow.ArrowException, OSError, json.JSONDecodeError, KeyError) as error:
        raise LoadError(f"cannot read {name}: {error}") from None


def _records(table: Table, batches: Any) -> Iterator[Mapping[str, Any]]:
    for batch in batches:
        for role in columns.ID_ROLES:
            if role in table.roles:
                refuse_small_floats(table, role, str(batch.schema.field(table.roles[role]).type))
        try:
            yield from batch.to_pylist()
        except UnicodeDecodeError:
            raise LoadError(
                f"{table.name} holds text that is not UTF-8", "Name its encoding, as in encoding=cp1252."
            ) from None


def refuse_small_floats(table: Table, role: str, type_name: str) -> None:
    if type_name.lower() in ("float", "halffloat", "float16", "float32"):
        raise LoadError(
            f"{table.name}: the ids in {table.roles[role]!r} are single-precision numbers, which lose digits",
            "Store them as integers or as text.",
        )


def rows(table: Table, records: Iterable[Mapping[str, Any]], system: Any) -> Items:
    """A table whose coordinate system is known before its rows."""
    convert = None
    if "geometry" in table.roles and table.is_in(system):
        table.srid = crs.srid_of(system, table.name)
        if table.srid is None:
            table.srid = table.request.srid
            convert = crs.converter(system, table.srid, table.name)
            table.note(f"its coordinate system has no EPSG code: converted to SRID {table.srid}")
    yield table
    for number, cells in enumerate(records, 1):
        if convert:
            column = table.roles["geometry"]
            try:
                cells = {**cells, column: convert(geometries.geometry(cells.get(column)))}
            except BadValue as bad:
                raise table.error(number, bad.cause, bad.hint) from None
        yield Row(table, number, cells)
