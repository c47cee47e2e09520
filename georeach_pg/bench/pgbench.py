"""Runs a script through pgbench, whose clients cost far less than Python's."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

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
    """How often the script is run in a second. It may use `:last`, the last row of the stored queries.

    Only the second half of the run counts. In the first, each new session plans what it runs, and that would
    weigh against many clients.
    """
    keywords = parse_dsn(trial.space.dsn)
    secret = {"PGPASSWORD": keywords.pop("password")} if "password" in keywords else {}
    keywords.pop("sslpassword", None)
    duration = max(round(trial.within(seconds)), 1)
    with TemporaryDirectory(dir=trial.space.folder) as folder:
        Path(folder, "script.sql").write_bytes(script)
        command = [str(find()), "--no-vacuum", "--protocol=prepared", f"--file={folder}/script.sql"]
        command += [
            f"--client={clients}",
            f"--jobs={min(clients, os.cpu_count() or 1)}",
            f"--time={duration}",
        ]
        command += ["--log", f"--log-prefix={folder}/log", f"--define=last={trial.plan.batch - 1}"]
        command += [make_conninfo(**keywords)]
        ran = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **secret})
        if ran.returncode:
            raise GeoReachError(f"pgbench failed: {redact(ran.stderr.strip())}")
        lines = [line.split() for log in Path(folder).glob("log*") for line in log.read_text().splitlines()]
    return _in_the_second_half(lines, duration)


def _in_the_second_half(lines: list[list[str]], duration: int) -> float:
    """A line has the client, a count, the latency in µs, the script, and the end in seconds and µs."""
    ends = [int(line[4]) + int(line[5]) / 1e6 for line in lines]
    start = min((end - int(line[2]) / 1e6 for end, line in zip(ends, lines, strict=True)), default=0.0)
    return sum(duration / 2 < end - start <= duration for end in ends) / (duration / 2)
