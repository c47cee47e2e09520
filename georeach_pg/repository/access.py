"""What the commands, the map and the benchmark need from a repository beyond its public methods."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from georeach_pg.db.graph import Graph
from georeach_pg.repository.connecting import checked_timeout, open_connection
from georeach_pg.repository.synchronous import GraphRepository


@contextmanager
def connect_once(dsn: str | None, schema: str, timeout: float | None = None) -> Iterator[GraphRepository]:
    """A repository on a single connection. It starts sooner than a pool, which needs SQLAlchemy."""
    checked_timeout(timeout)
    with closing(open_connection(dsn)) as connection:
        repo = GraphRepository(connection, schema)
        repo._timeout = timeout
        yield repo


def open_graph(repo: GraphRepository, *, check: bool = True) -> AbstractContextManager[Graph]:
    """The graph, for statements of one's own, in one transaction. `check=False` lets the schema be absent."""
    return repo._graph(check)


def srid_of(repo: GraphRepository) -> int:
    return int(repo._read("srid", {})[0][0])


def existing_keys(repo: GraphRepository, keys: Collection[str]) -> set[str]:
    """Those of `keys` that some vertex has."""
    return {key for (key,) in repo._read("existing_keys", {"keys": list(keys)})}
