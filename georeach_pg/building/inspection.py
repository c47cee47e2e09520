"""Describes a graph and its index, and compares the two."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import require_current
from georeach_pg.db.sources import statements

_SQL = statements("statements/build.sql")


@dataclass(frozen=True)
class Status:
    """A graph's counts, parameters, label kinds and sizes.

    `index_state` is "tight"; "loose" when a build would tighten some labels; or "stale" when the index is
    out of use until the next build. Answers are exact in all three. `exact_sets` counts the ranked sets of
    wide components, and `chains` those of paths.
    """

    vertices: int
    located: int
    edges: int
    srid: int
    index_state: Literal["tight", "loose", "stale"]
    preset: str | None
    grid: int
    extent: tuple[float, float, float, float]
    max_reach_grids: int
    max_rmbr: float
    merge_count: int
    label_kinds: dict[str, int]
    components: int
    largest_cycle: int
    exact_sets: int
    chains: int
    graph_bytes: int
    index_bytes: int


def status(graph: Graph) -> Status:
    require_current(graph)
    (row,) = graph.execute(_SQL["status"]).fetchall()
    found = Status(*row)
    west, south, east, north = found.extent
    kinds = {kind: found.label_kinds[kind] for kind in "BRG"}
    return replace(found, extent=(west, south, east, north), label_kinds=kinds)


def check(graph: Graph) -> list[str]:
    """A sentence for each way in which the index disagrees with the graph, or is open to damage."""
    require_current(graph)
    faults = [
        f"{fault} ({count:,} {'vertex' if count == 1 else 'vertices'}, such as {example})" if count else fault
        for fault, count, example in graph.execute(_SQL["check"])
    ]
    faults += [fault for (fault,) in graph.execute(statements("statements/attach.sql")["check"])]
    return faults + [
        f"{grantee} has rights on private objects of the graph (such as {example}; {count} in all): "
        "`georeach init` revokes them"
        for grantee, count, example in graph.execute(_SQL["excess_grants"])
    ]
