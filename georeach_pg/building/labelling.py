"""Phase I of initialization: hands the components to SQL in an order in which each follows its children."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from georeach_pg.building.condensation import Condensation, Ids, Ints, row_values
from georeach_pg.db.arrays import send
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements

Positions = NDArray[np.intp]

_SQL = statements("statements/build.sql")

_BATCH = 20_000  # components in one statement: enough to hide its cost, and little memory
_CELLS_WHEN_SPENT = 16  # so few cells take no more room than the rest of the row


@dataclass(frozen=True)
class Membership:
    """A value per node: the ranked set or else the packed set that it is a member of, or 0, and its rank."""

    set_id: Ints
    packed_set: Ints
    rank: Ints


def label(
    graph: Graph, generation: int, nodes: Condensation, members: Membership, budget: int | None
) -> None:
    """Store every node. The most visited components come first, and so get the budget of cells."""

    def columns(batch: Positions) -> list[NDArray[Any]]:
        ids = nodes.ids[batch]
        only_successors = np.where(nodes.width[batch] == 1, nodes.target[batch], ids)
        whole = (nodes.level, nodes.size, members.set_id, members.packed_set, members.rank)
        return [ids, only_successors, *(column[batch] for column in whole)]

    for batch in batches(np.flatnonzero(nodes.level == 0)):
        send(graph, _SQL["add_to_cycles"], generation, nodes.ids[batch], nodes.ids[nodes.leader[batch]])

    spent = 0
    settled, stored = np.zeros((2, len(nodes.ids)), dtype=bool)
    for batch in _in_order(nodes):
        if not len(batch := batch[~settled[batch]]):
            continue
        batch, runs = _twins_together(batch, nodes)
        most_cells = None if budget is None or spent < budget else min(budget, _CELLS_WHEN_SPENT)
        ((cells, saturated),) = send(
            graph,
            _SQL["label_levels"],
            generation,
            *columns(batch),
            runs,
            *_edges(batch, runs, nodes),
            most_cells,
        )
        spent += cells
        stored[batch] = True
        nodes.mark_ancestors(settled, np.searchsorted(nodes.ids, np.array(saturated or [], dtype=np.int64)))
    for batch in batches(np.flatnonzero(settled & ~stored)):
        send(graph, _SQL["label_saturated"], generation, *columns(batch))


def batches(positions: Positions, size: int = _BATCH) -> Iterator[Positions]:
    return (positions[start : start + size] for start in range(0, len(positions), size))


def _in_order(nodes: Condensation) -> Iterator[Positions]:
    # The budget and the true B-vertices are heeded between batches, so a small graph needs small ones.
    size = min(_BATCH, 64 + len(nodes.ids) // 100)
    for tier in np.unique(nodes.tier):
        leaders = np.flatnonzero((nodes.tier == tier) & (nodes.level > 0))
        yield from batches(leaders[np.argsort(nodes.level[leaders], kind="stable")], size)


def _edges(batch: Positions, runs: Ints, nodes: Condensation) -> tuple[Ints, Ids]:
    """The edges of the first node of each run, unless it is a cycle: their runs, from 1, and their ends."""
    firsts = batch[runs[:-1] - 1]
    acyclic = np.flatnonzero(nodes.size[firsts] == 0)
    starts, firsts = nodes.successors.indptr, firsts[acyclic]
    owners = np.repeat(acyclic.astype(np.int32) + 1, starts[firsts + 1] - starts[firsts])
    return owners, nodes.ids_at(row_values(nodes.successors, firsts))


def _twins_together(batch: Positions, nodes: Condensation) -> tuple[Positions, Ints]:
    """Nodes whose one edge ends at the same vertex have the same label, so the rule need see only the first.

    Returns the batch with such twins side by side, and where each run starts, from 1 to past the end.
    """
    single = (nodes.width[batch] == 1) & (nodes.size[batch] == 0)
    child = np.where(single, nodes.target[batch], nodes.ids[batch])
    keys = np.stack((child, single, nodes.level[batch]))
    order = np.lexsort(keys)
    changes = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    return batch[order], np.flatnonzero(np.concatenate(([True], changes, [True]))).astype(np.int32) + 1
