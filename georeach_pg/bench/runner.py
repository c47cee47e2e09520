"""Takes one graph through the parts of the benchmark, in an order in which none disturbs the next."""

from __future__ import annotations

import math
import os
import platform
import re
from collections.abc import Callable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from georeach_pg.bench import rivals
from georeach_pg.bench.measuring import batch, functions, throughput, updates
from georeach_pg.bench.measuring.queries import Race
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import DEFAULT, PRESETS, Plan
from georeach_pg.bench.results import GraphResult, Index
from georeach_pg.bench.subjects import Subject
from georeach_pg.bench.workspace import STOCK_SETTINGS, Workspace

Progress = Callable[[str], None]

_MERGING = ("GeoMT2", "GeoMT3")


def start(space: Workspace, subject: Subject, plan: Plan, say: Progress) -> tuple[Network, GraphResult]:
    """Load the graph and build its index, which every part needs."""
    say("load and build")
    network, load = subject.fill(space)
    if load is None:
        seconds = rivals.build_graph_index(space, space.schema, None, math.inf)["seconds"]
    else:
        seconds = load.build_seconds
    space.execute("baselines.floor")
    # Before anything else reads the tables or gives autovacuum time to.
    after_load = Race(space, network, plan, "after the load").run({}) if "queries" in plan.parts else None
    status = space.repo.status()
    result = GraphResult(
        family=subject.family,
        shape=subject.shape,
        vertices=status.vertices,
        edges=status.edges,
        located=status.located,
        graph_bytes=status.graph_bytes,
        indexes={DEFAULT: Index(seconds=seconds, bytes=status.index_bytes)},
    )
    if load is not None:
        result["load_seconds"], result["memory_bytes"] = load.seconds, load.memory_bytes
    if after_load:
        result["after_load"] = after_load
    return network, result


def measure(space: Workspace, network: Network, plan: Plan, result: GraphResult, say: Progress) -> None:
    """Add each part to `result` as it ends. At every call of `say`, `result` is fit to be saved."""
    if plan.needs_plain_tables:
        say("plain tables")
        result["plain_seconds"] = rivals.build_plain_tables(space)
    if "queries" in plan.parts:
        _queries(space, network, plan, result, say)
    if "batch" in plan.parts:
        say("batches and joins")
        result["batch"] = batch.measure(space, network, plan)
    if "functions" in plan.parts:
        say("further functions")
        result["functions"] = functions.measure(space, network, plan)
    if "throughput" in plan.parts:
        pgbench = throughput.find_pgbench()
        say("throughput" if pgbench else "throughput is left out: pgbench is not installed")
        if pgbench:
            result["throughput"] = throughput.measure(space, network, plan, pgbench)
    if "updates" in plan.parts:  # last, as it changes the graph
        say("updates")
        result["updates"] = updates.measure(space, network, plan, result["indexes"][DEFAULT]["seconds"])


def _queries(space: Workspace, network: Network, plan: Plan, result: GraphResult, say: Progress) -> None:
    indexes = result["indexes"]
    for name in plan.baselines:
        say(f"build {name}")
        indexes[name] = rivals.build_baseline(space, network, name, plan.build_budget)
    say("queries")
    race = Race(space, network, plan)
    built = [name for name in plan.baselines if "missing" not in indexes[name]]
    result["queries"] = cells = race.run({name: f"{space.bench}.{name}" for name in built})

    presets = [name for name in PRESETS if name in plan.rivals]
    if presets:
        say("copy the graph for the presets")
        space.copy_graph(space.schema, space.spare)
    for name in presets:
        if name in _MERGING and "missing" in indexes.get("GeoMT0", {}):
            indexes[name] = Index(missing="not tried: it builds GeoMT0 first")
            continue
        say(f"build and query {name}")
        indexes[name] = rivals.build_graph_index(space, space.spare, name, plan.build_budget)
        if "missing" not in indexes[name]:
            for cell, measured in race.run({name: f"{space.spare}.rangereach"}, with_default=False).items():
                cells[cell]["methods"][name] = measured["methods"][name]
    # Or autovacuum would clear up after a cancelled build while the next part is timed.
    space.execute("workspace.drop", graph=space.spare)


def describe(space: Workspace, plan: Plan) -> dict[str, str]:
    """The machine that the client runs on, the server's settings, and the plan."""
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    names = ["server_version", "shared_buffers", "max_wal_size", "fsync", *STOCK_SETTINGS]
    return {
        "client": f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB",
        "system": f"{platform.system()}, Python {platform.python_version()}, psycopg {version('psycopg')}",
        "transport": "Unix socket" if space.connection.info.host.startswith("/") else "TCP",
        "georeach": version("georeach-pg"),
        **dict(space.execute("workspace.settings", {"names": names}).fetchall()),
        **{key: ", ".join(v) if isinstance(v, tuple) else str(v) for key, v in asdict(plan).items()},
    }
