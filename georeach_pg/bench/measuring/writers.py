"""Edge writes per second through pgbench, from one client and from many, on three kinds of table."""

from __future__ import annotations

from georeach_pg import Source
from georeach_pg.bench import pgbench
from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import HEADLINE

_MANY_CLIENTS = 16
_WRITES_PER_SCRIPT = 2
_RUNS_PER_BUDGET = 5


def measure(trial: Trial) -> None:
    if not pgbench.find():
        trial.say("writers is left out: pgbench is not installed")
        return
    space = trial.space
    trial.need_plain_tables()
    pgbench.store_queries(trial, trial.draw(HEADLINE, "writers", trial.plan.batch))
    _write(trial, "plain tables", space.bench)
    _write(trial, "the graph's tables", space.schema)
    trial.say("attach the plain tables")
    with space.scratch_graph() as repo:
        edges = Source(f"{space.bench}.edges", type="type")
        repo.attach(vertices=Source(f"{space.bench}.vertices", id="id", key=""), edges=edges, srid=space.srid)
        _write(trial, "attached tables", space.bench)
        repo.detach()


def _write(trial: Trial, case: str, side: str) -> None:
    script = trial.space.sql("updates.pgbench", side=side)
    seconds = trial.plan.write_budget / _RUNS_PER_BUDGET
    # One client goes before and after the many, so that the wear of the index cancels out.
    before, many, after = (
        pgbench.rate(trial, script, clients, seconds) * _WRITES_PER_SCRIPT
        for clients in (1, _MANY_CLIENTS, 1)
    )
    trial.record("writers", case, Row(figures={"1 client": (before + after) / 2, "16 clients": many}))
