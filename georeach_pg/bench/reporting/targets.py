"""The project's performance targets, each held against the worst case that a graph shows for it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Literal, NamedTuple

from georeach_pg.bench.plan import CTE, DEFAULT, FLOOR, MERGING_PRESETS
from georeach_pg.bench.reporting.ratios import UNKNOWN, Range, exactly, figure, ratio, statistic
from georeach_pg.bench.results import GraphResult, Row, Statistic
from georeach_pg.bench.writes import CHECK_IN, DELETE, INSERT, THIN_CYCLE

_SCALE = 10
_OTHERS = "others"

# One for every graph, or one for each shape that has any. _OTHERS stands for the graphs that are not named.
Limit = float | Mapping[str, float | None]


class Check(NamedTuple):
    target: str
    limit: float
    at_least: bool
    value: Range
    where: str = ""

    @property
    def verdict(self) -> Literal["met", "missed", "open"]:
        """Bounds settle the matter only when both lie on one side of the limit."""
        low, high = (end >= self.limit if self.at_least else end <= self.limit for end in self.value)
        return "open" if low != high else "met" if low else "missed"

    @property
    def badness(self) -> tuple[int, float]:
        rank = ("met", "open", "missed").index(self.verdict)
        telling = self.value.high if (self.verdict == "met") != self.at_least else self.value.low
        return rank, -telling if self.at_least else telling


@dataclass(frozen=True)
class Target:
    """`measure` is applied to each row of the experiment whose case matches the pattern `cases`."""

    name: str
    limit: Limit
    experiment: str
    measure: Callable[[Row], Range | None]
    cases: str = ""
    at_least: bool = False

    def checks(self, graph: GraphResult) -> Iterator[Check]:
        limit = _limit_for(self.limit, graph)
        for case, row in graph["experiments"].get(self.experiment, {}).items():
            if limit is not None and re.match(self.cases, case) and (value := self.measure(row)):
                value = Range(value.low, math.inf) if row.get("unfinished") else value
                yield Check(self.name, limit, self.at_least, value, case)


def _over(bottom: str, name: Statistic = "mean") -> Callable[[Row], Range | None]:
    return partial(ratio, top=DEFAULT, bottom=bottom, name=name)


def _speed_up_over(rival: str) -> Callable[[Row], Range | None]:
    return partial(ratio, top=rival, bottom=DEFAULT)


def _figure(top: str, bottom: str | None = None) -> Callable[[Row], Range | None]:
    return partial(figure, top=top, bottom=bottom)


def _tail(row: Row) -> Range:
    return statistic(row["methods"][DEFAULT], "p99") / statistic(row["methods"][FLOOR], "median")


def _mean_in_rebuilds(row: Row) -> Range | None:
    return (rebuild := figure(row, "rebuild")) and statistic(row["methods"][DEFAULT], "mean") / rebuild


def _slowest_in_rebuilds(row: Row) -> Range | None:
    ours = row["methods"][DEFAULT]
    return (rebuild := figure(row, "rebuild")) and exactly(ours["max"], ours["cancelled"]) / rebuild


# The citation graph has no long paths to store. Its limits are the first release's figures on these cells.
_FIRST_CELLS = "paper|hard"
_MEAN = {"citation": 3.85, "timetable": 10, _OTHERS: 2.5}
_SPEED_UP = {"geosocial": 1000, "hub": 50, "river": 50, "citation": 15, "timetable": 10}
_NOT_BY_SPAREACH = {"citation": None, "timetable": None}
_EDGE_WRITES = f"{INSERT}|{DELETE}"

TARGETS = (
    Target("mean / floor", _MEAN, "queries", _over(FLOOR), _FIRST_CELLS),
    Target(
        "mean / floor, from far-reaching starts", _MEAN | {"citation": None}, "queries", _over(FLOOR), "far"
    ),
    Target("mean / floor, right after the load", _MEAN, "after the load", _over(FLOOR)),
    Target("median / floor", {"citation": 2.82}, "queries", _over(FLOOR, "median"), _FIRST_CELLS),
    Target("median / floor", _NOT_BY_SPAREACH | {_OTHERS: 2}, "queries", _over(FLOOR, "median")),
    Target("99th percentile / floor's median", {"citation": 18.2}, "queries", _tail, _FIRST_CELLS),
    Target("99th percentile / floor's median", _NOT_BY_SPAREACH | {_OTHERS: 10}, "queries", _tail),
    Target("mean / SpaReach", _NOT_BY_SPAREACH | {_OTHERS: 1.25}, "queries", _over("spareach")),
    *(
        Target("mean / best other baseline", 1.25, "queries", _over(name))
        for name in ("traversal", "closure", "pgrouting")
    ),
    Target("speed-up over traversal", _SPEED_UP, "queries", _speed_up_over("traversal"), r"\w+ 0\.01%", True),
    Target("awkward regions / floor", 200, "regions", _over(FLOOR)),
    Target("beside a huge polygon / without it", 2, "huge polygon", _speed_up_over("with the polygon")),
    Target("sources / a walk from the known matches", 2, "sources", _over("CTE from the matches")),
    Target("batch, per query / floor call", 1, "batch", _figure("batch", FLOOR)),
    Target("join, per row / floor call", {"citation": 4, _OTHERS: 3}, "batch", _figure("join", FLOOR)),
    Target("any function / its CTE", 1.25, "functions", _over(CTE)),
    Target("vertices and path / a false rangereach", 1.5, "nothing to find", _over("rangereach")),
    Target("polygon of 1,000 points / its box", 5, "polygon", _over("its box")),
    Target("any rules / the expert's CTE", 1.25, "rules", _over(CTE)),
    Target("rules / a false rangereach", 2, "rules on a false answer", _over("rangereach")),
    Target(
        "avoiding vertices off the way / floor",
        {"river": 10, "feeder": 10},
        "rules off the way",
        _over(FLOOR),
    ),
    Target(
        "three hops: speed-up over the CTE",
        {"geosocial": 10},
        "rules",
        _speed_up_over(CTE),
        "rangereach_where, three hops to anywhere",
        at_least=True,
    ),
    Target(
        "cost limit: speed-up over pgRouting", {"streets": 20}, "rules", _speed_up_over("pgrouting"), "", True
    ),
    Target("nearest / floor", 5, "nearest", _over(FLOOR), "on the data"),
    Target("nearest, far from any vertex / floor", 5, "nearest", _over(FLOOR), "anywhere"),
    Target("median write / plain table", 10, "writes", _over("plain", "median"), _EDGE_WRITES),
    Target("the same with their commits", 10, "committed writes", _over("plain", "median"), _EDGE_WRITES),
    Target("mean write / rebuild", 0.001, "committed writes", _mean_in_rebuilds, _EDGE_WRITES),
    Target("slowest write / rebuild", 2, "committed writes", _slowest_in_rebuilds),
    Target("statement of n rows / build", 2, "statements", _figure("builds")),
    Target("10 x the rows: time / n log n", 1, "statements", _figure("growth over n log n")),
    Target("grown row by row: index / tables", 5, "growth", _figure("largest index / tables")),
    Target(
        "query after random writes / rebuilt", 1.5, "wear from random writes", _figure("maintained / rebuilt")
    ),
    Target("query on a grown graph / rebuilt", 1.5, "wear from growth", _figure("maintained / rebuilt")),
    Target(
        "writes by 16 clients / by one", 1, "writers", _figure("16 clients", "1 client"), "(?!plain)", True
    ),
    Target("during a build: longest write / build", 0.05, "rebuild", _figure("longest write / build")),
    Target("during a build: longest read / build", 0.05, "rebuild", _figure("longest read / build")),
    Target("during a build: slowdown / the floor's", 1.5, "rebuild", _figure("slowdown over the floor's")),
    Target("load of lines / the same with ids", 3, "lines", _figure("joined", "with ids")),
    Target("georeach query / Python's imports", 2, "startup", _figure("georeach query", "imports")),
)


def evaluate(graphs: Mapping[str, GraphResult]) -> dict[str, list[Check]]:
    """By graph. Those for scaling stand with the larger of two sizes that are a factor of ten apart."""
    checks = {
        name: [*(check for target in TARGETS for check in target.checks(graph)), *_costs(graph)]
        for name, graph in graphs.items()
    }
    for (_, small), (name, large) in permutations(graphs.items(), 2):
        if small["family"] == large["family"] and small["vertices"] * _SCALE == large["vertices"]:
            checks[name] += _scaling(small, large)
    return {name: _worst(found) for name, found in checks.items()}


def _worst(checks: Iterable[Check]) -> list[Check]:
    worst: dict[str, Check] = {}
    for check in checks:
        worst[check.target] = max(worst.get(check.target, check), check, key=lambda each: each.badness)
    return list(worst.values())


def _limit_for(limit: Limit, graph: GraphResult) -> float | None:
    return limit.get(graph["shape"] or _OTHERS, limit.get(_OTHERS)) if isinstance(limit, Mapping) else limit


def _costs(graph: GraphResult) -> Iterator[Check]:
    shape, indexes = graph["shape"], graph["indexes"]
    size = indexes[DEFAULT]["bytes"] / graph["graph_bytes"]
    yield Check("index size / graph tables", 2 if shape == "timetable" else 1.25, False, exactly(size))
    if "plain_seconds" in graph:
        build = indexes[DEFAULT]["seconds"] / graph["plain_seconds"]
        yield Check(
            "build / COPY and index", 8 if shape in ("citation", "timetable") else 5, False, exactly(build)
        )
    if "memory_bytes" in graph:
        per_item = graph["memory_bytes"] / (graph["vertices"] + graph["edges"])
        yield Check("Python's bytes per vertex plus edge", 60, False, exactly(per_item))
    for name in MERGING_PRESETS:
        if name in indexes and "seconds" in indexes.get("GeoMT0", {}):
            merging = exactly(indexes[name].get("seconds")) / exactly(indexes["GeoMT0"]["seconds"])
            yield Check("build that merges cells / GeoMT0's", 3, False, merging, name)


def _scaling(small: GraphResult, large: GraphResult) -> Iterator[Check]:
    def pairs(experiment: str) -> Iterator[tuple[str, Row, Row]]:
        before, after = (graph["experiments"].get(experiment, {}) for graph in (small, large))
        return ((case, before[case], after[case]) for case in before if case in after)

    def growth(before: Row, after: Row, name: Statistic) -> Range:
        return statistic(after["methods"][DEFAULT], name) / statistic(before["methods"][DEFAULT], name)

    yield Check(
        "10 x the size: load and build", 13, False, exactly(large["load_seconds"] / small["load_seconds"])
    )
    for cell, before, after in pairs("queries"):
        yield Check("10 x the size: median query", 1.5, False, growth(before, after, "median"), cell)
        first, second = (ratio(row, DEFAULT, FLOOR, "median") or UNKNOWN for row in (before, after))
        yield Check("10 x the size: median query / floor", 1.5, False, second / first, cell)
    for kind, before, after in pairs("writes"):
        if kind in (CHECK_IN, THIN_CYCLE):  # a cost in proportion to the cycle would show as 10
            yield Check(f"10 x the size: {kind}", 2, False, growth(before, after, "mean"))
