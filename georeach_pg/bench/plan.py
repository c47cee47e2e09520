"""What a run measures, and how long it may take over it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from georeach_pg.errors import InvalidParameterError

DEFAULT = "default"
FLOOR = "floor"
PRESETS = ("GeoMT0", "GeoMT2", "GeoMT3", "GeoP", "GeoRMBR")
BASELINES = ("traversal", "closure", "spareach", "pgrouting")
METHODS = (FLOOR, DEFAULT, *PRESETS, *BASELINES)
PARTS = ("build", "queries", "batch", "functions", "throughput", "updates")


@dataclass(frozen=True)
class Plan:
    """The load, with the default build, is always measured. Budgets are in seconds."""

    parts: tuple[str, ...] = PARTS
    rivals: tuple[str, ...] = PRESETS + BASELINES
    seed: int = 0
    queries: int = 500
    batch: int = 10_000
    writes: int = 10_000
    query_budget: float = 3.0  # for all the queries of one rival on one graph
    build_budget: float = 10.0  # for one rival's index
    write_budget: float = 20.0  # for the random writes on one graph

    def __post_init__(self) -> None:
        if math.isnan(self.query_budget + self.build_budget + self.write_budget):
            raise InvalidParameterError("a budget is not a number", "Give it in seconds.")

    @property
    def baselines(self) -> list[str]:
        return [name for name in BASELINES if name in self.rivals and "queries" in self.parts]

    @property
    def needs_plain_tables(self) -> bool:
        return bool(self.baselines or {"build", "functions", "updates"}.intersection(self.parts))

    @property
    def patience(self) -> float:
        """The longest that one query may take."""
        return max(self.query_budget, 1.0)
