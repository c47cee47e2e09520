"""Queries per second through pgbench, with a client per core, for the floor and the default in turn."""

from __future__ import annotations

import os

from georeach_pg.bench import pgbench
from georeach_pg.bench.plan import DEFAULT, FLOOR
from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import HEADLINE


def measure(trial: Trial) -> None:
    if not pgbench.find():
        trial.say("throughput is left out: pgbench is not installed")
        return
    space, clients = trial.space, os.cpu_count() or 1
    pgbench.store_queries(trial, trial.draw(HEADLINE, "pgbench", trial.plan.batch))
    functions = {FLOOR: f"{space.bench}.floor", DEFAULT: f"{space.schema}.rangereach"}
    rates = dict.fromkeys(functions, 0.0)
    for name in (FLOOR, DEFAULT, DEFAULT, FLOOR):  # in this order, a steady drift of the machine cancels out
        script = space.sql("queries.pgbench", function=functions[name])
        rates[name] += pgbench.rate(trial, script, clients, trial.plan.query_budget / 3) / 2
    trial.record("throughput", HEADLINE, Row(figures={"clients": clients, **rates}))
