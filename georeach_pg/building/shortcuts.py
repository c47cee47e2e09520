"""Chooses where the labels get help: chains along deep runs, and exact sets at wide components."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from georeach_pg.building.condensation import Condensation, Ints, adjacency

MIN_RUN = 16  # a shorter run is cheap to walk, and better served by its ReachGrids
MAX_CHAIN = 4096  # bounds the rows that one write to a chain can touch


@dataclass(frozen=True)
class Chains:
    """A value per node. A member's rank is its level."""

    number: Ints  # from 1; 0 for a node on no chain
    exit: Ints  # the first node past the chain's end; off a chain the only successor, or else the node itself
    followed: NDArray[np.bool_]  # another member leads here, so the chain must hold this location


def choose_chains(graph: Condensation) -> Chains:
    """Cut the deep trees of single-successor nodes into heavy paths: any walk down crosses only a few."""
    count = len(graph.ids)
    successor = graph.successor
    members = np.flatnonzero(successor >= 0).astype(np.int32)
    tree = _groups(members[successor[successor[members]] >= 0], successor)
    top, bottom = np.zeros(count, np.int32), np.full(count, np.iinfo(np.int32).max, np.int32)
    np.maximum.at(top, tree[members], graph.level[members])
    np.minimum.at(bottom, tree[members], graph.level[members])
    members = members[(top - bottom)[tree[members]] + 1 >= MIN_RUN]
    del tree, top, bottom

    upstream = np.ones(count, dtype=np.int32)
    members = members[np.argsort(-graph.level[members], kind="stable")]
    for same_level in np.split(members, np.flatnonzero(np.diff(graph.level[members])) + 1):
        np.add.at(upstream, successor[same_level], upstream[same_level])

    # At each confluence the tributary with the most upstream of it carries the chain on.
    inner = members[(successor[successor[members]] >= 0) & (graph.level[members] % MAX_CHAIN != 0)]
    inner = inner[np.lexsort((upstream[inner], successor[inner]))]
    heavy = inner[np.flatnonzero(np.diff(successor[inner], append=-1))]
    followed, continues = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    followed[successor[heavy]] = True
    continues[heavy] = True

    path = _groups(heavy, successor)
    ends = members[~continues[members]]
    number_of_path, exit_of_path = np.zeros(count, np.int32), np.zeros(count, np.int32)
    number_of_path[path[ends]] = np.arange(1, len(ends) + 1)
    exit_of_path[path[ends]] = successor[ends]
    number = number_of_path[path]
    exits = np.where(successor >= 0, successor, np.arange(count, dtype=np.int32))
    exits[members] = exit_of_path[path[members]]
    return Chains(number, exits, followed)


def no_chains(graph: Condensation) -> Chains:
    zeros = np.zeros(len(graph.ids), dtype=np.int32)
    return Chains(zeros, np.arange(len(zeros), dtype=np.int32), zeros.astype(bool))


def choose_owners(graph: Condensation, wide_above: int, budget: int) -> tuple[Ints, int]:
    """The components that get an exact set, widest first, and the width above which later ones earn one.

    The widest always gets one. The rest do while their own edges fit the budget of entries.
    """
    wide = np.flatnonzero(graph.width > wide_above).astype(np.int32)
    wide = wide[np.argsort(-graph.width[wide], kind="stable")]
    fitting = 1 + int(np.searchsorted(np.cumsum(graph.width[wide[1:]]), budget, side="right"))
    return wide[:fitting], int(graph.width[wide[fitting]]) if fitting < len(wide) else wide_above


def _groups(nodes: Ints, successor: Ints) -> Ints:
    """Number the groups that form when each of these nodes is tied to its successor."""
    groups: Ints = connected_components(adjacency(nodes, successor[nodes], len(successor)), directed=False)[1]
    return groups
