"""Works out the entries of many ranked sets at once, by one breadth-first search from all their members."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from georeach_pg.building.condensation import Ints, row_values

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Entries:
    """A value per entry. A vertex is given by its position in the condensation."""

    set: Ints
    vertex: Ints
    rank: Ints
    is_exit: Flags

    def where(self, chosen: NDArray[Any]) -> Entries:
        return Entries(self.set[chosen], self.vertex[chosen], self.rank[chosen], self.is_exit[chosen])

    def followed_by(self, other: Entries) -> Entries:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Entries(*map(np.concatenate, pairs))


def fill(
    successors: csr_array,
    seeds: Entries,
    room: NDArray[np.int64],
    budget: int,
    stops: Callable[[Ints, Ints], Flags],
) -> Entries:
    """All that the seeds reach, each with the lowest rank of a seed that does.

    A vertex with out-edges becomes an exit of a set where `stops(set, vertex)`, once the set has more than
    its `room` of entries, or once all sets together have more than the `budget` beyond their seeds.
    """
    count, degree = successors.shape[0], np.diff(successors.indptr)
    known = _Known()
    sizes = np.zeros(len(room), dtype=np.int64)
    sets, vertices, ranks = seeds.set, seeds.vertex, seeds.rank
    budget += len(sets)
    while len(sets):
        keys = sets.astype(np.int64) * count + vertices
        order = np.argsort(keys)
        keys = keys[order]
        first = np.flatnonzero(np.diff(keys, prepend=-1))
        keys, ranks = keys[first], np.minimum.reduceat(ranks[order], first)
        del order, first
        is_new, spreads = known.lower(keys, ranks)
        sets, vertices = (part.astype(np.int32) for part in np.divmod(keys, count))

        new_sets, new_vertices = sets[is_new], vertices[is_new]
        is_full = (sizes[new_sets] > room[new_sets]) | (budget < 0)
        is_exit = (degree[new_vertices] > 0) & (is_full | stops(new_sets, new_vertices))
        known.add(keys[is_new], ranks[is_new], is_exit)
        np.add.at(sizes, new_sets, 1)
        budget -= len(new_sets)

        spreads[is_new] = ~is_exit
        repeats = degree[vertices[spreads]]
        sets, ranks = np.repeat(sets[spreads], repeats), np.repeat(ranks[spreads], repeats)
        vertices = row_values(successors, vertices[spreads]).astype(np.int32)
    keys, ranks, is_exit = known.merged()
    sets, vertices = (part.astype(np.int32) for part in np.divmod(keys, max(count, 1)))
    return Entries(sets, vertices, ranks, is_exit)


class _Known:
    """The entries so far, as sorted runs that halve in length, so that adding a few costs little."""

    def __init__(self) -> None:
        self._runs: list[tuple[NDArray[np.int64], Ints, Flags]] = []

    def lower(self, keys: NDArray[np.int64], ranks: Ints) -> tuple[Flags, Flags]:
        """Lower the ranks of those that are known. Returns which are new, and which expanded ones fell."""
        is_new, fell = np.ones(len(keys), dtype=bool), np.zeros(len(keys), dtype=bool)
        for run_keys, run_ranks, run_exits in self._runs:
            at = np.minimum(np.searchsorted(run_keys, keys), len(run_keys) - 1)
            found = run_keys[at] == keys
            better = found & (ranks < run_ranks[at])
            run_ranks[at[better]] = ranks[better]
            is_new &= ~found
            fell |= better & ~run_exits[at]
        return is_new, fell

    def add(self, keys: NDArray[np.int64], ranks: Ints, is_exit: Flags) -> None:
        if len(keys):
            self._runs.append((keys, ranks, is_exit))
        while len(self._runs) > 1 and 2 * len(self._runs[-1][0]) > len(self._runs[-2][0]):
            self._merge_last()

    def merged(self) -> tuple[NDArray[np.int64], Ints, Flags]:
        while len(self._runs) > 1:
            self._merge_last()
        return (
            self._runs[0] if self._runs else (np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, bool))
        )

    def _merge_last(self) -> None:
        both: list[Any] = [*zip(self._runs.pop(), self._runs.pop(), strict=True)]
        keys, ranks, is_exit = (np.concatenate(pair) for pair in both)
        order = np.argsort(keys, kind="stable")  # linear, for two sorted runs
        self._runs.append((keys[order], ranks[order], is_exit[order]))
