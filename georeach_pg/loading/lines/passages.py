"""Where a kept line can be entered and where it can be left.

A kept line is one vertex, so whoever enters it can leave it anywhere. That is wrong for a one-way line that
is entered midway, below a branch that leaves it. Such an entry leads instead to a *remainder*: one more
vertex for the rest of the line, which has only the exits further down.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from georeach_pg.loading.lines.distances import Flags, Ints, counting
from georeach_pg.loading.lines.junctions import Network


class Remainder(NamedTuple):
    line: int
    share: float  # of the line's length
    shape: shapely.Geometry


class Passages(NamedTuple):
    """Entries and exits. `remainder` is 0 for the line itself, and otherwise counts the remainders from 1."""

    line: Ints
    remainder: Ints
    junction: Ints
    is_entry: Flags


def passages(
    network: Network, is_open: Flags, is_two_way: Flags, is_vertex: Flags
) -> tuple[Passages, list[Remainder]]:
    """The flags say which lines are kept and open, which run both ways, and which junctions are vertices."""
    parts, stops = network.parts, network.stops
    line, junction = parts.line[stops.part], stops.junction
    enters = is_open[line] & (is_two_way[line] | ~stops.is_end)
    leaves = is_open[line] & (is_two_way[line] | ~stops.is_start)

    # Midway, an entry counts only if something else arrives there, and an exit if something else goes on.
    is_midway = enters & ~stops.is_start & ~stops.is_end
    arriving, departing = (
        np.bincount(junction[flags], minlength=len(is_vertex)) for flags in (leaves, enters)
    )
    enters &= ~is_midway | is_vertex[junction] | (arriving[junction] > 1)
    leaves &= ~is_midway | is_vertex[junction] | (departing[junction] > 1)

    # The parts of a broken line have no order, so it is always entered whole.
    is_ordered = ~is_two_way & (np.bincount(parts.line, minlength=len(is_open)) == 1)
    exits_before: Ints = np.cumsum(leaves) - leaves
    exits_above = exits_before - exits_before[stops.is_start][stops.part]
    late = np.flatnonzero(enters & is_ordered[line] & (exits_above > 0))
    # Entries with no exit between them share a remainder, which starts at the first of them.
    _, first, shared = np.unique(exits_before[late], return_index=True, return_inverse=True)
    heads = late[first]
    remainder = np.zeros(len(line), dtype=np.int64)
    remainder[late] = shared + 1

    exits = np.flatnonzero(leaves)
    below = exits_before[heads] + leaves[heads]
    counts = exits_before[stops.is_end][stops.part[heads]] + 1 - below
    later_exits = exits[np.repeat(below, counts) + counting(counts)]
    chosen = np.concatenate([np.flatnonzero(enters), exits, later_exits])
    numbers = [remainder[enters], np.zeros_like(exits), np.repeat(np.arange(len(heads)) + 1, counts)]
    found = Passages(
        line[chosen], np.concatenate(numbers), junction[chosen], np.arange(len(chosen)) < enters.sum()
    )
    return found, [_remainder(network, head) for head in heads.tolist()]


def _remainder(network: Network, stop: int) -> Remainder:
    parts, stops = network.parts, network.stops
    part, segment = stops.part[stop], stops.segment[stop]
    start = parts.xy[segment] + stops.fraction[stop] * (parts.xy[segment + 1] - parts.xy[segment])
    shape = shapely.remove_repeated_points(
        shapely.LineString([start, *parts.xy[segment + 1 : parts.last[part] + 1]])
    )
    share = 1 - stops.along[stop] / parts.length[part] if parts.length[part] else 1
    return Remainder(int(parts.line[part]), float(share), shape if shape.length else shapely.Point(start))
