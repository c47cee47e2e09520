"""The single CSV file of Neo4j's APOC: nodes and relationships, each with columns of their own."""

from __future__ import annotations

from georeach_pg.formats.columns import Part, Request
from georeach_pg.formats.readers.sniffing import column_names
from georeach_pg.formats.table import Items, Row, Table

_ROLES = {"vertices": {"id": "_id"}, "edges": {"source": "_start", "target": "_end", "type": "_type"}}
_OWN = [name for roles in _ROLES.values() for name in roles.values()]


def recognises(header: list[str]) -> bool:
    return set(_OWN) <= set(_lowered(header))


def end_positions(header: list[str]) -> tuple[int, int]:
    return _lowered(header).index("_start"), _lowered(header).index("_end")


def _lowered(header: list[str]) -> list[str]:
    return [name.lower() if name.lower() in _OWN else name for name in header]


def split(header: list[str], delimiter: str, rows: Items, request: Request) -> Items:
    """A table of vertices and a table of edges, from rows that have all the columns."""
    header = _lowered(header)
    start, end = end_positions(header)
    # A property of both has a column on each side. If the columns were moved, any may belong to either.
    is_in_order = header[0] == "_id" and header[start : start + 3] == _OWN[1:]
    tables: dict[Part, tuple[Table, list[int]]] = {}
    for part in request.parts:
        places = [
            n
            for n, name in enumerate(header)
            if name in _ROLES[part].values()
            or (name not in _OWN and (not is_in_order or (n < start) == (part == "vertices")))
        ]
        table = Table(request.only(part), column_names([header[n] for n in places]), builtin=_ROLES[part])
        table.delimiter = delimiter
        tables[part] = table, places
        yield table
    for row in rows:
        assert isinstance(row, Row)
        cells = [*row.cells.values(), *[""] * (len(header) - len(row.cells))]
        part = "edges" if (cells[start] + cells[end]).strip() else "vertices"
        if part in tables:
            table, places = tables[part]
            yield Row(table, row.line, dict(zip(table.columns, (cells[n] for n in places), strict=True)))
