"""Builds what the default is compared with: the plain tables, the baselines and the paper's presets."""

from __future__ import annotations

import gc
from collections.abc import Callable
from time import perf_counter

import numpy as np
from psycopg.errors import InsufficientPrivilege
from scipy.sparse import csgraph

from georeach_pg import GraphRepository
from georeach_pg.bench import landmarks
from georeach_pg.bench.deadline import Deadline, NotBuiltError
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import MERGING_PRESETS
from georeach_pg.bench.results import Index
from georeach_pg.bench.workspace import Workspace

MAX_CLOSURE_ROWS = 20_000_000  # about 2 GB, and as much again while it is built
MAX_IN_MEMORY = 10_000_000  # vertices plus edges: SpaReach's build and pgRouting hold the graph in a few GB
_CLOSURE_SAMPLE = 50


def build_plain_tables(space: Workspace) -> float:
    """The seconds that it takes to COPY and index them, from files in PostgreSQL's own text format."""
    files = {table: space.dump(f"workspace.read_{table}") for table in ("vertices", "edges")}
    started = perf_counter()
    with space.connection.transaction():
        space.execute("workspace.create_plain")
        for table, path in files.items():
            with (
                path.open("rb") as file,
                space.connection.cursor().copy(space.sql(f"workspace.fill_{table}")) as copy,
            ):
                while block := file.read(1 << 20):
                    copy.write(block)
        space.execute("workspace.index_plain")
    seconds = perf_counter() - started
    space.settle(*files)
    space.execute("baselines.walk")
    space.execute("baselines.traversal")
    space.execute("functions.create", measured="geography" if space.geographic else "geometry")
    return seconds


def build_baseline(space: Workspace, network: Network, name: str, budget: float) -> Index:
    """Create the function `name` in the rivals' schema, with the index that it needs."""
    started = perf_counter()
    try:
        with space.connection.transaction(), Deadline(space.connection, budget) as deadline:
            tables = _BASELINES[name](space, network, deadline)
    except NotBuiltError as reason:
        return Index(missing=str(reason))
    if not tables:
        return Index()
    return Index(seconds=perf_counter() - started, bytes=space.settle(*tables))


def build_graph_index(space: Workspace, schema: str, preset: str | None, budget: float) -> Index:
    """Build the index of a copied graph from nothing."""
    space.execute("workspace.forget_index", graph=schema)
    started = perf_counter()
    try:
        with space.connection.transaction(), Deadline(space.connection, budget):
            GraphRepository(space.connection, schema).build(preset=preset)
    except NotBuiltError as reason:
        return Index(missing=str(reason))
    seconds = perf_counter() - started
    if preset in MERGING_PRESETS:
        space.execute("workspace.compact_labels", graph=schema)
    space.vacuum(schema)
    return Index(seconds=seconds, bytes=GraphRepository(space.engine, schema).status().index_bytes)


def _closure(space: Workspace, network: Network, deadline: Deadline) -> tuple[str, ...]:
    component, dag = network.condensation
    places = np.bincount(component[network.located], minlength=len(np.unique(component)))
    sample = np.random.default_rng(0).integers(len(places), size=_CLOSURE_SAMPLE)
    reached = [places[csgraph.breadth_first_order(dag, c, return_predecessors=False)].sum() for c in sample]
    if (rows := np.mean(reached) * len(places)) > MAX_CLOSURE_ROWS:
        raise NotBuiltError(f"does not fit: about {rows / 1e6:,.0f} million rows")

    name = np.empty(len(places), dtype=np.int64)
    name[component] = network.ids
    renamed = name[component] != network.ids
    edges = dag.tocoo()
    space.execute("baselines.create_closure")
    cycles = np.column_stack((network.ids[renamed], name[component[renamed]]))
    space.fill("baselines.fill_cycles", cycles.tolist())
    space.fill("baselines.fill_dag", zip(name[edges.row].tolist(), name[edges.col].tolist(), strict=True))
    space.execute("baselines.closure")
    return "cycles", "closure"


def _require_room(network: Network) -> None:
    if (size := len(network.ids) + len(network.source)) > MAX_IN_MEMORY:
        raise NotBuiltError(f"does not fit: {size:,} vertices and edges in memory")


def _spareach(space: Workspace, network: Network, deadline: Deadline) -> tuple[str, ...]:
    _require_room(network)
    component, dag = network.condensation
    gc.disable()  # it would scan the millions of lists over and over
    try:
        hubs_out, hubs_in = landmarks.label(dag, deadline.check)
        space.execute("baselines.create_spareach")
        for table, labels, vertices in (("out", hubs_out, slice(None)), ("in", hubs_in, network.located)):
            pairs = zip(network.ids[vertices].tolist(), component[vertices].tolist(), strict=True)
            space.fill(f"baselines.fill_hubs_{table}", ((v, f"{{{str(labels[c])[1:-1]}}}") for v, c in pairs))
    finally:
        gc.enable()
    space.execute("baselines.spareach")
    return "hubs_out", "places"


def pgrouting_schema(space: Workspace, network: Network) -> str:
    """Where pgRouting is. If the database lacks it, it is installed for as long as the workspace lasts."""
    _require_room(network)
    found = space.execute("baselines.find_pgrouting").fetchone()
    if found is None:
        raise NotBuiltError("not installed on the server")
    if found[0] is None:
        try:
            space.execute("baselines.install_pgrouting")
        except InsufficientPrivilege as error:
            raise NotBuiltError("this role may not create the extension") from error
    return found[0] or space.bench


def _pgrouting(space: Workspace, network: Network, deadline: Deadline) -> tuple[str, ...]:
    space.execute("baselines.pgrouting", pgrouting=pgrouting_schema(space, network))
    return ()


# Each returns the tables that it added.
_BASELINES: dict[str, Callable[[Workspace, Network, Deadline], tuple[str, ...]]] = {
    "traversal": lambda *_: (),  # comes with the plain tables
    "closure": _closure,
    "spareach": _spareach,
    "pgrouting": _pgrouting,
}
