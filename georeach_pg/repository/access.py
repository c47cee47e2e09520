"""What the commands, the map and the benchmark need from a repository beyond its public methods."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, NamedTuple

from georeach_pg.db.graph import Graph
from georeach_pg.querying.arguments import (
    Region,
    Shape,
    VertexRef,
    array_param,
    nearest_params,
    parse_wkb,
    region_params,
    vertex_params,
)
from georeach_pg.querying.rules import rule_params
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


def ids_of(repo: GraphRepository, keys: Collection[str]) -> dict[str, int]:
    """The id for each of `keys` that some vertex has."""
    return dict(repo._read("ids_of", {"keys": list(keys)}))


def keys_of(repo: GraphRepository, ids: Collection[int]) -> dict[int, str | None]:
    """The key, or None, for each of `ids` that some vertex has."""
    return dict(repo._read("keys_of", {"ids": array_param(list(ids))}))


def in_graphs_system(repo: GraphRepository, shape: Shape) -> Shape:
    """A shape that carries an SRID, converted to the graph's."""
    converted: Shape = parse_wkb(repo._read("in_graphs_system", region_params(shape))[0][0])
    return converted


class Snap(NamedTuple):
    """The vertex nearest to a point. The distance is in metres in a lon/lat graph, or else in its units."""

    id: int
    key: str | None
    distance: float
    in_metres: bool


def snap(repo: GraphRepository, point: Sequence[float], max_distance: float | None) -> Snap | None:
    return next(map(Snap._make, repo._read("snap", nearest_params(point, max_distance))), None)


def reaches_where(
    repo: GraphRepository, source: VertexRef, target: VertexRef, rules: Mapping[str, Any]
) -> bool:
    """Whether a trace from `source` under the rules reports `target`."""
    params = vertex_params(source) | vertex_params(target, "target") | rule_params(None, rules)
    return bool(repo._read("reaches_where", params)[0][0])


def vertices_where(
    repo: GraphRepository,
    vertex: VertexRef,
    region: Region | None,
    rules: Mapping[str, Any],
    limit: int | None,
) -> list[int]:
    """The ids that a trace reports, sorted."""
    params = vertex_params(vertex) | rule_params(region, rules) | {"max_count": limit}
    return [found for (found,) in repo._read("vertices_where", params)]


def path_where(
    repo: GraphRepository, vertex: VertexRef, region: Region | None, rules: Mapping[str, Any]
) -> list[int]:
    """The ids from `vertex` to the first one that a trace reports. Empty if it reports none."""
    rows = repo._read("path_where", vertex_params(vertex) | rule_params(region, rules))
    parents = {id: parent for _, id, parent in rows}
    path = [rows[0][0]] if rows else []
    while path and (parent := parents.get(path[-1])) is not None:
        path.append(parent)
    return path[::-1]
