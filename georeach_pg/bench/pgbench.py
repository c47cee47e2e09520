"""Runs a script through pgbench, whose clients cost far less than Python's."""

from __future__ import annotations

import os
import re
import shutil
import subprocess

from psycopg.conninfo import make_conninfo

from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import Query
from georeach_pg.db.connection import parse_dsn, redact
from georeach_pg.errors import GeoReachError, ServerError
from georeach_pg.server.binaries import find_installation


def find() -> str | None:
    try:
        return shutil.which("pgbench") or shutil.which("pgbench", path=find_installation().bin)
    except ServerError:
        return None


def store_queries(trial: Trial, queries: list[Query]) -> None:
    """Fill the table from which a script, or a join, takes its arguments."""
    trial.space.execute("queries.create_queries")
    trial.space.fill("queries.fill_queries", ((n, *query) for n, query in enumerate(queries)))
    trial.space.settle("queries")


def rate(trial: Trial, script: bytes, clients: int, seconds: float) -> float:
    """How often the script is run in a second. It may use `:last`, the last row of the stored queries."""
    keywords = parse_dsn(trial.space.dsn)
    secret = {"PGPASSWORD": keywords.pop("password")} if "password" in keywords else {}
    keywords.pop("sslpassword", None)
    path = trial.space.folder / "pgbench.sql"
    path.write_bytes(script)
    command = [str(find()), "--no-vacuum", "--protocol=prepared", f"--file={path}", f"--client={clients}"]
    command += [
        f"--jobs={min(clients, os.cpu_count() or 1)}",
        f"--time={max(round(trial.within(seconds)), 1)}",
    ]
    command += [f"--define=last={trial.plan.batch - 1}", make_conninfo(**keywords)]
    ran = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **secret})
    if ran.returncode:
        raise GeoReachError(f"pgbench failed: {redact(ran.stderr.strip())}")
    return float(re.findall(r"tps = ([\d.]+)", ran.stdout)[0])
