"""rangereach and its rivals, one prepared statement at a time, on every cell of workload and window."""

from __future__ import annotations

from collections.abc import Mapping

from georeach_pg.bench.clock import Stopwatch, in_turn, require_agreement, timed_section
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import DEFAULT, FLOOR, Plan
from georeach_pg.bench.results import CellResult
from georeach_pg.bench.workloads import CELLS, HARD, TRAVERSAL_WINDOW, Cell, Query, draw
from georeach_pg.bench.workspace import Workspace

_BLOCK = 50
_WARM_UP = 20  # PostgreSQL plans the first five runs of a statement anew
_DEFAULT_BUDGETS = 10  # the default gets this many times a rival's budget
_SPEED_UP_BUDGETS = 2  # and traversal this many more, in each cell where the speed-up over it has a target

# The cells that the summary shows go first, in case a budget is spent on one slow query.
_ORDER = sorted(CELLS, key=lambda cell: (cell.window != TRAVERSAL_WINDOW, cell.workload != HARD))


def caller(space: Workspace, name: str, function: str) -> Stopwatch:
    return Stopwatch(name, space.connection, space.sql("queries.call", function=function))


def floor_and_default(space: Workspace) -> tuple[Stopwatch, Stopwatch]:
    return caller(space, FLOOR, f"{space.bench}.floor"), caller(space, DEFAULT, f"{space.schema}.rangereach")


class Race:
    """One set of queries. Every answer is compared with the first that the default gave."""

    def __init__(self, space: Workspace, network: Network, plan: Plan, purpose: str = "") -> None:
        self._space, self._plan = space, plan
        self._queries = {cell: draw(network, cell, plan.queries, plan.seed, purpose) for cell in CELLS}
        self._warm_up = draw(network, CELLS[-1], _WARM_UP, plan.seed, "warm-up")
        self._answers: dict[Cell, list[bool]] = {}

    def run(self, rivals: Mapping[str, str], with_default: bool = True) -> dict[str, CellResult]:
        """Time the SQL functions that `rivals` names. The first run must include the default."""
        floor, default = floor_and_default(self._space)
        others = [caller(self._space, name, function) for name, function in rivals.items()]
        left = {watch.name: self._plan.query_budget for watch in others}
        left[DEFAULT] = self._plan.query_budget * _DEFAULT_BUDGETS if with_default else 0
        results = {}
        with timed_section(self._space.connection, self._plan.patience):
            for watch in (floor, default, *others):
                _run(watch, self._warm_up, self._plan.query_budget / 20)
            for done, cell in enumerate(_ORDER):
                allowed = {name: seconds / (len(CELLS) - done) for name, seconds in left.items()}
                extra = "traversal" if cell.window == TRAVERSAL_WINDOW and "traversal" in left else None
                if extra:
                    allowed[extra] = self._plan.query_budget * _SPEED_UP_BUDGETS
                watches = [watch.fresh() for watch in (floor, default, *others)]
                results[cell] = self._run_cell(cell, watches, allowed)
                for watch in watches[1:]:
                    left[watch.name] -= 0 if watch.name == extra else watch.spent
        return {str(cell): results[cell] for cell in CELLS}

    def _run_cell(self, cell: Cell, watches: list[Stopwatch], allowed: dict[str, float]) -> CellResult:
        """Rivals run in blocks between the floor and the default, so a slow spell hits them all."""
        floor, default, *others = watches
        queries = self._queries[cell]
        for start in range(0, len(queries), _BLOCK):
            block = queries[start : start + _BLOCK]
            floor.fresh().run(self._warm_up[0])  # wakes the client and the server after a slow rival
            for query in block:
                if default.spent < allowed[DEFAULT]:
                    in_turn(floor, default, query)
            for watch in others:
                _run(watch, block, allowed[watch.name])
        expected = self._answers.setdefault(cell, default.answers)
        for watch in (default, *others):
            require_agreement(watch.name, queries, expected, watch.answers)
        return CellResult(
            workload=cell.workload,
            window=cell.window,
            share_true=default.answers.count(True) / max(len(default.answers), 1),
            methods={watch.name: watch.timing(len(queries)) for watch in watches},
        )


def _run(watch: Stopwatch, queries: list[Query], allowed: float) -> None:
    for query in queries:
        if watch.spent >= allowed:
            return
        watch.run(query)
