"""Many queries in one statement: the repository's batch, and one call per row of a join."""

from __future__ import annotations

from time import perf_counter

from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository
from georeach_pg.bench.clock import Stopwatch, in_turn, require_agreement, timed_section
from georeach_pg.bench.measuring.queries import floor_and_default
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import Plan
from georeach_pg.bench.results import BatchResult
from georeach_pg.bench.workloads import CELLS, Query, draw
from georeach_pg.bench.workspace import Workspace
from georeach_pg.db.connection import parse_dsn
from georeach_pg.repository.errors import QueryTimeoutError

_SINGLE_CALLS = 100  # before the batch, and again after it
_PATIENCE = 20.0  # long enough to tell whether 10,000 queries meet their target


def store(space: Workspace, queries: list[Query]) -> None:
    space.execute("queries.create_queries")
    space.fill("queries.fill_queries", ((n, *query) for n, query in enumerate(queries)))
    space.settle("queries")


def measure(space: Workspace, network: Network, plan: Plan) -> dict[str, BatchResult]:
    patience = max(plan.patience, _PATIENCE)
    results = {}
    # The repository's own `timeout` sends parameters in another way, which is not the one to measure.
    options = f"{parse_dsn(space.dsn)['options']} -c statement_timeout={round(patience * 1000)}"
    with GraphRepository.connect(make_conninfo(space.dsn, options=options), space.schema) as repo:
        _batch(repo, draw(network, CELLS[0], 20, plan.seed, "warm-up"))
        for cell in CELLS:
            queries = draw(network, cell, plan.batch, plan.seed, "batch")
            store(space, queries)
            with timed_section(space.connection, patience):
                results[str(cell)] = _measure_cell(space, repo, queries)
    return results


def _measure_cell(space: Workspace, repo: GraphRepository, queries: list[Query]) -> BatchResult:
    floor, default = floor_and_default(space)
    join, floor_join = (
        Stopwatch("the join", space.connection, space.sql("queries.join", function=function))
        for function in (f"{space.schema}.rangereach", f"{space.bench}.floor")
    )
    singles = queries[: 2 * _SINGLE_CALLS]
    for query in singles[:_SINGLE_CALLS]:
        in_turn(floor, default, query)
    seconds, answers = _batch(repo, queries)
    for query in singles[_SINGLE_CALLS:]:
        in_turn(floor, default, query)
    join.run(None)
    floor_join.run(None)

    require_agreement("the batch", queries, default.answers, answers)
    if not join.cancelled:
        true = set(join.answers[0])
        require_agreement(
            join.name, queries, answers or default.answers, [n in true for n in range(len(queries))]
        )
    per_query = 1000 / len(queries)
    return BatchResult(
        size=len(queries),
        floor=floor.timing(len(singles))["median"],
        default=default.timing(len(singles))["median"],
        batch=seconds * per_query if answers else None,
        join=None if join.cancelled else join.spent * per_query,
        floor_join=None if floor_join.cancelled else floor_join.spent * per_query,
    )


def _batch(repo: GraphRepository, queries: list[Query]) -> tuple[float, list[bool]]:
    """The seconds taken, Python's share included, and the answers: none when cut off."""
    pairs = [(vid, (west, south, east, north)) for vid, west, south, east, north in queries]
    started = perf_counter()
    try:
        answers = repo.rangereach_batch(pairs)
    except QueryTimeoutError:
        answers = []
    return perf_counter() - started, answers
