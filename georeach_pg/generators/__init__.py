"""Seeded graphs of the shapes that stress a reachability index, for the demo and the benchmark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from georeach_pg.errors import InvalidParameterError
from georeach_pg.generators.locations import DISTRIBUTIONS, EXTENT, Points, locate, on_the_map
from georeach_pg.generators.networks import braided, feeder, streets, timetable
from georeach_pg.generators.shapes import Ids, Topology, citation, geosocial, hub, river, uniprot

__all__ = ["DISTRIBUTIONS", "EXTENT", "MIN_VERTICES", "SHAPES", "GeneratedGraph", "generate"]

SHAPES: dict[str, Callable[[int, np.random.Generator], Topology]] = {
    shape.__name__: shape
    for shape in (geosocial, hub, river, citation, uniprot, braided, feeder, timetable, streets)
}
MIN_VERTICES = 50
_ROWS_PER_WRITE = 100_000


@dataclass(frozen=True)
class GeneratedGraph:
    """Vertex ids run from 0. `points` has a (lon, lat) row for each, NaN where it has no location."""

    points: Points
    source: Ids
    target: Ids

    def write_csv(self, folder: Path | str) -> tuple[Path, Path]:
        """Write `vertices.csv` (id,lon,lat) and `edges.csv` (source,target), and return their paths."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        vertices, edges = folder / "vertices.csv", folder / "edges.csv"
        with vertices.open("w", encoding="ascii") as out:
            out.write("id,lon,lat\n")
            for start in range(0, len(self.points), _ROWS_PER_WRITE):
                rows = enumerate(self.points[start : start + _ROWS_PER_WRITE].tolist(), start)
                out.write("".join(f"{i},{x},{y}\n" for i, (x, y) in rows).replace("nan", ""))
        with edges.open("w", encoding="ascii") as out:
            out.write("source,target\n")
            for start in range(0, len(self.source), _ROWS_PER_WRITE):
                part = slice(start, start + _ROWS_PER_WRITE)
                pairs = zip(self.source[part].tolist(), self.target[part].tolist(), strict=True)
                out.write("".join(f"{source},{target}\n" for source, target in pairs))
        return vertices, edges


def generate(
    shape: str, vertices: int, seed: int = 0, located: float | None = None, distribution: str | None = None
) -> GeneratedGraph:
    """A graph without repeated edges or self-loops; the same arguments give the same graph.

    `located` is the share of vertices with a location, and `distribution` says how they are scattered.
    With neither, a network that is laid out on the ground keeps its own locations. Otherwise the defaults
    are uniform locations, for the venues of a geosocial graph and for half of any other.
    """
    for name, known in ((shape, SHAPES), (distribution or "uniform", DISTRIBUTIONS)):
        if name not in known:
            raise InvalidParameterError(f"cannot generate {name!r}", f"Choose one of {', '.join(known)}.")
    if vertices < MIN_VERTICES:
        raise InvalidParameterError(f"{vertices} vertices are too few", f"Ask for {MIN_VERTICES} or more.")
    if located is not None and not 0 <= located <= 1:
        raise InvalidParameterError(f"{located} is not a share of the vertices", "Give a number from 0 to 1.")

    rng = np.random.default_rng(seed)
    topology = SHAPES[shape](vertices, rng)
    pairs = topology.source.astype(np.int64) * vertices + topology.target
    pairs = np.sort(pairs[topology.source != topology.target])
    source, target = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], vertices)
    if topology.positions is not None and located is None and distribution is None:
        return GeneratedGraph(on_the_map(topology.positions), source, target)
    if located is None:
        located = topology.venues / vertices or 0.5
    points = locate(vertices, topology.venues, located, distribution or "uniform", rng)
    return GeneratedGraph(points, source, target)
