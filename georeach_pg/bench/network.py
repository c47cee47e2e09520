"""A graph in memory, for drawing workloads and for building the rivals' indexes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from georeach_pg.generators.locations import Points
from georeach_pg.generators.shapes import Ids


def adjacency(source: Ids, target: Ids, size: int) -> Any:
    """A SciPy matrix with an entry per distinct edge."""
    return csr_array((np.ones(len(source)), (source, target)), shape=(size, size))


def strong_components(matrix: Any) -> Ids:
    """The number of each vertex's strongly connected component."""
    return np.asarray(csgraph.connected_components(matrix, connection="strong")[1], dtype=np.int64)


@dataclass
class Network:
    """Vertices are positions in `ids`, which ascend. Edges are distinct. No location is a row of NaN."""

    ids: Ids
    points: Points
    source: Ids
    target: Ids

    @cached_property
    def located(self) -> Ids:
        return np.flatnonzero(~np.isnan(self.points[:, 0]))

    @cached_property
    def extent(self) -> tuple[Points, Points]:
        """The lower left corner of the located vertices, and their width and height (1 where it is 0)."""
        points = self.points[self.located]
        size = np.ptp(points, axis=0)
        return points.min(axis=0), np.where(size > 0, size, 1.0)

    @cached_property
    def starts(self) -> Ids:
        """The vertices that have out-edges."""
        return np.flatnonzero(np.bincount(self.source))

    @cached_property
    def matrix(self) -> Any:
        return adjacency(self.source, self.target, len(self.ids))

    def condense(self) -> tuple[Ids, Any]:
        """Each vertex's component, and the matrix of the DAG between components."""
        component = strong_components(self.matrix)
        source, target = component[self.source], component[self.target]
        between = source != target
        return component, adjacency(source[between], target[between], int(component.max()) + 1)
