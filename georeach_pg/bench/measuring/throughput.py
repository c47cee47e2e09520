"""Queries per second through pgbench, with a client per core, for the floor and the default in turn."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from statistics import mean

from psycopg.conninfo import make_conninfo

from georeach_pg.bench.measuring.batch import store
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import DEFAULT, FLOOR, Plan
from georeach_pg.bench.workloads import HARD, TRAVERSAL_WINDOW, Cell, draw
from georeach_pg.bench.workspace import Workspace
from georeach_pg.db.connection import parse_dsn, redact
from georeach_pg.errors import GeoReachError, ServerError
from georeach_pg.server.binaries import find_installation

CELL = Cell(HARD, TRAVERSAL_WINDOW)


def find_pgbench() -> str | None:
    try:
        return shutil.which("pgbench") or shutil.which("pgbench", path=find_installation().bin)
    except ServerError:
        return None


def measure(space: Workspace, network: Network, plan: Plan, pgbench: str) -> dict[str, float]:
    store(space, draw(network, CELL, plan.batch, plan.seed, "pgbench"))
    clients = os.cpu_count() or 1
    keywords = parse_dsn(space.dsn)
    secret = {"PGPASSWORD": keywords.pop("password")} if "password" in keywords else {}
    keywords.pop("sslpassword", None)
    script = space.folder / "pgbench.sql"
    command = [pgbench, "--no-vacuum", "--protocol=prepared", f"--client={clients}", f"--jobs={clients}"]
    command += [f"--time={max(round(plan.query_budget / 3), 1)}", f"--define=last={plan.batch - 1}"]
    command += [f"--file={script}", make_conninfo(**keywords)]

    functions = {FLOOR: f"{space.bench}.floor", DEFAULT: f"{space.schema}.rangereach"}
    rates: dict[str, list[float]] = {FLOOR: [], DEFAULT: []}
    for name in (FLOOR, DEFAULT, DEFAULT, FLOOR):
        script.write_bytes(space.sql("queries.pgbench", function=functions[name]))
        ran = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **secret})
        if ran.returncode:
            raise GeoReachError(f"pgbench failed: {redact(ran.stderr.strip())}")
        rates[name].append(float(re.findall(r"tps = ([\d.]+)", ran.stdout)[0]))
    return {"clients": clients, **{name: mean(values) for name, values in rates.items()}}
