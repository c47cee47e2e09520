"""What a run measures, and how long it may take over it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from georeach_pg.errors import InvalidParameterError

DEFAULT = "default"
FLOOR = "floor"
CTE = "CTE"
PRESETS = ("GeoMT0", "GeoMT2", "GeoMT3", "GeoP", "GeoRMBR")
MERGING_PRESETS = ("GeoMT2", "GeoMT3")
BASELINES = ("traversal", "closure", "spareach", "pgrouting")
METHODS = (FLOOR, DEFAULT, *PRESETS, *BASELINES)
# In the order in which they run. Those that change the graph come after those that only read it.
PARTS = (
    *("build", "queries", "regions", "batch", "functions", "throughput", "startup", "rules"),
    *("statements", "updates", "rebuild", "writers", "growth", "lines"),
)


@dataclass(frozen=True)
class Plan:
    """The load, with the default build, is always measured. Budgets are in seconds."""

    parts: tuple[str, ...] = PARTS
    rivals: tuple[str, ...] = PRESETS + BASELINES
    paper: bool = False  # only the paper's workload is asked
    seed: int = 0
    queries: int = 500
    batch: int = 10_000
    writes: int = 10_000
    query_budget: float = 3.0  # for all the queries of one rival on one graph
    build_budget: float = 10.0  # for one rival's index
    write_budget: float = 20.0  # for one series of writes on one graph
    time_limit: float = math.inf  # for the whole run

    def __post_init__(self) -> None:
        if math.isnan(self.query_budget + self.build_budget + self.write_budget + self.time_limit):
            raise InvalidParameterError("a budget is not a number", "Give it in seconds.")


# What `georeach bench` does when it is given no option. The limit leaves nearly one of the promised five
# minutes for the step that is under way when it passes, and for the report.
TOUR: dict[str, Any] = {
    "parts": ("build", "queries", "regions", "updates"),
    "rivals": ("traversal", "spareach", "pgrouting"),
    "queries": 100,
    "writes": 300,
    "query_budget": 1.5,
    "build_budget": 4.0,
    "write_budget": 4.0,
    "time_limit": 250.0,
}

# The paper compares the presets with each other, so each gets the time to be built and to answer.
PAPER_PROTOCOL: dict[str, Any] = {"parts": ("build", "queries"), "query_budget": 10.0, "build_budget": 120.0}
