"""Writes layers of a GeoPackage through GDAL."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import shapely

from georeach_pg.formats.extras import require
from georeach_pg.formats.values import to_json

_BATCH = 5_000
_GEOMETRY = "geom"
_FAMILIES = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}


def write_features(
    path: str | os.PathLike[str],
    layer: str,
    rows: Sequence[Mapping[str, Any]],
    geometries: Sequence[shapely.Geometry | None],
    srid: int,
) -> list[str]:
    """Replace the file by these features, and return the names of its layers.

    A GIS draws one sort of geometry in a layer, so a mixture becomes `layer_points`, `layer_lines` and so on.
    """
    kinds = [shape and shape.geom_type.removeprefix("Multi") for shape in geometries]
    present = [kind for kind in _FAMILIES if kind in kinds] or ["Point"]
    names = {kind: f"{layer}_{_FAMILIES[kind]}" if len(present) > 1 else layer for kind in present}
    # Written aside and then renamed, so that a failure leaves no half file and destroys no old one.
    with tempfile.TemporaryDirectory(dir=Path(path).parent, prefix=".export-") as scratch:
        draft = Path(scratch, "draft.gpkg")
        for kind, name in names.items():
            # Features without a location go into the first layer.
            chosen = [n for n, own in enumerate(kinds) if (own if own in names else present[0]) == kind]
            types, columns = _attributes([rows[n] for n in chosen])
            shapes = [geometries[n] for n in chosen]
            if any(shape and shape.geom_type != kind for shape in shapes):
                collect = getattr(shapely, f"Multi{kind}")
                shapes = [collect([s]) if s and s.geom_type == kind else s for s in shapes]
                kind = f"Multi{kind}"
            records = zip(*columns, (shape.wkb if shape else None for shape in shapes), strict=True)
            write_layer(draft, name, types, records, kind, crs=_code(srid))
        draft.replace(path)
    return list(names.values())


def _code(srid: int) -> str | None:
    """PostGIS numbers EPSG's and ESRI's systems as they do. GDAL would know no other."""
    pyproj = require("pyproj", "gis", "GeoPackage")
    for authority in ("EPSG", "ESRI"):
        try:
            pyproj.CRS.from_authority(authority, srid)
        except pyproj.exceptions.CRSError:
            continue
        return f"{authority}:{srid}"
    return None


def _attributes(rows: Sequence[Mapping[str, Any]]) -> tuple[dict[str, str], list[list[Any]]]:
    """The name and Arrow type of each column, and its values."""
    types: dict[str, str] = {}
    columns = []
    taken = {"fid", _GEOMETRY, ""}  # SQLite ignores case, and GDAL has columns of its own
    for key in dict.fromkeys(key for row in rows for key in row):
        name = key
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        types[name], cells = _typed([row.get(key) for row in rows])
        columns.append(cells)
    return types, columns


def _typed(cells: list[Any]) -> tuple[str, list[Any]]:
    found = {type(cell) for cell in cells if cell is not None}
    largest = max((abs(cell) for cell in cells if isinstance(cell, int)), default=0)
    if found == {bool}:
        return "bool", cells
    if found == {int} and largest < 2**63:
        return "int64", cells
    if found and found <= {int, float, Decimal} and largest <= 2**53:
        return "float64", [None if cell is None else float(cell) for cell in cells]
    return "string", [cell if cell is None or isinstance(cell, str) else to_json(cell) for cell in cells]


def write_layer(
    path: Path,
    layer: str,
    types: Mapping[str, str],
    records: Iterable[Sequence[Any]],
    geometry_type: str,
    *,
    crs: str | None,
    metadata: Mapping[str, str] | None = None,
) -> None:
    """Stream records into a new layer. Each has a value for every column in `types`, and then its WKB."""
    pyogrio, arrow = (require(module, "gis", "GeoPackage") for module in ("pyogrio", "pyarrow"))
    schema = arrow.schema([*types.items(), (_GEOMETRY, "binary")])
    failures: list[BaseException] = []

    def batches(rest: Iterator[Sequence[Any]]) -> Iterator[Any]:
        try:
            while batch := list(islice(rest, _BATCH)):
                yield arrow.record_batch(list(zip(*batch, strict=True)), schema=schema)
        except (Exception, KeyboardInterrupt) as error:  # GDAL calls this, and would hide the cause
            failures.append(error)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.write_arrow(
            arrow.RecordBatchReader.from_batches(schema, batches(iter(records))),
            path,
            layer=layer,
            driver="GPKG",
            geometry_name=_GEOMETRY,
            geometry_type=geometry_type,
            crs=crs,
            layer_metadata=dict(metadata or {}),
        )
    if failures:
        raise failures[0]
