"""Streams the vertices and then the edges, as of one moment."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements

_SQL = statements("statements/export.sql")
_BATCH = 5_000


class Record(NamedTuple):
    """A vertex has its id in `source` and its key in `text`; an edge has its type there."""

    is_vertex: bool
    source: int
    target: int | None
    text: str | None
    wkb: bytes | None
    props: str


class Snapshot:
    """Read `vertices()` to the end before `edges()`."""

    def __init__(self, rows: Iterable[Any], srid: int, crs: str | None) -> None:
        self.srid, self.crs = srid, crs
        # SRID 0, and a system that the user defined, have no code that another program would know.
        self.code = crs if crs and crs.startswith(("EPSG:", "ESRI:")) else f"SRID={srid}"
        self.counts: Counter[bool] = Counter()
        self._records = map(Record._make, rows)
        self._next = next(self._records, None)

    def vertices(self) -> Iterator[Record]:
        return self._run(True)

    def edges(self) -> Iterator[Record]:
        return self._run(False)

    def _run(self, is_vertex: bool) -> Iterator[Record]:
        while self._next is not None and self._next.is_vertex == is_vertex:
            self.counts[is_vertex] += 1
            yield self._next
            self._next = next(self._records, None)


@contextmanager
def take_snapshot(graph: Graph, edge_lines: bool) -> Iterator[Snapshot]:
    srid, crs = graph.execute(_SQL["crs"]).fetchall()[0]
    # A cursor is never planned in parallel, which would interleave the two halves of the statement.
    with graph.raw.cursor("georeach_export", binary=True) as cursor:
        cursor.itersize = _BATCH
        cursor.execute(graph.sql(_SQL["graph"]), {"lines": edge_lines})
        yield Snapshot(cursor, srid, crs)
