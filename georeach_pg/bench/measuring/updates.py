"""Single writes on the graph and on the plain tables in turn, then the queries before and after a rebuild."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from time import perf_counter

from psycopg.errors import QueryCanceled

from georeach_pg.bench.clock import timed_section
from georeach_pg.bench.measuring.queries import Race
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import Plan
from georeach_pg.bench.results import Pair, Timing, UpdateResults, WriteResult, summarise
from georeach_pg.bench.workspace import Workspace
from georeach_pg.bench.writes import Write, Writer
from georeach_pg.errors import GeoReachError

_CYCLE_WRITES = 100
_PATIENCE_IN_BUILDS = 3  # beyond the target of 2, so that a cancelled write has missed it


@dataclass
class _Log:
    statement: list[float] = field(default_factory=list)
    committed: list[float] = field(default_factory=list)
    cancelled: bool = False

    def timings(self) -> tuple[Timing, Timing]:
        count = len(self.statement)
        return summarise(self.statement, count, self.cancelled), summarise(
            self.committed, count, self.cancelled
        )


def measure(space: Workspace, network: Network, plan: Plan, build_seconds: float) -> UpdateResults:
    writer = Writer(network, plan.seed)
    logs: dict[str, tuple[_Log, _Log]] = defaultdict(lambda: (_Log(), _Log()))

    def apply(writes: list[Write], budget: float) -> int:
        started = perf_counter()
        for done, write in enumerate(writes):
            if perf_counter() - started > budget:
                return done
            ours, plain = logs[write.kind]
            if _time(space, write, space.schema, ours):
                _time(space, write, space.bench, plain)
        return len(writes)

    on_cycle = list(writer.on_giant_cycle(min(_CYCLE_WRITES, plan.writes)))
    at_random = list(islice(writer.at_random(), plan.writes))
    with timed_section(space.connection, max(_PATIENCE_IN_BUILDS * build_seconds, plan.patience)):
        for kind in dict.fromkeys(write.kind for write in on_cycle):
            apply([write for write in on_cycle if write.kind == kind], plan.write_budget / 4)
        count = apply(at_random, plan.write_budget)

    index_state = space.repo.status().index_state
    # Traversal of the plain tables, which took the same writes, checks the maintained index.
    race = Race(space, network, plan, "updates")
    after_writes = race.run({"the plain tables": f"{space.bench}.traversal"})
    started = perf_counter()
    space.repo.build()
    rebuild_seconds = perf_counter() - started
    return UpdateResults(
        asked=plan.writes,
        count=count,
        kinds={kind: _result(*pair) for kind, pair in sorted(logs.items())},
        index_state=index_state,
        rebuild_seconds=rebuild_seconds,
        after_writes=after_writes,
        after_rebuild=race.run({}),
    )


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


def _result(ours: _Log, plain: _Log) -> WriteResult:
    statement, committed = (
        Pair(ours=our, other=other) for our, other in zip(ours.timings(), plain.timings(), strict=True)
    )
    return WriteResult(statement=statement, committed=committed)
