"""GraphRepository: queries and edits, and the operations on a graph as a whole."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Self

from georeach_pg.db.connection import create_engine
from georeach_pg.db.schema import install, vacuum_graph
from georeach_pg.errors import translated
from georeach_pg.repository.connecting import checked_timeout, open_link
from georeach_pg.repository.edits import Edits
from georeach_pg.repository.links import link_to
from georeach_pg.repository.queries import Queries

# Loading and building are imported on use: a program that only queries should not wait for SciPy.
if TYPE_CHECKING:
    from georeach_pg.attaching import AttachSummary, Transactions
    from georeach_pg.building import Status
    from georeach_pg.loading import LoadSummary, Missing
    from georeach_pg.repository.links.alchemy import Pooled


class GraphRepository(Queries, Edits):
    """One graph. A vertex is given by its id (an int) or its key (a str or a UUID).

    Given a SQLAlchemy engine, each call commits on its own, and threads may share the repository. Given a
    connection of psycopg 3, Django or SQLAlchemy, or a session, calls join its transaction.
    """

    def __init__(self, bind: Any, schema: str = "georeach") -> None:
        super().__init__(link_to(bind), schema)
        self._own_link: Pooled | None = None

    @classmethod
    def connect(
        cls,
        dsn: str | None = None,
        schema: str = "georeach",
        *,
        timeout: float | None = None,
        replicas: bool = False,
    ) -> Self:
        """A repository with a pool of its own, on `dsn`, else GEOREACH_DSN, else the embedded server.

        `timeout` limits each query and edit, in seconds. With `replicas`, reads go to a standby among the
        DSN's hosts, provided that it has replayed this repository's own writes.
        """
        return cls._owning(open_link(dsn, replicas, create_engine), schema, timeout)

    @classmethod
    def _owning(cls, link: Pooled, schema: str, timeout: float | None) -> Self:
        repo = cls(link.engine, schema)
        repo._link = repo._own_link = link
        repo._timeout = checked_timeout(timeout)
        return repo

    def close(self) -> None:
        """Close the pool that `connect` made. An engine, connection or session of the caller's stays open."""
        if self._own_link is not None:
            self._own_link.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[GraphRepository]:
        """A repository whose calls take effect together when the block ends, or not at all if it raises."""
        with translated(self._link.wrap_error), self._link.transaction() as link:
            joined = GraphRepository(link, self._schema)
            joined._timeout = self._timeout
            yield joined

    @contextmanager
    def bulk(self) -> Iterator[Self]:
        """Writes skip the index until the block ends with one build. Answers stay exact, but are slow."""
        self._write("begin_bulk", {})
        try:
            yield self
        except Exception:
            with suppress(Exception):  # the block's error matters more; `status` shows a stale index
                self.build()
            raise
        self.build()

    def init(self, srid: int | None = None) -> None:
        """Create the schema, or upgrade it. A new graph is in SRID 4326 unless told otherwise."""
        with self._graph(check=False) as graph:
            install(graph, srid)

    def load(
        self,
        *sources: Any,
        vertices: Any = None,
        edges: Any = None,
        srid: int | None = None,
        replace: bool = False,
        missing: Missing = "error",
        progress: bool = False,
    ) -> LoadSummary:
        """Create the schema if need be, load files, frames or tables, and build the index: all or nothing."""
        from georeach_pg.loading import load

        with self._graph(check=False) as graph:
            summary = load(
                graph,
                *sources,
                vertices=vertices,
                edges=edges,
                srid=srid,
                replace=replace,
                missing=missing,
                progress=progress,
            )
        self._vacuum()
        return summary

    def attach(
        self, *, vertices: Any, edges: Any = None, srid: int | None = None, replace: bool = False
    ) -> AttachSummary:
        """Make the graph follow existing tables, each a name or a `Source`, and build the index."""
        from georeach_pg.attaching import attach

        summary = attach(self._transactions(), vertices=vertices, edges=edges, srid=srid, replace=replace)
        self.build()
        return summary

    def detach(self) -> bool:
        """Stop following the attached tables. The graph keeps its rows. False if there were none."""
        from georeach_pg.attaching import detach

        return detach(self._transactions())

    def maintain(self) -> bool:
        """Catch up with attached tables that changed unseen, and rebuild if that pays: True if it did."""
        from georeach_pg.maintaining import maintain

        return maintain(self._transactions(), self._graph_outside_transaction)

    def export(self, path: str | os.PathLike[str], *, replace: bool = False) -> tuple[int, int]:
        """Write a .gpkg or .graphml file, or else a folder of two CSV files. Returns (vertices, edges)."""
        from georeach_pg.exporting import export

        with self._graph() as graph:
            return export(graph, path, replace=replace)

    def build(
        self,
        *,
        preset: str | None = None,
        grid: int | None = None,
        extent: Sequence[float] | None = None,
        max_reach_grids: int | None = None,
        max_rmbr: float | None = None,
        merge_count: int | None = None,
    ) -> None:
        """Rebuild the index. With no parameter at all, those given to the last build apply again."""
        from georeach_pg.building import Parameters, build, build_beside_writers

        given: dict[str, Any] = {
            "preset": preset,
            "grid": grid,
            "extent": None if extent is None else tuple(extent),
            "max_reach_grids": max_reach_grids,
            "max_rmbr": max_rmbr,
            "merge_count": merge_count,
        }
        parameters = Parameters(**given) if any(value is not None for value in given.values()) else None
        with self._graph_outside_transaction() as free:
            if free is not None:
                build_beside_writers(free, parameters)
                vacuum_graph(free)
                return
        with self._graph() as graph:
            build(graph, parameters)

    def status(self) -> Status:
        """Counts, parameters, label kinds and sizes."""
        from georeach_pg.building import status

        with self._graph() as graph:
            return status(graph)

    def check(self) -> list[str]:
        """The ways in which the index disagrees with the graph: none when it is sound."""
        from georeach_pg.building import check

        with self._graph() as graph:
            return check(graph)

    def _transactions(self) -> Transactions:
        from georeach_pg.attaching import Transactions

        with self._graph_outside_transaction(check=False) as free:
            return Transactions(self._graph, joined=free is None)

    def _vacuum(self) -> None:
        with self._graph_outside_transaction(check=False) as graph:
            if graph is not None:  # VACUUM cannot run inside the caller's transaction
                vacuum_graph(graph)
