"""The writes of the update benchmark. Like the queries, they follow from the graph and the seed alone."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from georeach_pg.bench.network import Network

INSERT = "insert a random edge"
DELETE = "delete a random edge"
MOVE = "move a random vertex"
NEW_PLACE = "add a place to a random vertex"
CHECK_IN = "check in from the giant cycle"
THIN_CYCLE = "delete inside the giant cycle"

_MIX = {INSERT: 0.4, DELETE: 0.4, MOVE: 0.1, NEW_PLACE: 0.1}
_GIANT_SHARE = 0.1  # of the vertices


class Write(NamedTuple):
    kind: str
    statement: str  # its name in updates.sql
    params: dict[str, float]


class Writer:
    """Keeps track of the edges, so that no insert repeats one and every delete finds one."""

    def __init__(self, network: Network, seed: int) -> None:
        self._network = network
        self._rng = np.random.default_rng(seed)
        self._size = len(network.ids)
        self._original = np.sort(network.source * self._size + network.target)
        self._added: set[int] = set()
        self._deleted: set[int] = set()
        self._new_ids = count(int(network.ids[-1]) + 1)

    def on_giant_cycle(self, each: int) -> Iterator[Write]:
        """Check-ins, and deletions that leave the cycle whole; none without one. Use before `at_random`."""
        network = self._network
        component = network.condensation[0]
        member = component == np.bincount(component).argmax()
        if member.sum() < max(_GIANT_SHARE * self._size, 2):
            return
        for user in self._rng.choice(np.flatnonzero(member), size=each):
            yield self._new_place(CHECK_IN, user)

        inside = member[network.source] & member[network.target]
        source, target = network.source[inside], network.target[inside]
        for edge in self._rng.permutation(len(source))[:each]:
            if self._has_detour(int(source[edge]), int(target[edge])):
                yield self._delete(THIN_CYCLE, int(source[edge] * self._size + target[edge]))

    def _has_detour(self, source: int, target: int) -> bool:
        """Whether the source would still reach the target without their edge. It searches from both ends."""
        gone = self._deleted | {source * self._size + target}
        matrices = self._network.matrix, self._network.reverse
        seen, frontiers = ({source}, {target}), [{source}, {target}]
        while all(frontiers) and seen[0].isdisjoint(seen[1]):
            side = int(len(frontiers[1]) < len(frontiers[0]))
            indptr, indices = matrices[side].indptr, matrices[side].indices
            frontiers[side] = {
                far
                for near in frontiers[side]
                for far in indices[indptr[near] : indptr[near + 1]].tolist()
                if (far * self._size + near if side else near * self._size + far) not in gone
            } - seen[side]
            seen[side].update(frontiers[side])
        return not seen[0].isdisjoint(seen[1])

    def at_random(self) -> Iterator[Write]:
        """Any two vertices may be joined, so inserts close cycles and deletes split them. It has no end."""
        rng = self._rng
        while True:
            kind, vertex = rng.choice(list(_MIX), p=list(_MIX.values())), int(rng.integers(self._size))
            if kind == MOVE:
                yield Write(MOVE, "move_vertex", {"source": int(self._network.ids[vertex]), **self._point()})
            elif kind == NEW_PLACE:
                yield self._new_place(NEW_PLACE, vertex)
            elif kind == DELETE:
                if (edge := int(rng.choice(self._original))) not in self._deleted:
                    yield self._delete(DELETE, edge)
            elif not self._has_existed(edge := vertex * self._size + int(rng.integers(self._size))):
                self._added.add(edge)
                yield Write(INSERT, "insert_edge", self._ends(edge))

    def new_place(self) -> Write:
        return self._new_place(NEW_PLACE, int(self._rng.integers(self._size)))

    def _has_existed(self, edge: int) -> bool:
        at = int(np.searchsorted(self._original, edge))
        return edge in self._added or edge in self._original[at : at + 1]

    def _delete(self, kind: str, edge: int) -> Write:
        self._deleted.add(edge)
        return Write(kind, "delete_edge", self._ends(edge))

    def _new_place(self, kind: str, vertex: int) -> Write:
        ends = {"source": int(self._network.ids[vertex]), "target": next(self._new_ids)}
        return Write(kind, "check_in", {**ends, **self._point()})

    def _ends(self, edge: int) -> dict[str, float]:
        source, target = self._network.ids[list(divmod(edge, self._size))].tolist()
        return {"source": source, "target": target}

    def _point(self) -> dict[str, float]:
        """Between two located vertices, near the first, so that the data keeps its distribution."""
        near, far = self._network.points[self._rng.choice(self._network.located, size=2)]
        x, y = (near + (far - near) / 100).tolist()
        return {"x": x, "y": y}
