"""A graph in memory, for drawing workloads and for building the rivals' indexes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from georeach_pg.generators import GeneratedGraph
from georeach_pg.generators.locations import Points
from georeach_pg.generators.shapes import Ids

_FAR_SHARE = 0.01  # of the vertices with out-edges
_REGISTERS = 32  # of a sketch; its estimate is good to about 15%


def adjacency(source: Ids, target: Ids, size: int) -> Any:
    """A SciPy matrix with an entry per distinct edge."""
    return csr_array((np.ones(len(source)), (source, target)), shape=(size, size))


@dataclass
class Network:
    """Vertices are positions in `ids`, which ascend. Edges are distinct. No location is a row of NaN."""

    ids: Ids
    points: Points
    source: Ids
    target: Ids

    @classmethod
    def of(cls, graph: GeneratedGraph) -> Network:
        return cls(np.arange(len(graph.points)), graph.points, graph.source, graph.target)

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

    @cached_property
    def reverse(self) -> Any:
        return self.matrix.T.tocsr()

    @cached_property
    def far_starts(self) -> Ids:
        """The hundredth of the starts that reach the most vertices, by Flajolet and Martin's estimate."""
        component, dag = self.condensation
        rng = np.random.default_rng(0)
        # Each vertex sets one bit, and higher bits are rarer. So a larger set of vertices sets more bits.
        bits = (rng.geometric(0.5, len(self.ids)) - 1) * _REGISTERS + rng.integers(
            _REGISTERS, size=len(self.ids)
        )
        sketches = [0] * dag.shape[0]
        for owner, bit in zip(component.tolist(), bits.tolist(), strict=True):
            sketches[owner] |= 1 << bit
        # SciPy numbers a component after all that it reaches, so a child's sketch is whole when it is read.
        edges = dag.tocoo()
        for parent, child in zip(edges.row.tolist(), edges.col.tolist(), strict=True):
            sketches[parent] |= sketches[child]
        estimate = np.fromiter(map(int.bit_count, sketches), np.int64)[component[self.starts]]
        by_reach = self.starts[np.lexsort((rng.random(len(estimate)), -estimate))]
        return by_reach[: math.ceil(len(by_reach) * _FAR_SHARE)]

    def random_walk(
        self, start: int, steps: int, rng: np.random.Generator, backwards: bool = False
    ) -> list[int]:
        """The vertices passed, the start first. It ends early where no edge leads on."""
        matrix = self.reverse if backwards else self.matrix
        passed = [start]
        for choice in rng.random(steps).tolist():
            first, end = matrix.indptr[passed[-1] : passed[-1] + 2].tolist()
            if first == end:
                break
            passed.append(int(matrix.indices[first + int(choice * (end - first))]))
        return passed

    @cached_property
    def condensation(self) -> tuple[Ids, Any]:
        """Each vertex's strongly connected component, and the matrix of the DAG between components."""
        component = csgraph.connected_components(self.matrix, connection="strong")[1].astype(np.int64)
        source, target = component[self.source], component[self.target]
        between = source != target
        return component, adjacency(source[between], target[between], int(component.max()) + 1)
