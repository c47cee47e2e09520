"""Reads from the database what every map shows: the graph as a backdrop, the start and the region."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from psycopg.rows import namedtuple_row
from shapely.geometry.base import BaseGeometry

from georeach_pg.db.sources import statements
from georeach_pg.querying.arguments import region_params
from georeach_pg.repository.access import open_graph

if TYPE_CHECKING:
    from georeach_pg import GraphRepository
    from georeach_pg.querying.arguments import Region

_NO_REGION = dict.fromkeys(("region", "west", "south", "east", "north"))


@dataclass(frozen=True)
class Limits:
    """How much a page holds. With these it stays at some megabytes and pans smoothly."""

    vertices: int = 75_000
    coordinates: int = 200_000
    traced_coordinates: int = 500_000
    edges: int = 100_000
    reach: int = 200_000
    marks: int = 5_000


LIMITS = Limits()


class Vertex(NamedTuple):
    name: str
    geom: BaseGeometry | None


@dataclass(frozen=True)
class Scene:
    srid: int
    geographic: bool
    unit: str | None
    """PROJ's name for the unit of a projected system, such as `m` or `us-ft`."""
    start: int
    region: BaseGeometry | None
    vertices: dict[int, Vertex]
    edges: list[tuple[int, int]]
    omissions: list[str]
    """A sentence for each thing that the limits left out."""
    answer: Any
    """The columns that the question adds in `sql/statements/map.sql`, as a named tuple."""

    @cached_property
    def noun(self) -> tuple[str, str]:
        """What the reader calls one vertex and several: in a river or pipe network, they may all be lines."""
        geoms = np.array([vertex.geom for vertex in self.vertices.values()], dtype=object)
        return ("line", "lines") if (shapely.get_dimensions(geoms) == 1).all() else ("vertex", "vertices")

    def counted(self, count: int) -> str:
        return counted(count, *self.noun)

    def subject(self, vid: int) -> str:
        """A vertex's name as it stands in a sentence."""
        name = self.vertices[vid].name
        return f"{self.noun[0]} {name}" if name.removeprefix("-").isdigit() else name


def read_scene(
    repo: GraphRepository,
    question: str,
    vertex: int | str,
    region: Region | None,
    limits: Limits,
    rules: Mapping[str, Any] | None = None,
) -> Scene:
    start = repo.vid(vertex) if isinstance(vertex, str) else vertex
    where = _NO_REGION if region is None else region_params(region)
    named = statements("statements/map.sql")
    with open_graph(repo) as graph:
        cursor = graph.execute(
            named["scene"].replace("@question@", named[question]),
            {"start": start, **where, **asdict(limits), **(rules or {})},
        )
        cursor.row_factory = namedtuple_row
        (row,) = cursor.fetchall()

    geoms = shapely.force_2d(shapely.from_wkb([wkb for *_, wkb in row.vertices]))
    vertices = {
        vid: Vertex(_display_name(vid, key, name), None if geom is None or geom.is_empty else geom)
        for (vid, key, name, _), geom in zip(row.vertices, geoms, strict=True)
    }
    drawn = sum(geom is not None for geom in geoms)
    too_many_edges = len(row.edges) > limits.edges
    sample = f"A sample of {drawn:,} of the {row.located:,} located vertices is drawn, without edges."
    omissions = {
        sample: row.sampled,
        f"Edges are not drawn: there are more than {limits.edges:,}.": too_many_edges,
    }
    return Scene(
        srid=row.srid,
        geographic=row.geographic,
        unit=row.unit,
        start=start,
        region=shapely.force_2d(shapely.from_wkb(row.region)),
        vertices=vertices,
        edges=[] if too_many_edges else sorted({(min(edge), max(edge)) for edge in row.edges}),
        omissions=those_that_apply(omissions),
        answer=row,
    )


def those_that_apply(sentences: Mapping[str, object]) -> list[str]:
    return [sentence for sentence, applies in sentences.items() if applies]


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def _display_name(vid: int, key: str | None, name: str | None) -> str:
    handle = key or str(vid)
    return f"{name} ({handle})" if name and name != handle else handle
