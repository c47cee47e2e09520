"""Orchestrates initialization (paper, Algorithm 2): Python orders the components, SQL labels them."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import numpy as np
from psycopg.types.json import Jsonb

from georeach_pg.building import packing, ranked_sets
from georeach_pg.building.condensation import Condensation, Ids, Ints, condense
from georeach_pg.building.filling import Entries, Flags
from georeach_pg.building.labelling import Membership, batches, label
from georeach_pg.building.limits import Limits
from georeach_pg.building.merging import merge_labels
from georeach_pg.building.parameters import Parameters
from georeach_pg.db.arrays import send
from georeach_pg.db.constraints import SetAside, set_aside
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements

_SQL = statements("statements/build.sql")


def fill_generation(graph: Graph, parameters: Parameters | None, limits: Limits, alone: bool = False) -> int:
    """Make a whole index beside the live one, from an unchanging graph, and return its generation."""
    parameters = parameters or Parameters(**graph.scalar(_SQL["requested"]))
    given = {name: value for name, value in asdict(parameters).items() if value is not None}
    extent = None if parameters.extent is None else list(parameters.extent)
    values = {**asdict(parameters.with_preset()), "extent": extent, "given": Jsonb(given)}
    ((generation, budgeted, wide_above),) = graph.execute(_SQL["new_generation"], values).fetchall()
    graph.execute(_SQL["analyze_graph"])
    ((vertices, edges),) = graph.execute(_SQL["graph_size"]).fetchall()
    elements = vertices + edges
    nodes = condense(partial(_read_edges, graph, edges))

    none = np.zeros(len(nodes.ids), dtype=np.int32)
    members, sets, short_walks = Membership(none, none, none), None, False
    # Sorting the entries into their indexes afterwards is several times cheaper than keeping those up.
    aside = set_aside(graph, "entries") if alone else SetAside(graph)
    if wide_above is not None:
        sets = ranked_sets.plan(nodes, wide_above, elements, limits)
        members, wide_above = Membership(sets.set_id, none, sets.rank), sets.wide_above
        short_walks = ranked_sets.mean_walk(nodes, sets.set_id) < limits.long_walk
        if not short_walks and (
            packed := _store_packed_sets(graph, generation, nodes, sets, elements, limits)
        ):
            members, short_walks = Membership(sets.set_id, packed[0], sets.rank + packed[1]), True
    packed_below = int(nodes.level.max()) + 1 if members.packed_set.any() else None
    cells = min(edges * limits.cells_per_edge, elements * limits.cells_per_element)
    if short_walks and len(nodes.ids) > limits.small_graph:
        cells = 0  # they would double the time of the labels, and save a walk nothing
    # The quick walk heeds neither cells nor packed sets.
    has_sets_alone = short_walks and budgeted and not cells and packed_below is None
    few_forks = (
        has_sets_alone and _share(nodes, (members.set_id == 0) & (nodes.width > 1)) < limits.fork_share
    )
    mostly_wide = _share(nodes, (members.set_id > 0) & (members.rank == 0)) > limits.wide_share
    described = [wide_above, short_walks, mostly_wide, few_forks, packed_below, edges, generation]
    graph.execute(_SQL["describe_generation"], described)

    label(graph, generation, nodes, members, cells if budgeted else None)
    merge_labels(graph, generation)
    if sets is not None:
        _store_entries(graph, generation, nodes, sets.entries)
    aside.restore_indexes()
    graph.execute(_SQL["analyze_index"])
    return int(generation)


def _share(nodes: Condensation, of_leaders: Flags) -> float:
    """The share of the nodes whose components are flagged."""
    return int(np.count_nonzero(of_leaders[nodes.leader])) / max(len(nodes.ids), 1)


def _read_edges(graph: Graph, count: int) -> tuple[Ids, Ids]:
    sources, targets = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    filled = 0
    graph.execute(_SQL["open_edge_pages"])
    while fetched := send(graph, _SQL["fetch_edge_pages"]):
        pairs = np.frombuffer(fetched[0][0] or b"", dtype=">i8").reshape(-1, 2)
        sources[filled : filled + len(pairs)], targets[filled : filled + len(pairs)] = pairs.T
        filled += len(pairs)
    graph.execute(_SQL["close_edge_pages"])
    return sources[:filled], targets[:filled]


def _store_entries(graph: Graph, generation: int, nodes: Condensation, entries: Entries) -> None:
    ids = nodes.ids_at(entries.vertex)
    expanded = np.flatnonzero(~entries.is_exit)
    expanded = expanded[np.argsort(ids[expanded], kind="stable")]
    for statement, positions in (
        ("store_entries", expanded),
        ("store_exits", np.flatnonzero(entries.is_exit)),
    ):
        for batch in batches(positions):
            send(graph, _SQL[statement], generation, entries.set[batch], ids[batch], entries.rank[batch])


def _store_packed_sets(
    graph: Graph,
    generation: int,
    nodes: Condensation,
    sets: ranked_sets.RankedSets,
    elements: int,
    limits: Limits,
) -> tuple[Ints, Ints] | None:
    """Returns each node's packed set and rank, unless such sets would not pay."""
    if nodes.level.max(initial=0) < limits.packed_depth:
        return None
    site_count = int(graph.scalar(_SQL["count_sites"]))
    most_sets = min(elements * limits.packed_bytes_per_element // max(site_count, 1), limits.most_packed_sets)
    # A set has a member for each level at best, and a walk meets one soon only if one in 16 is.
    if not site_count or most_sets * min(int(nodes.level.max()), 254) * 16 < len(nodes.ids):
        return None
    ((ids, lowest),) = send(graph, _SQL["read_sites"])
    examples, numbers = np.unique(np.frombuffer(lowest, dtype=">i8").astype(np.int64), return_inverse=True)
    sites = packing.Sites(np.frombuffer(ids, dtype=">i8").astype(np.int64), numbers, examples)
    if (passes := packing.schedule(nodes, sites)) is None:
        return None

    for batch in batches(np.arange(len(examples))):
        the_set = np.full(len(batch), ranked_sets.SITES, dtype=np.int32)
        send(graph, _SQL["store_entries"], generation, the_set, examples[batch], batch.astype(np.int32))
    number, rank = packing.choose_members(nodes, sets.set_id, most_sets)
    stored = 0
    for packed in packing.pack(nodes, number, rank, passes, len(examples)):
        send(graph, _SQL["store_packed_sets"], stored, generation, packed)
        stored += len(packed)
    return number, rank
