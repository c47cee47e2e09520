"""GeoJSON, whole or one feature to a line. Streamed, and with every digit of an id kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import ijson

from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, crs
from georeach_pg.formats.columns import Request
from georeach_pg.formats.limits import MAX_LINE, MAX_NESTING
from georeach_pg.formats.table import GEOMETRY, ID, SAMPLE_ROWS, Items, Row, Table
from georeach_pg.formats.text import TextFile

# Features need not all have the same properties, so roles are chosen from the first so many.
_SAMPLE = 1_000

Feature = tuple[int, dict[str, Any]]


def read(file: TextFile, request: Request) -> Items:
    document = _Document(file)
    # One file may hold a graph's points and its lines: each sort is a table of its own.
    samples: dict[bool | None, list[Feature]] = {}
    tables: dict[bool | None, Table] = {}

    def start(sort: bool | None) -> Items:
        if sort is None and False in tables and tables[False].kind == "drawn":
            tables[sort] = tables[False]  # lines that have lost their geometry
        else:
            # Beside points, id= is meant for them.
            is_for_points = sort is False and True in {*samples, *tables} and request.source.lines is None
            source = replace(request.source, id="") if is_for_points else request.source
            tables[sort] = _table(samples[sort], replace(request, source=source))
            yield tables[sort]
        yield from (_row(tables[sort], feature) for feature in samples.pop(sort))

    for feature in document.features():
        shape = feature[1].get("geometry")
        sort = shape.get("type") == "Point" if request.whole and isinstance(shape, dict) else None
        if sort in tables:
            yield _row(tables[sort], feature)
            continue
        samples.setdefault(sort, []).append(feature)
        if len(samples[sort]) == _SAMPLE or document.consumed > MAX_LINE:
            yield from start(sort)
    for sort in sorted(samples, key=lambda sort: sort is None):
        yield from start(sort)
    if not tables:
        raise LoadError(f"{file.name} has no GeoJSON features", "A FeatureCollection is expected.")
    if request.part == "edges" and all(table.kind == "vertices" for table in tables.values()):
        Table(request, [name for table in tables.values() for name in table.props])  # says what is lacking
    for table in tables.values():
        table.declare(document.crs)
        table.degrees_by_default = True


def _table(sample: list[Feature], request: Request) -> Table:
    properties = (feature["properties"].items() for _, feature in sample)
    keep_empty = not request.whole  # in a file of points and lines, each has the other's columns, empty
    names = list(
        {name: 0 for items in properties for name, value in items if keep_empty or value is not None}
    )
    builtin = {"geometry": GEOMETRY}
    # A feature's own id is often just its row number, so a property that is an id comes first.
    if any("id" in feature for _, feature in sample) and not any(map(columns.is_id, names)):
        builtin["id"] = ID

    rows = [
        {**f["properties"], ID: f.get("id"), GEOMETRY: f.get("geometry")} for _, f in sample[:SAMPLE_ROWS]
    ]

    def table(wanted: Request) -> Table:
        return Table(wanted, [*names, *builtin.values()], unit="feature", builtin=builtin, sample=rows)

    if not request.whole:
        return table(request)
    try:
        return table(replace(request, part=None))
    except LoadError:
        is_point = (sample[0][1].get("geometry") or {}).get("type") == "Point"
        if not (request.source.source if is_point else request.source.id):
            raise
        return table(request.only("vertices" if is_point else "edges"))


def _row(table: Table, feature: Feature) -> Row:
    number, members = feature
    if table.kind != "vertices":  # a property that gives a direction may be rare, and so not in the sample
        table.admit(members["properties"])
    own_id = {ID: members.get("id")} if ID in table.taken else {}
    return Row(table, number, {**members["properties"], **own_id, GEOMETRY: members.get("geometry")})


class _Document:
    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._blocks = file.blocks()
        self._count = 0
        self._feature_start = 0
        self.consumed = 0
        self.crs: str | None = None

    def read(self, size: int) -> bytes:
        """What the parser calls for more input."""
        if size == 0:
            return b""
        if self.consumed - self._feature_start > MAX_LINE:
            raise self._error(f"the feature is longer than {MAX_LINE:,} characters")
        block = next(self._blocks, (0, ""))[1]
        self.consumed += len(block)
        return block.replace("\x1e", "\n").encode()

    def features(self) -> Iterator[Feature]:
        try:
            for feature in self._objects():
                if not isinstance(feature, dict) or not {"geometry", "properties"} & feature.keys():
                    raise self._error("this is not a GeoJSON feature")
                feature["properties"] = feature.get("properties") or {}
                if not isinstance(feature["properties"], dict):
                    raise self._error("its properties are not a JSON object")
                self._count += 1
                self._feature_start = self.consumed
                yield self._count, feature
        except LoadError:
            raise
        except (ijson.JSONError, ValueError, ArithmeticError) as error:
            detail = (
                error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
            )
            raise self._error(f"invalid JSON ({' '.join(detail.split()).rstrip('^-( )')[:160]})") from None

    def _objects(self) -> Iterator[Any]:
        """Builds values from the parser's events, but hands over the members of `features` one by one."""
        stack: list[Any] = []
        keys: list[Any] = []
        for event, value in ijson.basic_parse(self, multiple_values=True):
            if event == "map_key":
                if value in stack[-1]:
                    raise self._error(f"the member {value[:60]!r} is given twice")
                keys[-1] = value
                continue
            if event in ("start_map", "start_array"):
                if len(stack) >= MAX_NESTING:
                    raise self._error(f"the JSON is nested more than {MAX_NESTING} levels deep")
                stack.append({} if event == "start_map" else [])
                keys.append(None)
                continue
            if event in ("end_map", "end_array"):
                value = stack.pop()
                keys.pop()
            if keys in ([None], ["features", None]):
                yield value
            elif stack and isinstance(stack[-1], dict):
                stack[-1][keys[-1]] = value
            elif stack:
                stack[-1].append(value)
            elif isinstance(value, dict) and "features" in value:
                self.crs = crs.geojson_name(value.get("crs"))
            elif value != []:
                yield value

    def _error(self, cause: str) -> LoadError:
        return LoadError(f"{self._file.name}, feature {self._count + 1}: {cause}")
