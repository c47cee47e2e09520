"""One graph under measurement: what every part of the benchmark is handed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from georeach_pg.bench import rivals
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import DEFAULT, FLOOR, Plan
from georeach_pg.bench.racing import Method, race
from georeach_pg.bench.results import GraphResult, Row
from georeach_pg.bench.workloads import Cell, Query, draw
from georeach_pg.bench.workspace import Workspace
from georeach_pg.bench.writes import Writer

_CASES_PER_BUDGET = 5  # a case gets this fraction of the query budget, and all of it if that earns a mean


@dataclass
class Trial:
    """`say` announces a step and saves `result`. All budgets run out at the time `ends`."""

    space: Workspace
    network: Network
    plan: Plan
    result: GraphResult
    say: Callable[[str], None]
    ends: float = math.inf

    def within(self, seconds: float) -> float:
        """A budget, cut to the time that is left."""
        return max(min(seconds, self.ends - perf_counter()), 0.0)

    def record(self, experiment: str, case: object, row: Row) -> None:
        self.result["experiments"].setdefault(experiment, {})[str(case)] = row

    def rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.plan.seed, *purpose.encode()])

    def draw(self, cell: Cell, purpose: str = "", count: int | None = None) -> list[Query]:
        return draw(self.network, cell, count or self.plan.queries, self.plan.seed, purpose)

    @property
    def build_seconds(self) -> float:
        return self.result["indexes"][DEFAULT]["seconds"]

    @cached_property
    def writer(self) -> Writer:
        """One for all parts, so that no write repeats another's."""
        return Writer(self.network, self.plan.seed)

    def need_plain_tables(self) -> None:
        if "plain_seconds" not in self.result:
            self.say("plain tables")
            self.result["plain_seconds"] = rivals.build_plain_tables(self.space)

    def method(self, name: str, statement: bytes, same_answers: bool = True, budgets: float = 1) -> Method:
        """A method with the budget of one case, or of several."""
        reserve = self.within(self.plan.query_budget * budgets)
        connection = self.space.connection
        return Method(name, connection, statement, reserve / _CASES_PER_BUDGET, reserve, same_answers)

    def compare(
        self,
        experiment: str,
        case: str,
        questions: Sequence[Mapping[str, Any]],
        ours: bytes,
        *others: Method,
    ) -> None:
        """Race our statement and record the row. Each question has a `vid`, for the floor."""
        default = self.method(DEFAULT, ours)
        if questions and default.has_time:
            floor = self.method(FLOOR, self.space.sql("queries.floor"))
            self.record(experiment, case, race(floor, default, others, questions))
