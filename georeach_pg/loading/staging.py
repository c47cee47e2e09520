"""Streams what the readers produce into the staging tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg import sql

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.formats.table import Block, Items, Row, Table
from georeach_pg.loading.records import Converter, Edge, Vertex

_SQL = statements("statements/load_staging.sql")
_BATCH_ROWS = 20_000
_BATCH_CHARACTERS = 2**22
_VERTICES, _EDGES, _WIDE = "_load_vertices", "_load_edges", "_load_wide"
_ARRAY_TYPES = {"i": "bigint", "f": "float8", "b": "boolean", "O": "text"}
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

    def origins(self, wanted: Callable[[Table], bool]) -> list[int]:
        return [origin for origin, table in enumerate(self.tables, 1) if wanted(table)]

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

    def compose(self, text: str, **parts: sql.Composable) -> sql.Composed:
        """The schemas are filled in first, so that nothing in the parts is taken for a placeholder."""
        return sql.SQL(self.graph.sql(text).decode(self.graph.raw.info.encoding)).format(**parts)

    def run(self, text: str, **parts: sql.Composable) -> psycopg.Cursor[Any]:
        return self.graph.cursor().execute(self.compose(text, **parts), prepare=False)

    def _name(self, staged: str) -> sql.Composable:
        return self.compose(f"@graph@.{staged}")

    def _start(self, staged: str, table: Table) -> None:
        if self._copying.get(staged) is not table:
            self._copying[staged] = table
            origin = sql.Literal(self.tables.index(table) + 1)
            self.run(_SQL["start_origin"], table=self._name(staged), origin=origin)

    def _copy_records(self, table: Table, converter: Converter) -> None:
        converter.read_lines()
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

    @contextmanager
    def arrays(self, columns: Mapping[str, NDArray[Any]]) -> Iterator[None]:
        """Hold arrays of numbers, flags or text as the columns of the table `_load_arrays`."""
        declared = (sql.SQL(f"{name} {_ARRAY_TYPES[array.dtype.kind]}") for name, array in columns.items())
        self.run(_SQL["create_arrays"], columns=sql.SQL(", ").join(declared))
        has_text = any(array.dtype == object for array in columns.values())
        statement = self.compose(_SQL["copy_arrays"], format=sql.SQL("text" if has_text else "binary"))
        with self.graph.cursor().copy(statement) as copy:
            if has_text:
                for row in zip(*(array.tolist() for array in columns.values()), strict=True):
                    copy.write_row(row)
            else:
                copy.write(_binary(list(columns.values())))
        self.graph.execute(_SQL["analyze_arrays"])
        yield
        self.graph.execute(_SQL["drop_arrays"])


def _binary(arrays: list[NDArray[Any]]) -> bytes:
    """COPY's binary format: a signature, then for each row its number of fields and each after its size."""
    fields: list[Any] = [np.int16(len(arrays))]
    for array in arrays:
        fields += [np.int32(array.itemsize), array]
    rows = np.empty(len(arrays[0]), dtype=[("", field.dtype.newbyteorder(">")) for field in fields])
    for name, field in zip(rows.dtype.names or (), fields, strict=True):
        rows[name] = field
    return b"PGCOPY\n\xff\r\n\0" + bytes(8) + rows.tobytes() + b"\xff\xff"


def _listed(fields: Iterable[str]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, fields))


def _extras(table: Table) -> dict[str, str]:
    return {column: f"extra_{number}" for number, column in enumerate(table.props)}
