"""Finds where lines meet: where they share an end, or where one ends on another.

A *part* is one unbroken run of a line. A *junction* is a cluster of ends of parts, and of given points.
A *stop* is the place where a part has a junction: at its start, at its end, or midway.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from georeach_pg.loading.lines.distances import Flags, Floats, Ints, Ruler, components

# A gap is reported if it is this small beside the usual length of a line, or beside the tolerance.
_NEAR_LENGTHS = 1 / 20
_NEAR_TOLERANCES = 3


class Parts:
    """The lines as flat arrays. Segment n runs from point n to point n + 1 of `xy`."""

    def __init__(self, lines: NDArray[Any], ruler: Ruler) -> None:
        lines = lines.copy()
        several = shapely.get_num_geometries(lines) > 1
        lines[several] = shapely.line_merge(lines[several], directed=True)
        points = shapely.get_type_id(lines) == shapely.GeometryType.POINT  # lines of no length
        lines[points] = shapely.linestrings(
            np.repeat(shapely.get_coordinates(lines[points])[:, None], 2, axis=1)
        )
        parts, line = shapely.get_parts(lines, return_index=True)
        is_empty = shapely.is_empty(parts)
        self.line: Ints = line[~is_empty]
        self.xy, self.of_point = shapely.get_coordinates(parts[~is_empty], return_index=True)
        self.last: Ints = np.cumsum(np.bincount(self.of_point)) - 1
        self.first: Ints = np.append(0, self.last[:-1] + 1)
        self.segments: Ints = np.flatnonzero(self.of_point[:-1] == self.of_point[1:])
        self.steps: Floats = np.zeros(len(self.xy))  # each segment's length
        self.steps[self.segments] = ruler.lengths(self.xy[self.segments], self.xy[self.segments + 1])
        travelled = np.cumsum(self.steps) - self.steps
        self.along: Floats = travelled - travelled[self.first][self.of_point]
        self.length: Floats = self.along[self.last]


class Stops(NamedTuple):
    """In the order of the parts, and along each. `segment` and `fraction` give the exact place."""

    part: Ints
    junction: Ints
    segment: Ints
    fraction: Floats
    along: Floats

    def take(self, chosen: Ints | Flags) -> Stops:
        return Stops._make(column[chosen] for column in self)

    @property
    def is_start(self) -> Flags:
        return np.append(True, self.part[1:] != self.part[:-1])

    @property
    def is_end(self) -> Flags:
        return np.append(self.part[1:] != self.part[:-1], True)


@dataclass(frozen=True)
class Network:
    parts: Parts
    stops: Stops
    xy: Floats  # of each junction
    given: Ints  # for each junction, the first given point in it, or -1
    junction_of_given: Ints
    piece_sizes: Ints  # the number of parts in each separate piece
    near_misses: list[tuple[float, int]]  # the gap and a junction beside it, smallest first


def join(lines: NDArray[Any], given: Floats, tolerance: float, ruler: Ruler) -> Network:
    """`lines` are Shapely's, at least one. `given` are points that stand for the junction they lie in."""
    parts = Parts(lines, ruler)
    end_points = np.column_stack([parts.first, parts.last]).ravel()
    points = np.concatenate([given, parts.xy[end_points]])
    reach = tolerance + ruler.rounding(parts.xy)

    # Junctions are numbered in the order of their first points, and lie at them.
    _, leaders, labels = np.unique(ruler.clusters(points, reach), return_index=True, return_inverse=True)
    junctions = np.argsort(np.argsort(leaders))[labels]
    leaders.sort()
    of_ends = junctions[len(given) :]
    at_ends = Stops(
        parts.of_point[end_points], of_ends, end_points, np.zeros(len(of_ends)), parts.along[end_points]
    )

    # Lines that span the whole map, such as flights, are no measure of how far apart the junctions are.
    diagonal = ruler.lengths(points.min(axis=0, keepdims=True), points.max(axis=0, keepdims=True))[0]
    usual = max(min(float(np.median(parts.length)), 2 * diagonal / len(leaders) ** 0.5), reach)
    near = max(usual * _NEAR_LENGTHS, reach * _NEAR_TOLERANCES)
    # A point is looked up once, however many lines end exactly there.
    is_new = (points != points[leaders][junctions]).any(axis=1)
    is_new[leaders] = True
    beside, gaps = _beside(parts, points[is_new], junctions[is_new], of_ends, near, usual, ruler)
    stops = _in_order(at_ends, beside.take(gaps <= reach))

    labels = components(len(leaders) + len(parts.line), stops.junction, len(leaders) + stops.part)
    misses = _near_misses(parts, stops, beside.take(gaps > reach), gaps[gaps > reach], labels)
    sizes = np.bincount(labels[len(leaders) :])
    first_given = np.where(leaders < len(given), leaders, -1)
    return Network(
        parts, stops, points[leaders], first_given, junctions[: len(given)], sizes[sizes > 0], misses
    )


def _beside(
    parts: Parts, xy: Floats, junctions: Ints, of_ends: Ints, near: float, usual: float, ruler: Ruler
) -> tuple[Stops, Floats]:
    """For each junction and each part that passes near it, the nearest place, and how far that is."""
    hits = ruler.hits(xy, parts.xy[parts.segments], parts.xy[parts.segments + 1], near, usual)
    segment, junction = parts.segments[hits.segment], junctions[hits.point]
    part = parts.of_point[segment]
    along = parts.along[segment] + hits.fraction * parts.steps[segment]
    # A part is near its own ends. That counts only where it comes back to one, as in the shape of a P.
    is_own = (junction == of_ends[2 * part]) & (along <= 2 * near)
    is_own |= (junction == of_ends[2 * part + 1]) & (parts.length[part] - along <= 2 * near)
    others = np.flatnonzero(~is_own)
    others = others[np.argsort(hits.distance[others], kind="stable")]
    nearest = others[np.unique(junction[others] * len(parts.line) + part[others], return_index=True)[1]]
    return Stops(part, junction, segment, hits.fraction, along).take(nearest), hits.distance[nearest]


def _in_order(at_ends: Stops, midway: Stops) -> Stops:
    stops = Stops._make(map(np.concatenate, zip(at_ends, midway, strict=True)))
    role = np.append(np.tile([0, 2], len(at_ends.part) // 2), np.ones(len(midway.part), dtype=np.int64))
    order = np.lexsort((stops.along, stops.part * 3 + role))
    stops, is_midway = stops.take(order), role[order] == 1
    # A stop midway adds nothing next to an end in the same junction.
    same = stops.junction[1:] == stops.junction[:-1]
    return stops.take(~(is_midway & (np.append(False, same) | np.append(same, False))))


def _near_misses(
    parts: Parts, stops: Stops, beside: Stops, gaps: Floats, pieces: Ints
) -> list[tuple[float, int]]:
    """Gaps between two pieces, and gaps at a loose end unless its line meets the other at its next stop."""
    count, index = len(parts.line), np.arange(len(stops.part))
    starts, ends = stops.junction[stops.is_start], stops.junction[stops.is_end]
    next_junction = np.zeros(len(pieces), dtype=np.int64)
    next_junction[stops.junction] = stops.junction[np.where(stops.is_end, index - 1, index + 1)]
    is_loose = np.bincount(stops.junction, minlength=len(pieces))[beside.junction] == 1
    meets_anyway = np.isin(
        next_junction[beside.junction] * count + beside.part, stops.junction * count + stops.part
    )
    is_miss = (pieces[beside.junction] != pieces[starts[beside.part]]) | (is_loose & ~meets_anyway)

    misses = np.flatnonzero(is_miss)
    misses = misses[np.argsort(gaps[misses], kind="stable")]
    misses = misses[np.sort(np.unique(beside.junction[misses], return_index=True)[1])]
    # Two ends that face each other are one gap.
    found: list[tuple[float, int]] = []
    facing: set[int] = set()
    for gap, junction, part, along in zip(
        *(column[misses].tolist() for column in (gaps, beside.junction, beside.part, beside.along)),
        strict=True,
    ):
        if junction not in facing:
            found.append((gap, junction))
            if min(along, parts.length[part] - along) <= gap:
                facing.add(int(starts[part] if along <= gap else ends[part]))
    return found
