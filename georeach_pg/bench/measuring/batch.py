"""Many queries in one statement: the repository's batch, and one call per row of a join."""

from __future__ import annotations

from time import perf_counter

from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository, QueryTimeoutError
from georeach_pg.bench.measuring.queries import caller
from georeach_pg.bench.pgbench import store_queries
from georeach_pg.bench.plan import DEFAULT, FLOOR
from georeach_pg.bench.racing import Method, race, require_agreement, timed_section
from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import FEW_CELLS, HEADLINE, Query
from georeach_pg.db.connection import parse_dsn

_SINGLE_CALLS = 200
_PATIENCE = 20.0  # long enough to tell whether 10,000 queries meet their target


def measure(trial: Trial) -> None:
    space, patience = trial.space, max(trial.plan.query_budget, _PATIENCE)
    # The repository's own `timeout` sends parameters in another way, which is not the one to measure.
    options = f"{parse_dsn(space.dsn)['options']} -c statement_timeout={round(patience * 1000)}"
    with GraphRepository.connect(make_conninfo(space.dsn, options=options), space.schema) as repo:
        _batch(repo, trial.draw(HEADLINE, "warm-up", 20))
        for cell in FEW_CELLS:
            if trial.within(patience):
                queries = trial.draw(cell, "batch", trial.plan.batch)
                trial.record("batch", cell, _measure_cell(trial, repo, queries, patience))


def _measure_cell(trial: Trial, repo: GraphRepository, queries: list[Query], patience: float) -> Row:
    """Its figures are milliseconds per query."""
    space = trial.space
    store_queries(trial, queries)
    functions = {FLOOR: f"{space.bench}.floor", DEFAULT: f"{space.schema}.rangereach"}
    floor, default = (caller(space, name, function, patience) for name, function in functions.items())
    singles = race(floor, default, [], queries[:_SINGLE_CALLS])["methods"]
    floor_join, join = (
        Method("the join", space.connection, space.sql("queries.join", function=function), patience)
        for function in functions.values()
    )
    with timed_section(space.connection, patience):
        seconds, answers = _batch(repo, queries)
        join.ask(None)
        floor_join.ask(None)

    require_agreement("the batch", queries, default.answers, answers)
    for true in map(set, join.answers):
        joined = [n in true for n in range(len(queries))]
        require_agreement(join.name, queries, answers or default.answers, joined)
    per_query = 1000 / len(queries)
    figures = {
        "size": len(queries),
        **{name: timing["median"] for name, timing in singles.items()},
        "batch": seconds * per_query if answers else None,
        "join": None if join.cancelled else join.spent * per_query,
        "floor_join": None if floor_join.cancelled else floor_join.spent * per_query,
    }
    return Row(figures=figures)


def _batch(repo: GraphRepository, queries: list[Query]) -> tuple[float, list[bool]]:
    """The seconds taken, Python's share included, and the answers: none when cut off."""
    pairs = [(vid, (west, south, east, north)) for vid, west, south, east, north in queries]
    started = perf_counter()
    try:
        answers = repo.rangereach_batch(pairs)
    except QueryTimeoutError:
        answers = []
    return perf_counter() - started, answers
