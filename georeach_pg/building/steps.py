"""Orchestrates initialization (paper, Algorithm 2): Python orders the components, SQL labels them."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from psycopg.types.json import Jsonb

from georeach_pg.building.parameters import Parameters
from georeach_pg.db.arrays import send
from georeach_pg.db.constraints import SetAside, set_aside
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import require_current
from georeach_pg.db.sources import statements
from georeach_pg.errors import typed_errors

if TYPE_CHECKING:
    from georeach_pg.building.condensation import Ids

_SQL = statements("statements/build.sql")

_PAGES = 1024

# The storage budget of a default build. It aims at an index no larger than the graph's tables.
_CELLS_PER_EDGE = 20
_CELLS_PER_ELEMENT = 16  # a vertex or an edge; the lower limit counts
_ENTRIES_PER_ELEMENT = 0.3


def build(graph: Graph, parameters: Parameters | None = None, alone: bool = False) -> None:
    """Replace the index inside the open transaction; None repeats the last build's parameters.

    Readers keep the old index until the commit, and writers wait for it. `alone` says that the
    transaction has locked readers out already.
    """
    # Imported late: SciPy would slow down the start of every query command.
    from georeach_pg.building.condensation import condense
    from georeach_pg.building.labelling import batches, label
    from georeach_pg.building.shortcuts import choose_chains, choose_owners, no_chains

    require_current(graph)
    with typed_errors():
        graph.execute(_SQL["lock"])
        _reset(graph, parameters or Parameters(**graph.scalar(_SQL["requested"])))
        graph.execute(_SQL["analyze_graph"])
        ((lean, wide_above),) = graph.execute(_SQL["state"]).fetchall()
        ((vertices, edges, pages),) = graph.execute(_SQL["graph_size"]).fetchall()
        nodes = condense(partial(_read_edges, graph, edges, pages))

        cells = min(edges * _CELLS_PER_EDGE, (vertices + edges) * _CELLS_PER_ELEMENT)
        entries = int((vertices + edges) * _ENTRIES_PER_ELEMENT)
        if wide_above is None:
            chains, owners = no_chains(nodes), np.empty(0, np.int32)
        else:
            chains = choose_chains(nodes)
            owners, wide_above = choose_owners(nodes, wide_above, entries)
        chain_count = int(chains.number.max(initial=0))
        exact_sets = np.zeros(len(nodes.ids), dtype=np.int32)
        exact_sets[owners] = chain_count + 1 + np.arange(len(owners))

        label(graph, nodes, chains, exact_sets, cells if lean else None)
        graph.execute(_SQL["merge_labels"])

        # Sorting the entries into their indexes afterwards is several times cheaper than keeping those up.
        aside = set_aside(graph, "entries") if alone else SetAside(graph)
        for batch in batches(np.flatnonzero(chains.followed)):
            send(graph, _SQL["fill_chains"], nodes.ids[batch], chains.number[batch], nodes.level[batch])
        spare = max(entries - int(nodes.width[owners[1:]].sum()), 0) + 4096
        send(graph, _SQL["fill_sets"], nodes.ids[owners], nodes.width[owners].astype(np.int64), spare)
        aside.restore_indexes()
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
