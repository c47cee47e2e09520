"""Packed sets, for deep graphs whose paths cross too often for exits, such as timetables.

The members of a packed set each reach the one below. The set absorbs all that they reach, and keeps
only a byte for each site, that is, each distinct location: the rank of the lowest member that reaches it.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georeach_pg.building.condensation import Condensation, Ids, Ints, distinct, runs

_UNREACHED = 255  # so a set has at most 254 members
_LONGEST_GAP = 16  # vertices of other sets that a set may pass through; a longer search seldom finds more
_MATRIX_BYTES = 32 << 20  # the memory for one batch of sets
# Each pass is a NumPy call for every batch of sets, so more would outlast the rest of the build.
_MOST_PASSES = 50_000


@dataclass(frozen=True)
class Sites:
    """The located vertices sorted by id, the number of each one's site, and a vertex at each site."""

    ids: Ids
    number: NDArray[np.intp]
    examples: Ids


def choose_members(graph: Condensation, set_id: Ints, most_sets: int) -> tuple[Ints, Ints]:
    """For each node its packed set, from 1, and its rank; or 0. Only the longest sets are kept."""
    links = graph.parents.T.tocoo()
    highest_first = np.lexsort((-graph.level[links.col], links.row))
    # Python indexes a memoryview as fast as a list, which would take ten times the room.
    children = links.col[highest_first].data
    starts = np.searchsorted(links.row[highest_first], np.arange(len(graph.ids) + 1)).data
    is_free = ((graph.level > 0) & (set_id == 0)).data
    del links, highest_first
    chains = []
    for node in np.argsort(-graph.level, kind="stable").data:
        if not is_free[node]:
            continue
        chain = array("i")
        gap = 0
        while gap <= _LONGEST_GAP and len(chain) < _UNREACHED - 1:
            gap += 1
            if is_free[node]:
                is_free[node], gap = False, 0
                chain.append(node)
            if not (choices := children[starts[node] : starts[node + 1]]):
                break
            for node in choices:  # the highest free child, or else the highest
                if is_free[node]:
                    break
            else:
                node = choices[0]
        chains.append(chain)

    number, rank = np.zeros((2, len(graph.ids)), dtype=np.int32)
    for packed_set, chain in enumerate(sorted(chains, key=len, reverse=True)[:most_sets], start=1):
        number[chain], rank[chain] = packed_set, np.arange(len(chain), 0, -1)
    return number, rank


def schedule(graph: Condensation, sites: Sites) -> list[tuple[Ints, Ints]] | None:
    """The edges between components and then to sites, in passes. None if that takes too many.

    No pass has two edges to one head, and none reads a row that a later one writes.
    The rows of the sites follow those of the vertices.
    """
    sinks = np.arange(len(graph.ids), graph.successors.shape[0], dtype=np.int32)
    leader = np.concatenate((graph.leader, sinks))
    ids = np.concatenate((graph.ids, graph.sink_ids))
    at = np.minimum(np.searchsorted(sites.ids, ids), len(sites.ids) - 1)
    located = np.flatnonzero(sites.ids[at] == ids)
    edges = graph.successors.tocoo()
    tails = leader[np.concatenate((edges.row, located))]
    heads = np.concatenate((leader[edges.col], len(ids) + sites.number[at[located]]))
    level = np.concatenate((graph.level, np.zeros_like(sinks), np.full(len(sites.examples), -1)))

    heads, tails = np.divmod(distinct((heads.astype(np.int64) * len(ids) + tails)[heads != tails]), len(ids))
    turn = np.arange(len(heads)) - np.searchsorted(heads, heads)
    passes = -level[heads].astype(np.int64) * len(heads) + turn
    order = np.argsort(passes, kind="stable")
    if np.count_nonzero(np.diff(passes[order])) >= _MOST_PASSES:
        return None
    tails, heads = tails[order].astype(np.int32), heads[order].astype(np.int32)
    return [(tails[one], heads[one]) for one in runs(passes[order])]


def pack(
    graph: Condensation, number: Ints, rank: Ints, passes: list[tuple[Ints, Ints]], site_count: int
) -> Iterator[list[bytes]]:
    """The sets in order, a batch at a time. Each member's rank flows down the edges, and the lowest wins."""
    rows = graph.successors.shape[0] + site_count
    width = max(_MATRIX_BYTES // rows, 64)  # narrower rows would cost a cache line each all the same
    last = int(number.max(initial=0))
    for first in range(1, last + 1, width):
        lowest = np.full((rows, min(width, last + 1 - first)), _UNREACHED, dtype=np.uint8)
        members = np.flatnonzero((number >= first) & (number < first + width))
        lowest[members, number[members] - first] = rank[members]
        for tails, heads in passes:
            lowest[heads] = np.minimum(lowest.take(heads, axis=0), lowest.take(tails, axis=0))
        yield [column.tobytes() for column in lowest[-site_count:].T]
