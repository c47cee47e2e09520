"""Adding, getting, changing and removing vertices and edges. Each call is one statement."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from types import EllipsisType
from typing import Any

from georeach_pg.errors import InvalidParameterError
from georeach_pg.querying.arguments import (
    Key,
    Shape,
    VertexRef,
    bigint,
    columns,
    is_row,
    json_param,
    key_text,
    location_param,
    parse_wkb,
    several,
    text,
    unknown_vertex,
    vertex_params,
)
from georeach_pg.repository.base import RepositoryBase
from georeach_pg.repository.records import EdgeRecord, VertexRecord

Props = Mapping[str, Any]


class Edits(RepositoryBase):
    def add_vertex(
        self,
        key: Key | None = None,
        *,
        id: int | None = None,
        geom: Shape | None = None,
        props: Props | None = None,
    ) -> int:
        """Add a vertex and return its id, which is generated unless given."""
        return self.add_vertices([{"id": id, "key": key, "geom": geom, "props": props}])[0]

    def add_vertices(self, vertices: Iterable[Mapping[str, Any] | VertexRecord]) -> list[int]:
        """Add vertices, each with any of `id`, `key`, `geom` and `props`. Returns their ids, in order."""
        params = columns(map(_new_vertex, vertices))
        if not params:
            return []
        given = sum(id is not None for id in params["id"])
        generated = iter(self._write("add_vertices", params)[given:])
        return [next(generated)[0] if id is None else id for id in params["id"]]

    def get_vertex(self, vertex: VertexRef) -> VertexRecord:
        """The vertex with this id or key."""
        return self.get_vertices([vertex])[0]

    def get_vertices(self, vertices: Iterable[VertexRef]) -> list[VertexRecord]:
        """The vertices with these ids or keys, in order."""
        asked = several(vertices, "vertices")
        rows = self._read("get_vertices", columns(map(vertex_params, asked))) if asked else []
        for vertex, row in zip(asked, rows, strict=True):
            if row[0] is None:
                raise unknown_vertex(vertex)
        return [VertexRecord(id, key, parse_wkb(geom), props) for id, key, geom, props in rows]

    def update_vertex(
        self,
        vertex: VertexRef,
        *,
        key: Key | EllipsisType | None = ...,
        geom: Shape | EllipsisType | None = ...,
        props: Props | EllipsisType | None = ...,
    ) -> None:
        """Replace the fields that are given. None clears one."""
        fields = {"key": key, "geom": geom, "props": props}
        self.update_vertices({vertex: {name: value for name, value in fields.items() if value is not ...}})

    def update_vertices(self, changes: Mapping[Any, Mapping[str, Any]]) -> None:
        """For each id or key, replace the fields given for it: any of `key`, `geom` and `props`."""
        if not isinstance(changes, Mapping):
            raise InvalidParameterError(
                f"{reprlib.repr(changes)} is not a dict of changes", 'Write them like {"a": {"key": "b"}}.'
            )
        params = columns(vertex_params(vertex) | _change(fields) for vertex, fields in changes.items())
        for refused, repeated in self._write("update_vertices", params) if params else ():
            if repeated:
                raise InvalidParameterError(
                    f"vertex {refused} is named twice, such as by its id and by its key",
                    "Merge the two changes.",
                )
            raise unknown_vertex(refused)

    def remove_vertex(self, vertex: VertexRef) -> None:
        """Remove a vertex and its edges."""
        self.remove_vertices([vertex])

    def remove_vertices(self, vertices: Iterable[VertexRef]) -> None:
        """Remove vertices and their edges."""
        params = columns(map(vertex_params, several(vertices, "vertices")))
        if params and (refused := self._write("remove_vertices", params)):
            raise unknown_vertex(refused[0][0])

    def add_edge(
        self, source: VertexRef, target: VertexRef, type: str = "", props: Props | None = None
    ) -> bool:
        """Add an edge. Returns False, and changes nothing, if it is there already."""
        return bool(self.add_edges([(source, target, type, props)]))

    def add_edges(self, edges: Iterable[Sequence[Any]]) -> int:
        """Add edges, each (source, target[, type[, props]]). Returns how many were new."""
        return self._write_edges("add_edges", edges)

    def get_edge(self, source: VertexRef, target: VertexRef, type: str = "") -> EdgeRecord | None:
        """The edge, or None."""
        params = _edge((source, target, type))
        return next(map(EdgeRecord._make, self._read("get_edges", params)), None)

    def get_edges(
        self, source: VertexRef | None = None, target: VertexRef | None = None, type: str | None = None
    ) -> list[EdgeRecord]:
        """The edges that match all that is given, sorted."""
        params: dict[str, Any] = {"type": None if type is None else text(type, "an edge's type")}
        for role, end in (("source", source), ("target", target)):
            params |= {f"{role}_id": None, f"{role}_key": None} if end is None else vertex_params(end, role)
        return list(map(EdgeRecord._make, self._read("get_edges", params)))

    def update_edge(
        self, source: VertexRef, target: VertexRef, type: str = "", *, props: Props | None
    ) -> bool:
        """Replace an edge's properties. Returns False if there is no such edge."""
        return bool(self.update_edges([(source, target, type, props)]))

    def update_edges(self, edges: Iterable[Sequence[Any]]) -> int:
        """Replace the properties of edges, each (source, target, type, props). Returns how many exist."""
        return self._write_edges("update_edges", edges, fewest_fields=4)

    def remove_edge(self, source: VertexRef, target: VertexRef, type: str = "") -> bool:
        """Remove an edge. Returns False if there is no such edge."""
        return bool(self.remove_edges([(source, target, type)]))

    def remove_edges(self, edges: Iterable[Sequence[Any]]) -> int:
        """Remove edges, each (source, target[, type]). Returns how many there were."""
        return self._write_edges("remove_edges", edges)

    def _write_edges(self, name: str, edges: Iterable[Sequence[Any]], fewest_fields: int = 2) -> int:
        params = columns(_edge(edge, fewest_fields) for edge in edges)
        return int(self._write(name, params)[0][0]) if params else 0


def _new_vertex(vertex: Mapping[str, Any] | VertexRecord) -> dict[str, Any]:
    fields = vertex._asdict() if isinstance(vertex, VertexRecord) else vertex
    params = _vertex_fields(fields, VertexRecord._fields)
    return params | {"id": None if fields.get("id") is None else bigint(fields["id"], "an id")}


def _change(fields: Mapping[str, Any]) -> dict[str, Any]:
    params = _vertex_fields(fields, ("key", "geom", "props"))
    props = params["props"] if "props" in fields else None
    return params | {"set_key": "key" in fields, "set_geom": "geom" in fields, "props": props}


def _vertex_fields(fields: Mapping[str, Any], allowed: Sequence[str]) -> dict[str, Any]:
    if not isinstance(fields, Mapping) or any(name not in allowed for name in fields):
        raise InvalidParameterError(
            f"{reprlib.repr(fields)} does not describe a vertex",
            f"Give a dict with any of {', '.join(allowed)}; other values belong in props.",
        )
    key = fields.get("key")
    return {
        "key": None if key is None else key_text(key),
        "geom": location_param(fields.get("geom")),
        "props": _props(fields.get("props")),
    }


def _edge(edge: Sequence[Any], fewest_fields: int = 2) -> dict[str, Any]:
    if not is_row(edge) or not fewest_fields <= len(edge) <= 4:
        raise InvalidParameterError(
            f"{reprlib.repr(edge)} does not describe an edge",
            f"Give at least the first {fewest_fields} of (source, target, type, props).",
        )
    type = edge[2] if len(edge) > 2 else ""
    props = edge[3] if len(edge) > 3 else None
    ends = vertex_params(edge[0], "source") | vertex_params(edge[1], "target")
    return ends | {"type": text(type, "an edge's type"), "props": _props(props)}


def _props(props: Props | None) -> str:
    return "{}" if props is None else json_param(props, "properties")
