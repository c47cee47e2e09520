"""Orchestrates initialization (paper, Algorithm 2): Python orders the components, SQL labels them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb

from georeach_pg.building.parameters import Parameters
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import require_current
from georeach_pg.db.sources import statements
from georeach_pg.errors import typed_errors

if TYPE_CHECKING:
    from georeach_pg.building.condensation import Condensation, Ids, Ints
    from georeach_pg.building.shortcuts import Chains

_SQL = statements("statements/build.sql")

_BATCH = 20_000
_PAGES = 1024

# The storage budget of a default build, per vertex plus edge.
_CELLS_PER_ELEMENT = 8
_ENTRIES_PER_ELEMENT = 0.3
_CELLS_WHEN_SPENT = 16


def build(graph: Graph, parameters: Parameters | None = None) -> None:
    """Replace the index inside the open transaction; None repeats the last build's parameters.

    Readers keep the old index until the commit, and writers wait for it.
    """
    # Imported late: SciPy would slow down the start of every query command.
    from georeach_pg.building.condensation import condense
    from georeach_pg.building.shortcuts import choose_chains, choose_owners, no_chains

    require_current(graph)
    with typed_errors():
        graph.execute(_SQL["lock"])
        _reset(graph, parameters or Parameters(**graph.scalar(_SQL["requested"])))
        graph.execute(_SQL["analyze_graph"])
        ((lean, wide_above),) = graph.execute(_SQL["state"]).fetchall()
        ((vertices, edges, pages),) = graph.execute(_SQL["graph_size"]).fetchall()
        elements = vertices + edges
        nodes = condense(*_read_edges(graph, edges, pages))

        entries = int(elements * _ENTRIES_PER_ELEMENT)
        if wide_above is None:
            chains, owners = no_chains(nodes), np.empty(0, np.int32)
        else:
            chains = choose_chains(nodes)
            owners, wide_above = choose_owners(nodes, wide_above, entries)
        chain_count = int(chains.number.max(initial=0))
        exact_sets = np.zeros(len(nodes.ids), dtype=np.int32)
        exact_sets[owners] = chain_count + 1 + np.arange(len(owners))

        for batch in _batches(np.flatnonzero(nodes.level == 0)):
            graph.execute(_SQL["add_members"], _arrays(nodes.ids[batch], nodes.ids[nodes.leader[batch]]))
        _label(graph, nodes, chains, exact_sets, elements * _CELLS_PER_ELEMENT if lean else None)
        graph.execute(_SQL["merge_labels"])

        for batch in _batches(np.flatnonzero(chains.followed)):
            graph.execute(
                _SQL["fill_chains"], _arrays(nodes.ids[batch], chains.number[batch], nodes.level[batch])
            )
        spare = max(entries - int(nodes.width[owners[1:]].sum()), 0) + 4096
        graph.execute(_SQL["fill_sets"], [*_arrays(nodes.ids[owners], nodes.width[owners]), spare])
        graph.execute(_SQL["finish"], [wide_above, chain_count + len(owners)])
        graph.execute(_SQL["analyze_index"])


def _reset(graph: Graph, parameters: Parameters) -> None:
    given = {name: value for name, value in asdict(parameters).items() if value is not None}
    values = asdict(parameters.with_preset())
    extent = None if parameters.extent is None else list(parameters.extent)
    graph.execute(_SQL["reset"], {**values, "extent": extent, "given": Jsonb(given)})


def _read_edges(graph: Graph, count: int, pages: int) -> tuple[Ids, Ids]:
    sources, targets = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    filled = 0
    for page in range(0, pages, _PAGES):
        bounds = [f"({page},0)", f"({page + _PAGES},0)"]
        ((packed,),) = graph.raw.execute(graph.sql(_SQL["edge_pages"]), bounds, prepare=False, binary=True)
        pairs = np.frombuffer(packed or b"", dtype=">i8").reshape(-1, 2)
        sources[filled : filled + len(pairs)], targets[filled : filled + len(pairs)] = pairs.T
        filled += len(pairs)
    return sources, targets


def _label(graph: Graph, nodes: Condensation, chains: Chains, exact_sets: Ints, budget: int | None) -> None:
    """Phase I, from the sinks upwards. The most visited components come first, and so get the cells."""

    def store(batch: NDArray[Any], most_cells: int | None, settled: bool) -> tuple[int, list[int]]:
        exits = chains.exit[batch]
        columns = _arrays(
            nodes.ids[batch],
            nodes.level[batch],
            nodes.size[batch],
            chains.number[batch],
            nodes.ids[exits],
            nodes.level[nodes.leader[exits]],
            exact_sets[batch],
        )
        ((cells, saturated),) = graph.execute(_SQL["label_levels"], [*columns, most_cells, settled])
        return cells, saturated or []

    spent = 0
    settled, stored = np.zeros((2, len(nodes.ids)), dtype=bool)
    for batch in _label_batches(nodes):
        if len(batch := batch[~settled[batch]]):
            most_cells = _CELLS_WHEN_SPENT if budget is not None and spent > budget else None
            cells, saturated = store(batch, most_cells, settled=False)
            spent += cells
            stored[batch] = True
            nodes.mark_ancestors(settled, np.searchsorted(nodes.ids, np.array(saturated, dtype=np.int64)))
    for batch in _batches(np.flatnonzero(settled & ~stored)):
        store(batch, None, settled=True)


def _label_batches(nodes: Condensation) -> Iterator[NDArray[Any]]:
    # The budget is checked between batches, so a small graph needs small ones.
    size = min(_BATCH, 64 + len(nodes.ids) // 100)
    for tier in np.unique(nodes.tier):
        leaders = np.flatnonzero((nodes.tier == tier) & (nodes.level > 0))
        yield from _batches(leaders[np.argsort(nodes.level[leaders], kind="stable")], size)


def _batches(positions: NDArray[Any], size: int = _BATCH) -> Iterator[NDArray[Any]]:
    return (positions[start : start + size] for start in range(0, len(positions), size))


def _arrays(*columns: NDArray[Any]) -> list[str]:
    """Array literals. psycopg would adapt a list element by element, which is far slower."""
    return ["{" + str(column.tolist())[1:-1] + "}" for column in columns]
