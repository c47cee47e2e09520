"""Draws a graph's cycles together and sorts the result into topological levels. Knows no database."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Ids = NDArray[np.int64]
Ints = NDArray[np.int32]

_CHUNK = 1 << 18  # values at a time, which keeps the temporaries to a few megabytes
_DENSE = (
    4  # if one number in so many is an id, a table of them all is small, and ten times as fast as a search
)
_NARROW = 16  # below this many nodes, a Python loop beats NumPy's call overhead
# The budget of cells runs out somewhere among the most visited third, so the tiers are finest there.
_TIER_SHARES = (0.02, 0.04, 0.08, 0.16, 0.32)


@dataclass(frozen=True)
class Condensation:
    """A value per node. The nodes are the vertices that have out-edges, in the order of their ids."""

    ids: Ids
    leader: Ints  # the node that represents this one's component
    size: Ints  # on a cycle's leader, its members; else 0
    level: Ints  # on a leader, the longest path to a sink; else 0
    width: Ints  # on a leader, the out-edges of all its members
    target: Ids  # the vertex at which one of its edges ends
    tier: NDArray[np.int8]  # on a leader, 0 for those that most walks pass through; never above a parent's
    parents: csr_array  # a leader's row lists the leaders that have an edge to its component
    sink_ids: Ids  # the other vertices that edges end at; their positions follow those of the nodes
    successors: csr_array  # a node's row lists the positions of the vertices that its edges end at

    def ids_at(self, positions: NDArray[Any]) -> Ids:
        ids: Ids = self.ids[np.minimum(positions, len(self.ids) - 1)]
        is_sink = positions >= len(self.ids)
        ids[is_sink] = self.sink_ids[positions[is_sink] - len(self.ids)]
        return ids

    def mark_ancestors(self, marked: NDArray[np.bool_], frontier: NDArray[np.intp]) -> None:
        """Mark all that reach the frontier. Whatever reaches a marked node is taken to be marked."""
        while len(frontier):
            above = row_values(self.parents, frontier)
            frontier = distinct(above[~marked[above]])
            marked[frontier] = True


def condense(read_edges: Callable[[], tuple[Ids, Ids]]) -> Condensation:
    """Reads the sources and targets itself, so that no caller keeps them in memory."""
    sources, targets = read_edges()
    ids = distinct(sources)
    count = len(ids)
    tails, heads = _positions(ids, sources), _positions(ids, targets)
    target = np.empty(count, dtype=np.int64)
    target[tails] = targets
    del sources
    at_sink = heads < 0
    sink_ids = distinct(targets[at_sink])
    heads[at_sink] = count + _positions(sink_ids, targets[at_sink])
    del targets
    degree = np.bincount(tails, minlength=count).astype(np.int32)
    successors = adjacency(tails, heads, count + len(sink_ids))
    tails, heads = tails[~at_sink], heads[~at_sink]

    links = adjacency(tails, heads, count)
    _, group = connected_components(links, connection="strong")
    # The best-connected member leads: it is the least likely to leave, which would rename the rest.
    connections = np.minimum(np.diff(links.indptr), np.bincount(heads, minlength=count)).astype(np.int32)
    by_connections = np.lexsort((connections, group))
    last_of_group = np.flatnonzero(np.diff(group[by_connections], append=-1))
    leader = by_connections[last_of_group].astype(np.int32)[group]
    del group, connections, by_connections, last_of_group

    size = np.bincount(leader, minlength=count).astype(np.int32)
    size[(size == 1) & ~links.diagonal()] = 0
    del links

    tails, heads = leader[tails], leader[heads]
    between = tails != heads
    parents = adjacency(heads[between], tails[between], count)
    del tails, heads, between
    level = _levels(parents)
    level[leader != np.arange(count)] = 0
    width = np.bincount(leader, weights=degree, minlength=count).astype(np.int32)
    tier = _tiers(parents, level)
    return Condensation(ids, leader, size, level, width, target, tier, parents, sink_ids, successors)


def adjacency(tails: Ints, heads: Ints, count: int) -> csr_array:
    """Repeated pairs count once."""
    return csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(count, count))


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sorted. Several times faster than np.unique, which hashes."""
    ordered = np.sort(values)
    return ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))[: len(ordered)]]


def runs(keys: NDArray[Any]) -> Iterator[slice]:
    """The stretches over which the keys are equal."""
    borders = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
    return map(slice, borders[:-1], borders[1:]) if len(keys) else iter(())


def _positions(ids: Ids, values: Ids) -> Ints:
    """Where each value is among the sorted ids, or -1. In chunks, to keep the temporaries small."""
    positions = np.empty(len(values), dtype=np.int32)
    table = None
    if len(ids) and (span := int(ids[-1]) - int(ids[0]) + 1) <= _DENSE * len(ids):
        table = np.zeros(span, dtype=np.int32)
        table[ids - ids[0]] = np.arange(len(ids), dtype=np.int32)
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        if table is None:
            found = np.minimum(np.searchsorted(ids, chunk), len(ids) - 1)
        else:
            found = table.take(chunk - ids[0], mode="clip")
        positions[start : start + _CHUNK] = np.where(ids[found] == chunk, found, -1)
    return positions


def row_values(matrix: csr_array, frontier: NDArray[Any]) -> NDArray[np.intp]:
    """What these rows list, one after the other."""
    starts, indices = matrix.indptr, matrix.indices
    if not len(frontier):
        return np.asarray(indices[:0])
    if len(frontier) < _NARROW:
        return np.concatenate([indices[starts[node] : starts[node + 1]] for node in frontier])
    # Not matrix[frontier]: on a deep graph, SciPy's checks of every level would be most of the time.
    counts = starts[frontier + 1] - starts[frontier]
    ends = np.cumsum(counts, dtype=counts.dtype)
    places = np.arange(ends[-1], dtype=counts.dtype)
    places += np.repeat(starts[frontier + 1] - ends, counts)
    return np.asarray(indices[places])


def _levels(parents: csr_array) -> Ints:
    """Kahn's algorithm, a whole level at a time."""
    waiting = np.bincount(parents.indices, minlength=parents.shape[0]).astype(np.int32)
    levels = np.zeros(len(waiting), dtype=np.int32)
    frontier = np.flatnonzero(waiting == 0)
    level = 0
    while len(frontier):
        level += 1
        levels[frontier] = level
        above = row_values(parents, frontier)
        np.subtract.at(waiting, above, np.int32(1))
        frontier = distinct(above[waiting[above] == 0])
    return levels


def _tiers(parents: csr_array, level: Ints) -> NDArray[np.int8]:
    """Rank the components by the number of paths that lead to them."""
    depth = int(level.max(initial=0))
    if depth == 0 or depth * 1000 > len(level):  # each tier takes a statement per level
        return np.zeros(len(level), dtype=np.int8)
    paths = np.ones(len(level))
    for height in range(depth - 1, 0, -1):
        nodes = np.flatnonzero(level == height)
        paths[nodes] += np.minimum(parents[nodes] @ paths, 1e200)
    bounds = np.quantile(paths[level > 0], [1 - share for share in _TIER_SHARES])
    return sum(((paths <= bound).astype(np.int8) for bound in bounds), np.zeros(len(level), np.int8))
