"""Reads from the database all that the map of one query shows."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, NamedTuple

import shapely
from psycopg.rows import namedtuple_row
from shapely.geometry.base import BaseGeometry

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.querying.arguments import region_params

if TYPE_CHECKING:
    from georeach_pg.querying.arguments import Region


@dataclass(frozen=True)
class Limits:
    """How much a page holds. With these it stays at a few megabytes and pans smoothly."""

    vertices: int = 75_000
    coordinates: int = 200_000
    edges: int = 100_000
    reach: int = 200_000
    marks: int = 5_000


class Vertex(NamedTuple):
    name: str
    geom: BaseGeometry | None


class Visit(NamedTuple):
    vertex: int
    verdict: str
    rule: str


@dataclass(frozen=True)
class Scene:
    srid: int
    geographic: bool
    region: BaseGeometry
    start: int
    kind: str
    geob: bool
    label_shapes: list[BaseGeometry]
    path: list[int]
    hits: list[int]
    visits: list[Visit]
    verdicts: dict[str, int]
    last_rule: str | None
    pruned_shapes: list[BaseGeometry]
    reach: set[int]
    reach_is_whole: bool
    vertices: dict[int, Vertex]
    edges: list[tuple[int, int]]
    omissions: list[str]
    """A sentence for each thing that the limits left out."""


def read_scene(graph: Graph, start: int, region: Region, limits: Limits) -> Scene:
    cursor = graph.execute(
        statements("statements/map.sql")["scene"], {"start": start, **region_params(region), **asdict(limits)}
    )
    cursor.row_factory = namedtuple_row
    (row,) = cursor.fetchall()

    geoms = shapely.force_2d(shapely.from_wkb([wkb for *_, wkb in row.vertices]))
    vertices = {
        vid: Vertex(_display_name(vid, key, name), geom)
        for (vid, key, name, _), geom in zip(row.vertices, geoms, strict=True)
    }
    drawn = sum(geom is not None for geom in geoms)
    too_many_edges = len(row.edges) > limits.edges
    visited = sum(count for verdict, count in row.verdicts.items() if verdict != "found")
    sample = f"A sample of {drawn:,} of the {row.located:,} located vertices is drawn, without edges."
    omissions = {
        sample: row.sampled,
        f"Edges are not drawn: there are more than {limits.edges:,}.": too_many_edges,
        f"Only the nearest {limits.reach:,} reachable vertices are coloured.": len(row.reach) > limits.reach,
        f"Only {limits.marks:,} of the vertices found in the region are marked.": len(row.hits)
        > limits.marks,
        f"Only the first {limits.marks:,} steps of the search are marked.": visited > limits.marks,
        "Only some of the labels that pruned are drawn.": row.pruned_shapes_read > limits.marks,
    }
    return Scene(
        srid=row.srid,
        geographic=row.geographic,
        region=shapely.force_2d(shapely.from_wkb(row.region)),
        start=start,
        kind=row.label[0],
        geob=row.label[1],
        label_shapes=[shapely.from_wkb(wkb) for wkb in row.label_shapes],
        path=row.path,
        hits=row.hits[: limits.marks],
        visits=[Visit(*visit) for visit in row.marked],
        verdicts=row.verdicts,
        last_rule=row.last_rule,
        pruned_shapes=[shapely.from_wkb(wkb) for wkb in row.pruned_shapes],
        reach=set(row.reach[: limits.reach]),
        reach_is_whole=len(row.reach) <= limits.reach,
        vertices=vertices,
        edges=[] if too_many_edges else sorted({(min(edge), max(edge)) for edge in row.edges}),
        omissions=[sentence for sentence, applies in omissions.items() if applies],
    )


def _display_name(vid: int, key: str | None, name: str | None) -> str:
    handle = key or str(vid)
    return f"{name} ({handle})" if name and name != handle else handle
