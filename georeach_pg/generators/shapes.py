"""The shapes whose edges have nothing to do with their locations, over the vertices 0 to n - 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georeach_pg.generators.locations import Points

Ids = NDArray[np.int64]

RIVER_DEPTH = 5_000
# Gives a mean reach of about 1,800 at 500,000 vertices. CiteSeerX, one of the paper's graphs, has 2.3.
MEAN_CITATIONS = 2.35


@dataclass(frozen=True)
class Topology:
    """Edges, possibly repeated. The last `venues` vertices are the first to be given a location.

    A network that is laid out on the ground has `positions`: a row per vertex, within the unit square.
    """

    source: Ids
    target: Ids
    venues: int = 0
    positions: Points | None = None


def _joined(*parts: tuple[Ids, Ids], venues: int = 0) -> Topology:
    sources, targets = zip(*parts, strict=True)
    return Topology(np.concatenate(sources), np.concatenate(targets), venues)


def geosocial(n: int, rng: np.random.Generator) -> Topology:
    """22% users on one cycle, 2% who only follow them, 2% only followed by them, and 74% venues."""
    fringe = n // 50
    users = n * 26 // 100
    core = users - 2 * fringe
    ring = rng.permutation(core)
    followers = np.arange(core, core + fringe)
    followed = np.arange(core + fringe, users)
    venues = np.arange(users, n)
    revisits = len(venues) // 4
    return _joined(
        (ring, np.roll(ring, 1)),
        (rng.integers(core, size=2 * core), rng.integers(core, size=2 * core)),
        (followers, rng.integers(core, size=fringe)),
        (rng.integers(core, size=fringe), followed),
        (rng.integers(core, size=len(venues)), venues),
        (rng.integers(users, size=revisits), rng.choice(venues, size=revisits)),
        venues=len(venues),
    )


def hub(n: int, rng: np.random.Generator) -> Topology:
    """Vertex 0 points at a tenth of the graph. Half of the rest point at it, half at any earlier vertex."""
    spokes = np.arange(1, n // 10 + 1)
    near, far = np.array_split(np.arange(n // 10 + 1, n), 2)
    return _joined((np.zeros_like(spokes), spokes), (near, np.zeros_like(near)), (far, rng.integers(far)))


def river(n: int, rng: np.random.Generator) -> Topology:
    """A tree that drains to vertex 0: each vertex flows into a random one of the level below it."""
    depth = min(RIVER_DEPTH, n // 10)
    reaches = np.arange(1, n)
    level = (reaches - 1) * depth // (n - 1) + 1
    first = np.concatenate(([0], np.searchsorted(level, np.arange(1, depth + 1)) + 1))
    return Topology(reaches, rng.integers(first[level - 1], first[level]))


def citation(n: int, rng: np.random.Generator) -> Topology:
    """A DAG in which each paper cites a few earlier ones, chosen uniformly."""
    papers = np.repeat(np.arange(1, n), rng.poisson(MEAN_CITATIONS, size=n - 1))
    return Topology(papers, rng.integers(papers))


def uniprot(n: int, rng: np.random.Generator) -> Topology:
    """Like the paper's uniprot22m: one edge per vertex, short paths, and 96.5% of the edges into one sink."""
    records = np.arange(1, n)
    indirect = rng.random(n - 1) < 0.035
    return Topology(records, np.where(indirect, rng.integers(records), 0))
