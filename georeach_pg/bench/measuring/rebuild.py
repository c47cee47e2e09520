"""A writer and a reader that go on working while the index is rebuilt."""

from __future__ import annotations

import math
from concurrent.futures import Future, ThreadPoolExecutor
from time import perf_counter, sleep

from georeach_pg.bench import apart
from georeach_pg.bench.measuring.queries import caller
from georeach_pg.bench.plan import DEFAULT, FLOOR
from georeach_pg.bench.racing import Method, require_agreement
from georeach_pg.bench.results import Row, quotient, summarise
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import HEADLINE
from georeach_pg.bench.writes import Write

# Seconds between two statements. A wait longer than this cannot go unseen, and the build keeps its core.
_PAUSE = 0.01
_QUIET_READS = 100


def measure(trial: Trial) -> None:
    space = trial.space
    queries = trial.draw(HEADLINE, "rebuild")

    def readers() -> tuple[Method, Method]:
        floor = caller(space, FLOOR, f"{space.bench}.floor", math.inf)
        return floor, caller(space, DEFAULT, f"{space.schema}.rangereach", math.inf)

    def read(methods: tuple[Method, Method]) -> None:
        sleep(_PAUSE)
        turn = len(methods[0].seconds)
        for method in methods[:: 1 if turn % 2 else -1]:
            method.ask(queries[turn % len(queries)])

    warm_up, before, during = readers(), readers(), readers()
    for number in range(_QUIET_READS * 11 // 10):
        read(warm_up if number < _QUIET_READS // 10 else before)
    with ThreadPoolExecutor() as pool:
        build = pool.submit(apart.build, space.dsn, space.schema)
        writing = pool.submit(_write, trial, build)
        while not build.done():
            read(during)
        build_ms, (writes, seconds) = build.result().seconds * 1000, writing.result()

    found = [space.scalar("updates.finds_place", write.params) for write in writes]
    require_agreement("a write made during the build", writes, found, [True] * len(writes))
    methods = {
        "reads before": before[1].timing(len(before[1].seconds)),
        "reads": during[1].timing(len(during[1].seconds)),
        "writes": summarise(seconds, len(seconds)),
    }
    figures = {
        "build": build_ms,
        "longest write / build": methods["writes"]["max"] / build_ms,
        "longest read / build": max(max(method.seconds) for method in during) * 1000 / build_ms,
        # The floor is slowed by the shared cores alone.
        "slowdown over the floor's": quotient(_median_in_floors(*during), _median_in_floors(*before)),
    }
    trial.record("rebuild", HEADLINE, Row(methods=methods, figures=figures))


def _median_in_floors(floor: Method, default: Method) -> float | None:
    return quotient(default.timing(0)["median"], floor.timing(0)["median"])


def _write(trial: Trial, build: Future[apart.Cost]) -> tuple[list[Write], list[float]]:
    writes, seconds = [], []
    statement = trial.space.sql("updates.check_in", side=trial.space.schema)
    with trial.space.connect() as connection:
        while not build.done():
            sleep(_PAUSE)
            writes.append(trial.writer.new_place())
            started = perf_counter()
            connection.execute(statement, writes[-1].params, prepare=True)
            seconds.append(perf_counter() - started)
    return writes, seconds
