"""The shapes that are laid out on the ground: their edges join neighbours on a square lattice."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csgraph, csr_array

from georeach_pg.generators.locations import Points
from georeach_pg.generators.shapes import Ids, Topology

_REACHES_PER_SIDE_CHANNEL = 20
_SIDE_CHANNEL_LENGTH = 3  # it rejoins this many reaches down
_MISSING_BLOCKS = 0.3
_ONE_WAY_BLOCKS = 0.2

_VERTICES_PER_STOP = 100
_STOPS_PER_ROUTE = 25
_TRIPS_PER_ROUTE = 50


def braided(n: int, rng: np.random.Generator) -> Topology:
    """A river that drains to vertex 0. One reach in 20 also feeds a side channel, a vertex of its own."""
    reaches = n - n // (_REACHES_PER_SIDE_CHANNEL + 1)
    positions, below = _spanning_tree(reaches, rng)
    forks = rng.choice(np.arange(1, reaches), size=n - reaches, replace=False)
    joins = forks
    for _ in range(_SIDE_CHANNEL_LENGTH):
        joins = below[joins]
    channels = np.arange(reaches, n)
    return Topology(
        np.concatenate((np.arange(reaches), forks, channels)),
        np.concatenate((below, channels, joins)),
        positions=np.vstack((positions, (positions[forks] + positions[joins]) / 2)),
    )


def feeder(n: int, rng: np.random.Generator) -> Topology:
    """A supply network: a tree that points away from vertex 0."""
    positions, supplier = _spanning_tree(n, rng)
    return Topology(supplier, np.arange(n), positions=positions)


def streets(n: int, rng: np.random.Generator) -> Topology:
    """A lattice with 30% of its blocks missing and 20% of the rest one-way: a giant cycle, and pockets."""
    positions, blocks = _lattice(n, rng)
    blocks = rng.permuted(blocks[rng.random(len(blocks)) >= _MISSING_BLOCKS], axis=1)
    two_way = blocks[rng.random(len(blocks)) >= _ONE_WAY_BLOCKS]
    source, target = np.vstack((blocks, two_way[:, ::-1])).T
    return Topology(source, target, positions=positions)


def timetable(n: int, rng: np.random.Generator) -> Topology:
    """A vertex per stop and time, in order of time, with edges for riding on and for waiting at the stop."""
    side = max(round(math.sqrt(n / _VERTICES_PER_STOP)), 2)
    length = min(_STOPS_PER_ROUTE, side)
    routes = _routes(math.ceil(n / (length * _TRIPS_PER_ROUTE)), length, side, rng)

    # These arrays have the axes route, trip and place along the route. A trip leaves as the one before it
    # reaches its second stop, so that a vertex reaches about a tenth of a large graph.
    departures = rng.random((len(routes), 1)) + np.arange(_TRIPS_PER_ROUTE)
    times = departures[:, :, None] + np.arange(length)
    by_time = np.argsort(times, axis=None, kind="stable")
    vertex = np.argsort(by_time).reshape(times.shape)
    rides = np.column_stack((vertex[:, :, :-1].ravel(), vertex[:, :, 1:].ravel()))

    # The day ends after n vertices.
    stop = np.broadcast_to(routes[:, None, :], times.shape).ravel()[by_time[:n]]
    by_stop = np.argsort(stop, kind="stable")
    waits = np.column_stack((by_stop[:-1], by_stop[1:]))[np.diff(stop[by_stop]) == 0]
    source, target = np.vstack((rides[rides[:, 1] < n], waits)).T
    return Topology(source, target, positions=_lattice(side * side, rng)[0][stop])


def _routes(count: int, length: int, side: int, rng: np.random.Generator) -> Ids:
    """The stops of each straight route. The first routes cover the rows, so that every stop is served."""
    heading = rng.choice([(1, 0), (0, 1)], size=count)
    start = np.asarray(rng.integers(side - heading * (length - 1)))
    along_rows = [(min(x, side - length), y) for y in range(side) for x in range(0, side, length)][:count]
    start[: len(along_rows)], heading[: len(along_rows)] = along_rows, (1, 0)
    cells = start[:, None, :] + heading[:, None, :] * np.arange(length)[:, None]
    stops = np.asarray(cells @ (1, side), dtype=np.int64)
    backwards = rng.random(count) < 0.5
    stops[backwards] = stops[backwards, ::-1]
    return stops


def _lattice(n: int, rng: np.random.Generator) -> tuple[Points, Ids]:
    """The positions of n vertices, row by row, and each pair of neighbours once."""
    side = math.ceil(math.sqrt(n))
    vertices = np.arange(n)
    row, column = np.divmod(vertices, side)
    # Each lies a little off the middle of its cell, as no real network has rows of equal coordinates.
    positions = (np.column_stack((column, row)) + rng.uniform(0.25, 0.75, size=(n, 2))) / side
    across = np.column_stack((vertices, vertices + 1))[column < side - 1]
    pairs = np.vstack((across, np.column_stack((vertices, vertices + side))))
    return positions, pairs[pairs[:, 1] < n]


def _spanning_tree(n: int, rng: np.random.Generator) -> tuple[Points, Ids]:
    """A lattice, and each vertex's parent in a random spanning tree. The root, 0, is its own parent."""
    positions, pairs = _lattice(n, rng)
    weights = csr_array((1 + rng.random(len(pairs)), tuple(pairs.T.astype(np.int32))), shape=(n, n))
    _, parent = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(weights), 0, directed=False)
    return positions, np.maximum(parent, 0).astype(np.int64)
