"""Layers through GDAL, and Parquet. Both come as Arrow, which keeps 64-bit ids exact."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, crs, gdal, geometries, settings
from georeach_pg.formats.columns import Request
from georeach_pg.formats.extras import require
from georeach_pg.formats.table import SAMPLE_ROWS, Items, Row, Table
from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import listed, shown

_BATCH = 5_000
_SPREADSHEETS = ("XLSX", "ODS")
_WITH_CODE_PAGES = ("ESRI Shapefile", "MapInfo File", "CSV")
_LAYER_NAMES = {"vertices": ("vertices", "nodes", "node"), "edges": ("edges", "links", "link")}


def read_layers(request: Request) -> Items:
    source = request.source
    with gdal.open_dataset(source.name) as dataset:
        for layer, wanted in _choose_layers(dataset.layers, request):
            name = source.name if len(dataset.layers) == 1 else f"{source.name}, layer {layer}"
            yield from _read_layer(dataset, layer, name, wanted)


def _choose_layers(names: list[str], request: Request) -> list[tuple[str, Request]]:
    source = request.source
    if source.layer in names or (source.layer is None and len(names) == 1):
        return [(source.layer or names[0], request)]
    usual = {part: [name for name in names if name.lower() in _LAYER_NAMES[part]] for part in request.parts}
    if source.layer is None and all(len(matches) == 1 for matches in usual.values()):
        return [(matches[0], request.only(part)) for part, matches in usual.items()]
    raise LoadError(f"{source.name} has the layers: {listed(names)}", "Put layer=NAME after the file.")


def _read_layer(dataset: gdal.Dataset, layer: str, name: str, request: Request) -> Items:
    source, info = request.source, dataset.info(layer)
    is_sheet = info["driver"] in _SPREADSHEETS
    usable = [
        "layer",
        "decimal",
        *["header"] * is_sheet,
        *["encoding"] * (info["driver"] in _WITH_CODE_PAGES),
    ]
    settings.refuse_for_format(source, usable)
    # GDAL keeps the primary key apart from the fields.
    key = info["fid_column"]
    options: dict[str, Any] = {"return_fids": bool(key) and (columns.is_id(key) or source.id == key)}
    if is_sheet:
        options["HEADERS"] = "FORCE" if _has_header(dataset, layer, name, request) else "DISABLE"
    with dataset.open(layer, source.encoding, **options) as (batches, geometry, system):
        builtin = {"geometry": geometry} if geometry else {}
        table, records = _table(request, batches.schema, batches, name=name, unit="feature", builtin=builtin)
        if is_sheet:
            table.unit, records = (
                "data row",
                (row for row in records if any(cell is not None for cell in row.values())),
            )
        yield from rows(table, records, system)
    for remark in dataset.remarks:
        table.note(f"GDAL says {shown(remark, 200)}")


def _has_header(dataset: gdal.Dataset, layer: str, name: str, request: Request) -> bool:
    """GDAL's own guess takes the header for data unless a number follows it."""
    source = request.source
    if source.header is not None:
        return source.header
    with dataset.open(layer, HEADERS="DISABLE", FIELD_TYPES="STRING") as (batches, _, _):
        first = [
            cell or ""
            for batch in islice(batches, 1)
            for row in batch[:1].to_pylist()
            for cell in row.values()
        ]
    choices = [choice for role in columns.ROLES if (choice := getattr(source, role))]
    if not choices or any(map(columns.is_known, first)) or not all(map(columns.position, choices)):
        return True
    raise LoadError(
        f"{name}: cannot tell whether {shown(', '.join(first))} is a header or data",
        "Put header=yes or header=no after the file.",
    )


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
            schema = arrow.schema([data.schema_arrow.field(column) for column in names])
            batches = data.iter_batches(_BATCH, columns=names)
            yield from rows(*_table(request, schema, batches, unit="row", builtin=builtin), system)
    except (arrow.ArrowException, OSError, json.JSONDecodeError, KeyError) as error:
        raise LoadError(f"cannot read {name}: {error}") from None


def _table(
    request: Request, schema: Any, batches: Any, **options: Any
) -> tuple[Table, Iterator[Mapping[str, Any]]]:
    """A table over Arrow's batches, and its rows."""
    records = _records(options.get("name", request.source.name), batches)
    sample = list(islice(records, SAMPLE_ROWS))
    table = Table(request, schema.names, sample=sample, **options)
    for role in columns.ID_ROLES:
        if role in table.roles:
            refuse_small_floats(table, role, str(schema.field(table.roles[role]).type))
    return table, chain(sample, records)


def _records(name: str, batches: Any) -> Iterator[Mapping[str, Any]]:
    for batch in batches:
        try:
            yield from batch.to_pylist()
        except UnicodeDecodeError:
            raise LoadError(
                f"{name} holds text that is not UTF-8", "Name its encoding, as in encoding=cp1252."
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
