"""The queries. They follow from the graph and the seed alone, so every method and every run gets the same."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from georeach_pg.bench.network import Network

PAPER = "paper"  # any vertex, and a window anywhere in the extent
HARD = "hard"  # a vertex with out-edges, and a window around a located vertex
FAR = "far"  # one of the vertices that reach the most, and a window around a located vertex

Query = tuple[int, float, float, float, float]


class Cell(NamedTuple):
    workload: str
    window: float  # its share of the extent's area

    def __str__(self) -> str:
        return f"{self.workload} {self.window * 100:g}%"


SMALL_WINDOW = 1e-4
HEADLINE = Cell(HARD, SMALL_WINDOW)
PAPER_CELLS = tuple(Cell(PAPER, window) for window in (1e-4, 1e-3, 1e-2, 1e-1))
CELLS = (
    *PAPER_CELLS,
    *(Cell(HARD, window) for window in (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)),
    *(Cell(FAR, window) for window in (1e-6, 1e-4, 1e-2)),
)
# For experiments that ask the same queries several times over.
FEW_CELLS = (Cell(PAPER, SMALL_WINDOW), Cell(HARD, 1e-6), HEADLINE, Cell(HARD, 1e-2), Cell(FAR, SMALL_WINDOW))


def draw(network: Network, cell: Cell, count: int, seed: int, purpose: str = "") -> list[Query]:
    """Each `purpose` gets other queries, so that no part of the benchmark warms the cache for another."""
    rng = np.random.default_rng([seed, *f"{cell} {purpose}".encode()])
    corner, size = network.extent
    side = size * np.sqrt(cell.window)
    offset = rng.random((count, 2))
    if cell.workload == PAPER:
        starts = rng.integers(len(network.ids), size=count)
        low = corner + offset * (size - side)
    else:
        starts = rng.choice(network.far_starts if cell.workload == FAR else network.starts, size=count)
        low = network.points[rng.choice(network.located, size=count)] - offset * side
        low = np.clip(low, corner, corner + size - side)
    boxes = np.hstack((low, low + side)).tolist()
    return [(vid, w, s, e, n) for vid, (w, s, e, n) in zip(network.ids[starts].tolist(), boxes, strict=True)]
