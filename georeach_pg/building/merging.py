"""Phase II of initialization: merges the cells of all ReachGrids.

This does for many labels at once what `_merge_cells` in SQL does for one, whose sorts would take ten
times as long as the rest of the build. `georeach check` compares the two.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from georeach_pg.db.arrays import send
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements

Numbers = NDArray[np.int64]

_SQL = statements("statements/build.sql")

_ARRAY_HEADER = 20  # bytes before the first element, in PostgreSQL's binary form of an array
_CELL_BITS = 31  # a label's position and one of its cells make one key


def merge_labels(graph: Graph, generation: int) -> None:
    ((grid, merge_count),) = graph.execute(_SQL["merge_parameters"], [generation]).fetchall()
    if not merge_count:
        return
    graph.execute(_SQL["open_reach_grids"], [generation])
    while rows := sorted(send(graph, _SQL["fetch_reach_grids"])):
        # Each element is its length and then its value.
        bodies = [packed[_ARRAY_HEADER:] for _, packed in rows]
        cells = np.frombuffer(b"".join(bodies), dtype=">i4")[1::2]
        counts = np.array([len(body) // 8 for body in bodies])
        owners, cells = merge_cells(np.repeat(np.arange(len(rows)), counts), cells, grid, merge_count)
        ends = np.searchsorted(owners, np.arange(len(rows) + 1)).astype(np.int32)
        ids = np.array([id for id, _ in rows], dtype=np.int64)
        send(graph, _SQL["store_reach_grids"], generation, ids, ends, cells.astype(np.int32))
    graph.execute(_SQL["close_reach_grids"])


def merge_cells(
    owners: Numbers, cells: NDArray[np.int32], grid: int, merge_count: int
) -> tuple[Numbers, Numbers]:
    """Replace the cells under a coarser one by it, when at least `merge_count` of its quarters are present.

    Each cell comes with the position of its label. Both are returned sorted.
    """
    sides = [grid]
    while sides[-1] > 1:
        sides.append((sides[-1] + 1) // 2)
    firsts = np.cumsum([1, *(side * side for side in sides)]).tolist()
    keys, layer_of = owners << _CELL_BITS | cells, np.searchsorted(firsts, cells, side="right") - 1

    # Upwards, each layer gains the cells that have enough quarters, and notes the cell over each of its own.
    # A cell that is not present is carried along, since one further up may yet cover its quarters.
    layers = []
    here, is_present = keys[layer_of == 0], np.ones(np.count_nonzero(layer_of == 0), dtype=bool)
    for layer, side in enumerate(sides[:-1]):
        x, y = np.divmod((here & (1 << _CELL_BITS) - 1).astype(np.int32) - firsts[layer], side)
        parents = here >> _CELL_BITS << _CELL_BITS | firsts[layer + 1] + (x >> 1) * sides[layer + 1] + (
            y >> 1
        )
        given = keys[layer_of == layer + 1]
        above, position = _distinct(np.concatenate((parents, given)))
        layers.append((here, is_present, position[: len(parents)]))
        is_present = np.bincount(position[: len(parents)][is_present], minlength=len(above)) >= merge_count
        is_present[position[len(parents) :]] = True
        here = above

    # Downwards, a cell stays unless one above it is present.
    kept, is_taken = [here[is_present]], is_present
    for here, is_present, parent in reversed(layers):
        is_covered = is_taken[parent]
        kept.append(here[is_present & ~is_covered])
        is_taken = is_present | is_covered
    merged = np.sort(np.concatenate(kept), kind="stable")
    return merged >> _CELL_BITS, merged & (1 << _CELL_BITS) - 1


def _distinct(keys: Numbers) -> tuple[Numbers, NDArray[np.intp]]:
    """The distinct keys, and where each key is among them."""
    order = np.argsort(keys, kind="stable")  # a merging sort, as the keys come in sorted runs
    is_first = np.diff(keys[order], prepend=-1) > 0
    position = np.empty(len(keys), dtype=np.intp)
    position[order] = np.cumsum(is_first) - 1
    return keys[order[is_first]], position
