"""Chooses the members of the ranked sets: the components along busy paths, and the wide ones."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from georeach_pg.building.condensation import Condensation, Ints, adjacency, runs
from georeach_pg.building.limits import Limits


def choose_wide(graph: Condensation, wide_above: int, budget: int) -> tuple[Ints, int]:
    """The components that get a set of their own, widest first, and the width above which later ones do.

    The widest always gets one. The rest do while their own edges fit the budget of entries.
    """
    wide = np.flatnonzero(graph.width > wide_above).astype(np.int32)
    wide = wide[np.argsort(-graph.width[wide], kind="stable")]
    fitting = 1 + int(np.searchsorted(np.cumsum(graph.width[wide[1:]]), budget, side="right"))
    return wide[:fitting], int(graph.width[wide[fitting]]) if fitting < len(wide) else wide_above


def choose_paths(graph: Condensation, wide_above: int, limits: Limits) -> tuple[Ints, Ints]:
    """For each node its path, numbered from 1, and its rank, from 1 at the lower end. Both are 0 off a path.

    Traffic from each component goes on to the child with the most below it, and at each junction the
    busiest way in carries the path on. So a walk along or against a tree crosses only a few paths.
    """
    count = len(graph.ids)
    upper, lower = _busiest_links(graph, graph.width <= wide_above)
    # Levels fall along a path, so one that stays within a band of levels has at most that many members.
    same_band = graph.level[upper] // limits.longest_path == graph.level[lower] // limits.longest_path
    upper, lower = upper[same_band], lower[same_band]
    path_count, path = connected_components(adjacency(upper, lower, count), directed=False)

    length = np.bincount(path, minlength=path_count)
    lowest = np.full(path_count, np.iinfo(np.int32).max, dtype=np.int32)
    np.minimum.at(lowest, path, graph.level)
    is_tributary = (np.bincount(path, weights=graph.width) == length) & (lowest > limits.shortest_path)
    stored = length >= np.where(is_tributary, limits.shortest_tributary, limits.shortest_path)
    number = np.where(stored, np.cumsum(stored), 0).astype(np.int32)[path]

    members = np.flatnonzero(number)
    members = members[np.lexsort((graph.level[members], number[members]))]
    rank = np.zeros(count, dtype=np.int32)
    rank[members] = 1 + np.arange(len(members)) - np.searchsorted(number[members], number[members])
    return number, rank


def _busiest_links(graph: Condensation, is_narrow: NDArray[np.bool_]) -> tuple[Ints, Ints]:
    """Edges between narrow components, at most one from each and one to each."""
    links = graph.parents.tocoo()
    usable = is_narrow[links.row] & is_narrow[links.col]
    upper, lower = links.col[usable], links.row[usable]
    order = np.argsort(graph.level[upper], kind="stable")
    upper, lower = upper[order], lower[order]
    del links, usable, order

    # This counts paths, not vertices, so it may overflow where they rejoin. The level then breaks the tie.
    below = np.ones(len(graph.ids), dtype=np.float32)
    with np.errstate(over="ignore"):
        for level in runs(graph.level[upper]):
            np.add.at(below, upper[level], below[lower[level]])
    weight = (
        below.view(np.int32).astype(np.int64) << 32 | graph.level
    )  # positive floats sort as their bits do
    chosen = np.sort(_best_of_each(upper, weight[lower], len(graph.ids)))
    upper, lower = upper[chosen][::-1], lower[chosen][::-1]

    traffic = np.ones(len(graph.ids), dtype=np.int32)
    for level in runs(graph.level[upper]):
        np.add.at(traffic, lower[level], traffic[upper[level]])
    chosen = _best_of_each(lower, traffic[upper], len(graph.ids))
    return upper[chosen], lower[chosen]


def _best_of_each(group: Ints, key: NDArray[np.signedinteger[Any]], groups: int) -> Ints:
    """The last position with the greatest key in each group. Keys are positive."""
    greatest = np.zeros(groups, dtype=key.dtype)
    np.maximum.at(greatest, group, key)
    best = np.flatnonzero(key == greatest[group]).astype(np.int32)
    last = np.full(groups, -1, dtype=np.int32)
    np.maximum.at(last, group[best], best)
    return last[last >= 0]
