"""Turns a reader's row into the vertices and edges that it states."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import shapely

from georeach_pg.formats import dialect, geometries, neo4j, values
from georeach_pg.formats.crs import LON_LAT
from georeach_pg.formats.table import TWO_WAY, Table
from georeach_pg.formats.values import BadValue


class Vertex(NamedTuple):
    """An integer id is in `id` and any other in `name`. An implied location yields to a stated one."""

    line: int
    id: int | None
    name: str | None
    key: str | None = None
    x: float | None = None
    y: float | None = None
    geom: str | None = None
    implied: bool = False
    props: str | None = None


class Edge(NamedTuple):
    line: int
    source: int | None
    source_name: str | None
    target: int | None
    target_name: str | None
    type: str | None = None
    props: str | None = None
    geom: str | None = None
    shape: int | None = None
    two_way: bool = False


class Converter:
    """Collects the records of one table until they are taken."""

    def __init__(self, table: Table) -> None:
        self.vertices: list[Vertex] = []
        self.edges: list[Edge] = []
        self.size = 0  # characters held, roughly
        self._lines: list[Any] = []  # the geometry of each of `edges`, still as it was written
        self._ids: list[tuple[int | None, str | None]] = []  # and its own id, if it is staged as a vertex too
        self._table = table
        self._roles = table.roles
        self._is_vertex_too = table.keeps_lines or table.kind == "drawn"
        self._needs_lines = "geometry" in table.roles and (self._is_vertex_too or table.kind == "network")
        self._decimal = table.request.source.decimal
        # In degrees 48,137 can only be a decimal. In metres it may be thousands, as may 48.137 in Germany.
        self._ambiguous = "" if not table.request.projected else ".," if table.delimiter == ";" else ","
        self._typed = {c: typed for c in table.props if table.delimiter and (typed := neo4j.field(c))}

    def add(self, line: int, cells: Mapping[str, Any]) -> None:
        try:
            if self._table.kind in ("edges", "network", "drawn"):
                self._add_edge(line, cells)
            else:
                self._add_vertex(line, cells)
        except BadValue as bad:
            raise self._table.error(line, bad.cause, bad.hint) from None

    def _add_vertex(self, line: int, cells: Mapping[str, Any]) -> None:
        request = self._table.request
        name = self._id("id", cells)
        if self._table.kind == "downstream":
            self.edges.append(Edge(line, *name, *self._id("target", cells)))
            if not request.whole:
                return
        x = values.number(self._cell("lon", cells), self._decimal, self._ambiguous)
        y = values.number(self._cell("lat", cells), self._decimal, self._ambiguous)
        written = self._cell("geometry", cells)
        if self._table.quoted_formulas and (written or "").startswith("SRID=0;"):
            self._table.srid = 0  # in a geometry, 0 cannot be told from no statement
        shape = geometries.geometry(written)
        if shape is None and self._table.spare:
            ambiguous = "" if self._table.spare_in_degrees else self._ambiguous
            x, y = (values.number(cells.get(c), self._decimal, ambiguous) for c in self._table.spare)
            if x is not None and y is not None:
                self._table.notes[
                    f"rows without a geometry, placed by {' and '.join(self._table.spare)}"
                ] += 1
                if self._table.spare_in_degrees and math.isfinite(x + y):
                    shape = shapely.set_srid(shapely.Point(x, y), LON_LAT)
        geom = None if shape is None else geometries.ewkb(shape)
        self.size += len(geom or "")
        self.vertices.append(
            Vertex(line, *name, self._text("key", cells), x, y, geom, False, self._props(cells))
        )

    def _add_edge(self, line: int, cells: Mapping[str, Any]) -> None:
        ends = *self._id("source", cells), *self._id("target", cells)
        written = self._cell("geometry", cells)
        form = b"" if written is None else _as_bytes(written)
        kind, props, shape = self._text("type", cells), self._props(cells), zlib.crc32(form) if form else None
        self.edges.append(Edge(line, *ends, kind, props, None, shape, TWO_WAY in cells))
        if self._needs_lines:
            self._lines.append(written)
            self.size += len(form)
        if self._is_vertex_too:
            self._ids.append(self._id("id", cells))

    def read_lines(self) -> None:
        """Complete the records with their geometries, which are far quicker to read many at a time."""
        table = self._table
        lines = geometries.sound_lines(self._lines) if self._needs_lines else [None] * len(self._ids)
        for index, geom in enumerate(lines):
            edge = self.edges[index]
            if geom is None and self._needs_lines:
                geom = self._other_line(edge.line, self._lines[index])
            if self._is_vertex_too:
                props = edge.props if table.keeps_lines else None
                self.vertices.append(Vertex(edge.line, *self._ids[index], geom=geom, props=props))
            if table.kind != "drawn":
                self.edges[index] = edge._replace(geom=geom)
        self._lines.clear()
        self._ids.clear()

    def _other_line(self, line: int, written: Any) -> str | None:
        try:
            shape = geometries.geometry(written)
        except BadValue as bad:
            raise self._table.error(line, bad.cause, bad.hint) from None
        if shape is None:
            return None
        return geometries.ewkb(geometries.without_slivers(shape) if self._is_vertex_too else shape)

    def _cell(self, role: str, cells: Mapping[str, Any]) -> Any:
        return cells.get(self._roles[role]) if role in self._roles else None

    def _id(self, role: str, cells: Mapping[str, Any]) -> tuple[int | None, str | None]:
        if role not in self._roles:
            return None, None
        name = values.vertex_id(cells.get(self._roles[role]), self._decimal)
        if isinstance(name, str):
            self.size += len(name)
            return None, name
        return name, None

    def _text(self, role: str, cells: Mapping[str, Any]) -> str | None:
        cell = self._cell(role, cells)
        if cell is not None and self._table.delimiter:
            cell = dialect.restore(cell) if self._table.quoted_formulas else _trimmed(cell)
        return None if cell is None else values.text(cell)

    def _props(self, cells: Mapping[str, Any]) -> str | None:
        props = {}
        for column, cell in cells.items():
            if column in self._table.taken:
                continue
            value = _trimmed(cell) if self._table.delimiter else cell
            if value is None:
                continue
            if (typed := self._typed.get(column)) is None:
                props[column] = value
            else:
                props[typed.name] = typed.value(value)
        if (packed := self._cell("props", cells)) not in (None, ""):
            props.update(_unpacked(self._roles["props"], packed))
        written = values.to_json(props) if props else None
        self.size += len(written or "")
        return written


def _as_bytes(written: Any) -> bytes:
    if isinstance(written, shapely.Geometry):
        return bytes(written.wkb)
    return written if isinstance(written, bytes) else str(written).encode(errors="replace")


def _trimmed(cell: str) -> str | None:
    cell = cell.strip()
    return None if cell in ("", values.NULL) else cell


def _unpacked(column: str, cell: Any) -> Mapping[str, Any]:
    """The members of a JSON object. Anything else is a property like any other."""
    try:
        value = values.parse_json(cell) if isinstance(cell, str) else cell
    except ValueError:
        value = None
    return value if isinstance(value, Mapping) else {column: cell}
