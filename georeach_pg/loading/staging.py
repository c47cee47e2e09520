"""Streams what the readers produce into the staging tables, and applies each source's settings there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import psycopg
from psycopg import sql

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, neo4j, values
from georeach_pg.formats.table import SOURCE, Block, Items, Row, Table
from georeach_pg.loading.records import Converter, Edge, Vertex
from georeach_pg.loading.summary import InputSummary

_SQL = statements("statements/load_staging.sql")
_BATCH_ROWS = 20_000
_BATCH_CHARACTERS = 2**22
_VERTICES, _EDGES, _WIDE = "_load_vertices", "_load_edges", "_load_wide"
_BY_INTEGER = {"id": "id", "source": "source", "target": "target", "lon": "x", "lat": "y", "type": "type"}
_BY_NAME = {**_BY_INTEGER, "id": "name", "source": "source_name", "target": "target_name"}


class Staging:
    """The staging tables, and the inputs in them. An input's `origin` is its place in `tables`, from 1."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.tables: list[Table] = []
        self._copying: dict[str, Table] = {}  # whose origin each staging table has as its default
        graph.execute(_SQL["create"])

    def register(self, table: Table) -> int:
        self.tables.append(table)
        return len(self.tables)

    def table(self, origin: int) -> Table:
        return self.tables[origin - 1]

    def add(self, items: Items) -> None:
        """Stage one source."""
        converters: dict[Table, Converter] = {}
        for item in items:
            if isinstance(item, Row):
                converter = converters[item.table]
                converter.add(item.line, item.cells)
                item.table.rows += 1
                if (
                    len(converter.vertices) + len(converter.edges) > _BATCH_ROWS
                    or converter.size > _BATCH_CHARACTERS
                ):
                    self._copy_records(item.table, converter)
            elif isinstance(item, Block):
                self._copy_block(item)
            else:
                self.register(item)
                converters[item] = Converter(item)
        for table, converter in converters.items():
            self._copy_records(table, converter)
            self._fold_wide(table)
            self.apply_settings(table)

    def compose(self, text: str, **parts: sql.Composable) -> sql.Composed:
        """The schemas are filled in first, so that nothing in the parts is taken for a placeholder."""
        return sql.SQL(self.graph.sql(text).decode(self.graph.raw.info.encoding)).format(**parts)

    def run(self, text: str, **parts: sql.Composable) -> psycopg.Cursor[Any]:
        return self.graph.raw.execute(self.compose(text, **parts), prepare=False)

    def _name(self, staged: str) -> sql.Composable:
        return self.compose(f"@graph@.{staged}")

    def _start(self, staged: str, table: Table) -> None:
        if self._copying.get(staged) is not table:
            self._copying[staged] = table
            origin = sql.Literal(self.tables.index(table) + 1)
            self.run(_SQL["start_origin"], table=self._name(staged), origin=origin)

    def _copy_records(self, table: Table, converter: Converter) -> None:
        batches: list[tuple[str, Sequence[str], list[Any]]] = [
            (_VERTICES, Vertex._fields, converter.vertices),
            (_EDGES, Edge._fields, converter.edges),
        ]
        for staged, fields, records in batches:
            if records:
                self._start(staged, table)
                statement = self.compose(_SQL["copy_rows"], table=self._name(staged), columns=_listed(fields))
                with self.graph.raw.cursor().copy(statement) as copy:
                    for record in records:
                        copy.write_row(record)
                records.clear()
        converter.size = 0

    def _copy_block(self, block: Block) -> None:
        table = block.table
        staged = _VERTICES if table.kind == "vertices" else _EDGES
        target_of = _BY_INTEGER if block.integer_ids else _BY_NAME
        targets = {column: target_of[role] for role, column in table.roles.items()} | _extras(table)
        fields = [targets[column] for column in table.columns]
        if table.props:
            if _WIDE not in self._copying:
                extras = sql.SQL(", ").join(
                    sql.Identifier(c) + sql.SQL(" text") for c in _extras(table).values()
                )
                self.run(_SQL["create_wide"], table=self._name(staged), columns=extras)
            staged = _WIDE
        self._start(staged, table)
        if block.line is None:
            fields.insert(0, "line")
        else:
            self.run(_SQL["start_line"], table=self._name(staged), line=sql.Literal(block.line))
        statement = self.compose(
            _SQL["copy_block"],
            table=self._name(staged),
            columns=_listed(fields),
            delimiter=sql.Literal(table.delimiter or ","),
        )
        with self.graph.raw.cursor().copy(statement) as copy:
            copy.write(block.text)
        table.rows += block.text.count("\n")

    def _fold_wide(self, table: Table) -> None:
        if self._copying.get(_WIDE) is not table:
            return
        del self._copying[_WIDE]
        staged, fields = (_VERTICES, Vertex._fields) if table.kind == "vertices" else (_EDGES, Edge._fields)
        cells = (sql.SQL("nullif({}, '')").format(sql.Identifier(c)) for c in _extras(table).values())
        self.run(
            _SQL["fold_wide"],
            table=self._name(staged),
            columns=_listed(name for name in fields if name != "props"),
            names=sql.Literal(table.props) + sql.SQL("::text[]"),
            values=sql.SQL(", ").join(cells),
        )

    def apply_settings(self, table: Table) -> None:
        """Prefixes, outlets and directions, which are the same for every kind of source."""
        source, origin = table.request.source, self.tables.index(table) + 1
        places_vertices = table.kind == "vertices" or (table.request.whole and "geometry" in table.roles)
        if (places_vertices or "id" in table.roles) and (source.source_prefix or source.target_prefix):
            raise LoadError(f"{table.name} has vertices, so its ids share one prefix", "Use prefix= instead.")
        own = _prefix(table, "id")
        if own is not None and table.kind != "edges":
            self.graph.execute(_SQL["prefix_vertices"], {"origin": origin, "prefix": own})
        if table.kind == "vertices":
            return
        start = own if table.kind == "downstream" else _prefix(table, "source")
        end = own if table.kind == "downstream" else _prefix(table, "target")
        if start is not None or end is not None:
            self.graph.execute(
                _SQL["prefix_edges"], {"origin": origin, "source": start or "", "target": end or ""}
            )
        shared = {"origin": origin, "whole": table.request.whole}
        if source.outlet is not None or table.kind == "downstream":
            name = values.vertex_id(source.outlet, ".")
            outlet = "" if name is None else f"{end or ''}{name}"
            if count := self.graph.scalar(_SQL["drop_outlets"], {**shared, "outlet": outlet}):
                table.notes["outlets, which make no edge"] += count
        if (directions := _directions(table)) and (
            count := self.graph.scalar(_SQL["direct"], {**shared, **directions})
        ):
            table.notes["rows closed in both directions"] += count
        if not directions and (column := _gephi_type(table)):
            in_props = None if column == table.roles.get("type") else column
            if count := self.graph.scalar(_SQL["mirror_undirected"], {"origin": origin, "prop": in_props}):
                table.notes["undirected edges, loaded both ways"] += count

    def summaries(self) -> tuple[InputSummary, ...]:
        return tuple(map(_summary, self.tables))


def _listed(fields: Iterable[str]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, fields))


def _extras(table: Table) -> dict[str, str]:
    return {column: f"extra_{number}" for number, column in enumerate(table.props)}


def _prefix(table: Table, role: str) -> str | None:
    source = table.request.source
    given = {"source": source.source_prefix, "target": source.target_prefix}.get(role)
    typed = neo4j.field(table.roles.get(role, ""))
    id_space = f"{typed.id_space}:" if typed and typed.id_space else None
    prefix = next((prefix for prefix in (given, source.prefix, id_space) if prefix is not None), None)
    if prefix and role in table.roles:
        table.note(f"the {role} has the prefix {prefix!r}")
    return prefix


def _directions(table: Table) -> dict[str, Any] | None:
    """The parameters of the statement `direct`, unless every row is simply one edge."""
    source = table.request.source
    costs = {columns.plain(column): column for column in table.props if table.kind != "downstream"}
    cost, reverse_cost = costs.get("cost"), costs.get("reversecost")
    # In a file, a lone `cost` may be a weight that can be negative.
    if source.direction is None and cost and (reverse_cost or source.format in ("table", "sql")):
        table.note(f"directions from {' and '.join(filter(None, (cost, reverse_cost)))}: negative is closed")
        return {"forward": True, "reverse": bool(reverse_cost), "cost": cost, "reverse_cost": reverse_cost}
    if source.direction in (None, "forward"):
        return None
    table.note("loaded in both directions" if source.direction == "both" else "loaded in reverse")
    return {"forward": source.direction == "both", "reverse": True, "cost": None, "reverse_cost": None}


def _gephi_type(table: Table) -> str | None:
    """The column in which a row may call itself Undirected."""
    # Our own export, known by its props, and the graph formats state every direction themselves.
    if table.request.source.direction or "props" in table.roles or table.roles.get("source") == SOURCE:
        return None
    candidates = [table.roles.get("type", ""), *table.props]
    return next((column for column in candidates if column.lower() == "type"), None)


def _summary(table: Table) -> InputSummary:
    roles = dict(table.roles)
    if table.kind == "vertices" and not {"lon", "geometry"} & roles.keys() and table.props:
        table.note("no locations: if a column holds them, name it with lon= and lat=, or geometry=")
    if table.kind == "network" and "geometry" in roles:
        table.note("the ends of the lines place the vertices; the lines are not kept")
    elif table.kind == "edges" and "geometry" in roles:
        del roles["geometry"]
        table.note("the geometries of edges are not kept")
    notes = tuple(f"{remark}: {count:,}" if count else remark for remark, count in table.notes.items())
    return InputSummary(table.name, table.rows, roles, tuple(table.props), notes)
