"""Seeded graphs of the shapes that stress a reachability index, for the demo and the benchmark."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from georeach_pg.errors import InvalidParameterError
from georeach_pg.generators.locations import DISTRIBUTIONS, EXTENT, Points, locate
from georeach_pg.generators.shapes import SHAPES, Ids

__all__ = ["DISTRIBUTIONS", "EXTENT", "MIN_VERTICES", "SHAPES", "GeneratedGraph", "generate"]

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
    shape: str, vertices: int, seed: int = 0, located: float | None = None, distribution: str = "uniform"
) -> GeneratedGraph:
    """A graph without repeated edges or self-loops; the same arguments give the same graph.

    `located` is the share of vertices with a location. Left out, it is the venues of a geosocial graph
    and half of any other.
    """
    for name, known in ((shape, SHAPES), (distribution, DISTRIBUTIONS)):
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
    if located is None:
        located = topology.venues / vertices or 0.5
    return GeneratedGraph(locate(vertices, topology.venues, located, distribution, rng), source, target)
