"""The thresholds of a build. None affects an answer, and the tests lower them all."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    # A shorter path is as quick to walk as to probe, and cheaper to absorb than to exit to.
    shortest_path: int = 16
    # A tributary far above the sinks is worth a set sooner, as no other set would absorb it.
    shortest_tributary: int = 3
    # A write that cuts a path fills its set again, so this bounds the cost of a write.
    longest_path: int = 4096
    # A set with no more entries than this is read in one pass, which beats a descent for each strip.
    largest_unstriped: int = 2048
    # A path's set may hold this many entries for each member. A supply tree's trunk needs about half as many.
    entries_per_member: int = 64
    # A walk goes through a set again for each exit that leads back to it, and through all that an exit made
    # for want of room leads to. With more such exits than this, plain edges are faster.
    most_detours: int = 16
    # The storage budget, for each vertex or edge. It aims at an index no larger than the graph's tables.
    path_entries_per_element: float = 0.8
    wide_entries_per_element: float = 0.3
    cells_per_element: int = 16
    cells_per_edge: int = 24  # the lower of the two limits on cells counts
    packed_bytes_per_element: int = 64
    # Whatever the graph's size, this many entries take too little room to matter.
    spare_entries: int = 4096
    # A walk that visits this many vertices despite the ranked sets needs packed sets, or else ReachGrids.
    long_walk: int = 32
    # The quick walk gives up at a fork outside the sets, and has then lost about twice what it could save.
    fork_share: float = 1 / 3
    # A first step settles the starts in wide components, and costs the others four times what it saves.
    wide_share: float = 0.8
    # The ReachGrids of a graph with this few nodes cost too little to leave out, even if walks are short.
    small_graph: int = 1000
    # In a shallower graph a packed set has too few members to repay its bytes.
    packed_depth: int = 64
    # Each packed set takes a pass over all edges, so this bounds their share of the build's time.
    most_packed_sets: int = 2048
