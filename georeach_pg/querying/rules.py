"""The rules of a trace as statement parameters. Which values make sense is decided in SQL."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from georeach_pg.errors import InvalidParameterError
from georeach_pg.querying.arguments import (
    NO_REGION,
    Region,
    VertexRef,
    bigint,
    is_row,
    json_param,
    number,
    region_params,
    several,
    text,
    vertex_params,
)

_MOST_HOPS = 2**31 - 1  # SQL takes an integer, and no walk is longer


class Rules(TypedDict, total=False):
    """The keyword arguments of `trace` and `rangereach_where`. None means that a rule is not given."""

    direction: Literal["out", "in", "both"] | None
    relation: Literal["covers", "intersects"] | None
    matching: Mapping[str, Any] | None
    types: Iterable[str] | None
    max_hops: int | None
    weight: str | None
    max_cost: float | None
    avoid_vertices: Iterable[VertexRef] | None
    avoid_edges: Iterable[tuple[VertexRef, VertexRef]] | None
    avoid: Mapping[str, Any] | None


def rule_params(region: Region | None, rules: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of the fragments @region@ and @rules@."""
    if unknown := sorted(rules.keys() - Rules.__annotations__.keys()):
        raise InvalidParameterError(
            f"there is no rule {unknown[0]!r}", f"The rules are {', '.join(Rules.__annotations__)}."
        )

    def given(name: str, convert: Callable[[Any, str], Any], what: str) -> Any:
        return None if rules.get(name) is None else convert(rules[name], what)

    edges = given("avoid_edges", several, "edges") or []
    return {
        **(NO_REGION if region is None else region_params(region)),
        "direction": given("direction", text, "a direction"),
        "relation": given("relation", text, "a relation"),
        "matching": given("matching", json_param, "properties to match"),
        "types": given("types", _texts, "edge types"),
        "max_hops": given("max_hops", _hops, "a number of hops"),
        "weight": given("weight", text, "the name of a weight"),
        "max_cost": given("max_cost", number, "a cost"),
        **_vertex_arrays(given("avoid_vertices", several, "vertices") or [], "avoided"),
        **_vertex_arrays([end for edge in edges for end in _ends(edge)], "avoided_end"),
        "avoid": given("avoid", json_param, "properties to avoid"),
    }


def _texts(values: Iterable[str], what: str) -> list[str]:
    return [text(value, f"among the {what}") for value in several(values, what)]


def _hops(count: int, what: str) -> int:
    return max(-_MOST_HOPS, min(bigint(count, what), _MOST_HOPS))


def _vertex_arrays(vertices: list[VertexRef], role: str) -> dict[str, list[Any]]:
    rows = [vertex_params(vertex, role) for vertex in vertices]
    return {name: [row[name] for row in rows] for name in (f"{role}_id", f"{role}_key")}


def _ends(edge: Any) -> Sequence[VertexRef]:
    if not is_row(edge) or len(edge) != 2:
        raise InvalidParameterError(
            f"{reprlib.repr(edge)} is not an edge to avoid", "Give a list of (source, target) pairs."
        )
    return list(edge)
