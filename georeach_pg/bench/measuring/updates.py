"""Single writes on the graph and on the plain tables in turn, and what their wear costs the queries."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from time import perf_counter

from psycopg.errors import QueryCanceled

from georeach_pg.bench.measuring import queries
from georeach_pg.bench.plan import DEFAULT
from georeach_pg.bench.racing import timed_section
from georeach_pg.bench.results import Row, quotient, summarise
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import FEW_CELLS
from georeach_pg.bench.workspace import Workspace
from georeach_pg.bench.writes import Write
from georeach_pg.errors import GeoReachError

_CYCLE_WRITES = 100
PATIENCE_IN_BUILDS = 3  # beyond the target of 2, so that a cancelled write has missed it


@dataclass
class _Log:
    statement: list[float] = field(default_factory=list)
    committed: list[float] = field(default_factory=list)
    cancelled: bool = False


def measure(trial: Trial) -> None:
    trial.need_plain_tables()
    space, plan = trial.space, trial.plan
    logs: dict[str, dict[str, _Log]] = defaultdict(lambda: {DEFAULT: _Log(), "plain": _Log()})

    def apply(writes: list[Write], budget: float) -> int:
        ends = perf_counter() + trial.within(budget)
        for done, write in enumerate(writes):
            if perf_counter() > ends:
                return done
            if _time(space, write, space.schema, logs[write.kind][DEFAULT]):
                _time(space, write, space.bench, logs[write.kind]["plain"])
        return len(writes)

    on_cycle = list(trial.writer.on_giant_cycle(min(_CYCLE_WRITES, plan.writes)))
    at_random = list(islice(trial.writer.at_random(), plan.writes))
    with timed_section(space.connection, max(PATIENCE_IN_BUILDS * trial.build_seconds, plan.query_budget)):
        for kind in dict.fromkeys(write.kind for write in on_cycle):
            apply([write for write in on_cycle if write.kind == kind], plan.write_budget / 4)
        count = apply(at_random, plan.write_budget)
    # Writes that skip a stale index are cheap for the wrong reason.
    is_stale = space.repo.status().index_state == "stale"

    # Traversal of the plain tables, which took the same writes, checks the maintained index.
    check = {"the plain tables": f"{space.bench}.traversal"}
    rebuild_seconds = record_wear(trial, trial, "wear from random writes", check, count < plan.writes)
    for kind, sides in sorted(logs.items()):
        for experiment, clock in (("writes", "statement"), ("committed writes", "committed")):
            methods = {
                side: summarise(getattr(log, clock), len(log.statement), log.cancelled)
                for side, log in sides.items()
            }
            figures: dict[str, float | None] = {"rebuild": rebuild_seconds * 1000}
            trial.record(experiment, kind, Row(methods=methods, figures=figures, unfinished=is_stale))


def record_wear(trial: Trial, worn: Trial, experiment: str, check: dict[str, str], unfinished: bool) -> float:
    """Query the graph of `worn` as it is, after `maintain` and rebuilt. Returns the seconds of a rebuild."""
    states = {"as written": queries.run(worn, FEW_CELLS, check, experiment)}
    started = perf_counter()
    has_rebuilt = worn.space.repo.maintain()
    seconds = perf_counter() - started
    states["maintained"] = (
        queries.run(worn, FEW_CELLS, {}, experiment) if has_rebuilt else states["as written"]
    )
    if not has_rebuilt:
        started = perf_counter()
        worn.space.repo.build()
        seconds = perf_counter() - started
    states["rebuilt"] = states["maintained"] if has_rebuilt else queries.run(worn, FEW_CELLS, {}, experiment)

    for cell, rebuilt in states["rebuilt"].items():
        figures = {
            f"{state} / rebuilt": quotient(
                queries.over_floor(states[state][cell]), queries.over_floor(rebuilt)
            )
            for state in ("as written", "maintained")
        }
        methods = {state: rows[cell]["methods"][DEFAULT] for state, rows in states.items()}
        figures["rebuilds by maintain"] = int(has_rebuilt)
        trial.record(experiment, cell, Row(methods=methods, figures=figures, unfinished=unfinished))
    return seconds


def _time(space: Workspace, write: Write, side: str, log: _Log) -> bool:
    """Whether the write went through. Its commit is timed apart: waiting for the disk hides the triggers."""
    statement, cursor = space.sql(f"updates.{write.statement}", side=side), space.connection.cursor()
    cursor.execute("BEGIN", prepare=False)
    started = perf_counter()
    try:
        written = cursor.execute(statement, write.params, prepare=True).rowcount
    except QueryCanceled:
        written, log.cancelled = None, True
    log.statement.append(perf_counter() - started)
    cursor.execute("COMMIT", prepare=False)
    log.committed.append(perf_counter() - started)
    if written == 0:
        raise GeoReachError(f"the benchmark's write changed no row: {write}")
    return written is not None
