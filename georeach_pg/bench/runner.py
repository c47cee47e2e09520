"""Takes one graph through the parts of the benchmark."""

from __future__ import annotations

import math
import os
import platform
import re
from collections.abc import Callable
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from georeach_pg.bench import rivals
from georeach_pg.bench.measuring import queries
from georeach_pg.bench.plan import DEFAULT, PARTS, Plan
from georeach_pg.bench.results import GraphResult, Index
from georeach_pg.bench.subjects import Subject
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workspace import STOCK_SETTINGS, Workspace


def start(
    space: Workspace, subject: Subject, plan: Plan, say: Callable[[str], None], ends: float = math.inf
) -> Trial:
    """Load the graph and build its index, which every part needs."""
    say("load and build")
    network, cost = subject.fill(space)
    if cost is None:
        seconds = rivals.build_graph_index(space, space.schema, None, math.inf)["seconds"]
    else:
        seconds = cost.build_seconds
    space.execute("baselines.floor")
    result = GraphResult(
        family=subject.family,
        shape=subject.shape,
        vertices=len(network.ids),
        edges=0,
        located=len(network.located),
        graph_bytes=0,
        indexes={},
        experiments={},
    )
    trial = Trial(space, network, plan, result, say, ends)
    if "queries" in plan.parts and not plan.paper:
        queries.after_the_load(trial)  # before anything else reads the tables or gives autovacuum time to
    status = space.repo.status()
    result["edges"], result["graph_bytes"] = status.edges, status.graph_bytes
    result["indexes"][DEFAULT] = Index(seconds=seconds, bytes=status.index_bytes)
    if cost is not None:
        result["load_seconds"], result["memory_bytes"] = cost.seconds, cost.memory_bytes
    if subject.variant:
        result["variant"] = subject.variant
    return trial


def measure(trial: Trial) -> None:
    """Run each part of the plan. It is the function `measure` in the module of its name."""
    for part in sorted(trial.plan.parts, key=PARTS.index):
        if not trial.within(math.inf):
            trial.say(f"{part} is left out: this graph's share of the time limit is spent")
        elif part == "build":
            trial.need_plain_tables()
        else:
            trial.say(part)
            import_module(f"georeach_pg.bench.measuring.{part}").measure(trial)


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
