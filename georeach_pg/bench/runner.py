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
from georeach_pg.bench.plan import BASELINES, DEFAULT, PRESETS, Plan
from georeach_pg.bench.results import GraphResult, Index
from georeach_pg.bench.subjects import Subject
from georeach_pg.bench.workspace import STOCK_SETTINGS, Workspace

Progress = Callable[[str], None]


def start(space: Workspace, subject: Subject, say: Progress) -> tuple[Network, GraphResult]:
    """Load the graph and the plain tables, which every part needs."""
    say("load and build")
    network, load = subject.fill(space)
    if load is None:
        index = rivals.build_graph_index(space, space.schema, None, math.inf)
    status = space.repo.status()
    if load is not None:
        index = Index(seconds=load.build_seconds, bytes=status.index_bytes)
    say("plain tables")
    result = GraphResult(
        family=subject.family,
        shape=subject.shape,
        vertices=status.vertices,
        edges=status.edges,
        located=status.located,
        graph_bytes=status.graph_bytes,
        plain_seconds=rivals.build_plain_tables(space),
        indexes={DEFAULT: index},
    )
    if load is not None:
        result["load_seconds"], result["memory_bytes"] = load.seconds, load.memory_bytes
    return network, result


def measure(space: Workspace, network: Network, plan: Plan, result: GraphResult, say: Progress) -> None:
    """Add each part to `result` as it ends, so that an interrupted run keeps what it has."""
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
    for name in (name for name in BASELINES if name in plan.rivals):
        say(f"build {name}")
        indexes[name] = rivals.build_baseline(space, network, name, plan.build_budget)
    say("queries")
    race = Race(space, network, plan)
    built = [name for name in BASELINES if name in indexes and "missing" not in indexes[name]]
    result["queries"] = cells = race.run({name: f"{space.bench}.{name}" for name in built})

    presets = [name for name in PRESETS if name in plan.rivals]
    if presets:
        say("copy the graph for the presets")
        space.copy_graph(space.schema, space.spare)
    for name in presets:
        say(f"build and query {name}")
        indexes[name] = rivals.build_graph_index(space, space.spare, name, plan.build_budget)
        if "missing" not in indexes[name]:
            for cell, measured in race.run({name: f"{space.spare}.rangereach"}, with_default=False).items():
                cells[cell]["methods"][name] = measured["methods"][name]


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
