"""`georeach query` from start to exit, beside a Python that imports only what any such command needs."""

from __future__ import annotations

import os
import subprocess
import sys
from time import perf_counter

from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import HEADLINE
from georeach_pg.db.connection import redact
from georeach_pg.errors import GeoReachError

_RUNS = 5  # the fastest counts, as a start does the same work every time and noise only adds to it


def measure(trial: Trial) -> None:
    [(vid, *box)] = trial.draw(HEADLINE, "startup", 1)
    query = ["query", "--schema", trial.space.schema, f"--bbox={','.join(map(str, box))}", "--", str(vid)]
    commands = {
        "imports": ["import psycopg, click"],
        "georeach query": ["from georeach_pg.cli import main; main()", *query],
    }
    environment = {**os.environ, "GEOREACH_DSN": trial.space.dsn}
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(_RUNS):
        for name, command in commands.items():
            started = perf_counter()
            ran = subprocess.run(
                [sys.executable, "-P", "-c", *command], capture_output=True, text=True, env=environment
            )
            seconds[name].append(perf_counter() - started)
            if ran.returncode:
                raise GeoReachError(f"the benchmark could not time {name}: {redact(ran.stderr.strip())}")
    trial.record("startup", f"fastest of {_RUNS}", Row(figures={name: min(s) for name, s in seconds.items()}))
