"""The questions that a graph answers."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Unpack, overload

from georeach_pg.errors import InvalidParameterError
from georeach_pg.querying.arguments import (
    Key,
    Region,
    Shape,
    VertexRef,
    array_param,
    bigint,
    columns,
    key_text,
    nearest_params,
    number,
    parse_wkb,
    point_param,
    region_params,
    vertex_params,
)
from georeach_pg.querying.rules import Rules, rule_params
from georeach_pg.repository.base import RepositoryBase
from georeach_pg.repository.records import ExplainStep
from georeach_pg.repository.traces import Trace, TraceStep


class Queries(RepositoryBase):
    @overload
    def vid(self, key: Key, missing_ok: Literal[False] = False) -> int: ...
    @overload
    def vid(self, key: Key, missing_ok: bool) -> int | None: ...
    def vid(self, key: Key, missing_ok: bool = False) -> int | None:
        """The id of the vertex with this key. With `missing_ok`, an unknown key gives None."""
        found: int | None
        [(found,)] = self._read("vid", {"key": key_text(key), "missing_ok": bool(missing_ok)})
        return found

    def nearest(self, point: Sequence[float] | Shape, max_distance: float | None = None) -> int | None:
        """The id of the vertex nearest to `point`, or None. Distances are metres in a lon/lat graph."""
        found: int | None
        [(found,)] = self._read("nearest", nearest_params(point, max_distance))
        return found

    def rangereach(self, vertex: VertexRef, region: Region) -> bool:
        """Whether `vertex` reaches a vertex that `region` covers. A vertex reaches itself."""
        params = vertex_params(vertex) | region_params(region)
        name = "rangereach_box" if params["region"] is None else "rangereach_shape"
        return bool(self._read(name, params)[0][0])

    def rangereach_batch(self, queries: Iterable[tuple[VertexRef, Region]]) -> list[bool]:
        """`rangereach` for each (vertex, region), in order, in one round trip and from one snapshot."""
        params = {name: array_param(column) for name, column in columns(map(_query, queries)).items()}
        return list(self._read("rangereach_batch", params)[0][0]) if params else []

    def rangereach_vertices(
        self, vertex: VertexRef, region: Region, *, limit: int | None = None
    ) -> list[int]:
        """The ids of the reachable vertices inside `region`, sorted. A limit ends the search early."""
        params = vertex_params(vertex) | region_params(region)
        params["limit"] = None if limit is None else bigint(limit, "a limit")
        return [found for (found,) in self._read("rangereach_vertices", params)]

    def rangereach_path(self, vertex: VertexRef, region: Region) -> list[int] | None:
        """The ids along a path with the fewest hops from `vertex` into `region`, or None."""
        path: list[int] | None
        [(path,)] = self._read("rangereach_path", vertex_params(vertex) | region_params(region))
        return path

    def rangereach_sources(self, region: Region) -> list[int]:
        """The ids of all the vertices that reach `region`, sorted."""
        return [found for (found,) in self._read("rangereach_sources", region_params(region))]

    def rangereach_near(self, vertex: VertexRef, point: Sequence[float] | Shape, distance: float) -> bool:
        """Whether a reachable vertex is within `distance` of `point`: metres in a lon/lat graph."""
        params = {"distance": number(distance, "a distance")}
        where = vertex_params(vertex) | {"point": point_param(point)}
        return bool(self._read("rangereach_near", where | params)[0][0])

    def rangereach_intersects(self, vertex: VertexRef, region: Region) -> bool:
        """Whether `vertex` reaches a vertex that touches `region`, inside it or not."""
        return bool(self._read("rangereach_intersects", vertex_params(vertex) | region_params(region))[0][0])

    def reaches(self, source: VertexRef, target: VertexRef) -> bool:
        """Whether a path leads from `source` to `target`."""
        return bool(self._read("reaches", vertex_params(source) | vertex_params(target, "target"))[0][0])

    def rangereach_explain(self, vertex: VertexRef, region: Region) -> list[ExplainStep]:
        """A step for each component that `rangereach` visits."""
        rows = self._read("rangereach_explain", vertex_params(vertex) | region_params(region))
        return [step._replace(rmbr=parse_wkb(step.rmbr)) for step in map(ExplainStep._make, rows)]

    def trace(
        self,
        vertex: VertexRef,
        *,
        region: Region | None = None,
        max_count: int | None = None,
        **rules: Unpack[Rules],
    ) -> Trace:
        """Each vertex that `vertex` reaches under the rules, itself included, nearest first.

        With a region, only the vertices inside it are reported. The walk may leave it. The rules are
        direction, relation, matching, types, max_hops, weight, max_cost, avoid_vertices, avoid_edges
        and avoid.
        """
        params = vertex_params(vertex) | rule_params(region, rules)
        params["max_count"] = None if max_count is None else bigint(max_count, "a count")
        rows = self._read("trace", params)
        found = [row for row in rows if row[0] is not None]
        geometries = parse_wkb([row[5] for row in found])
        steps = tuple(
            TraceStep._make((*row[:5], geom, row[6])) for row, geom in zip(found, geometries, strict=True)
        )
        return Trace(steps, params["direction"] or "out", crs=rows[0][7])

    def rangereach_where(self, vertex: VertexRef, region: Region | None, **rules: Unpack[Rules]) -> bool:
        """Whether the same `trace` would report a vertex. A region of None means anywhere."""
        return bool(self._read("rangereach_where", vertex_params(vertex) | rule_params(region, rules))[0][0])


def _query(query: tuple[VertexRef, Region]) -> dict[str, Any]:
    try:
        vertex, region = query
    except (TypeError, ValueError):
        raise InvalidParameterError(
            f"{reprlib.repr(query)} is not a query", "Give a list of (vertex, region) pairs."
        ) from None
    return vertex_params(vertex) | region_params(region)
