"""The project's performance targets, each held against the worst case that a graph shows for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations
from typing import Literal, NamedTuple

from georeach_pg.bench.plan import BASELINES, DEFAULT, FLOOR
from georeach_pg.bench.results import CellResult, GraphResult, Pair, Timing, UpdateResults, is_cut_off
from georeach_pg.bench.workloads import TRAVERSAL_WINDOW
from georeach_pg.bench.writes import CHECK_IN, DELETE, INSERT, THIN_CYCLE

_SPEED_UP = {"geosocial": 1000, "hub": 50, "river": 50, "citation": 15}
_SCALE = 10

Bound = Literal["", "≥", "≤"]
Figure = Literal["mean", "median", "p99"]


class Sample(NamedTuple):
    """`value` is None where there is no figure. The truth is at least, or at most, a value with a `bound`."""

    value: float | None
    where: str = ""
    bound: Bound = ""


class Check(NamedTuple):
    target: str
    limit: float
    at_least: bool
    sample: Sample
    group: str = ""  # the row of the summary that it shares with others

    @property
    def verdict(self) -> Literal["met", "missed", "cut off"]:
        """A bound settles the matter only when it lies on the telling side of the limit."""
        value, _, bound = self.sample
        if value is None:
            return "cut off"
        met = value >= self.limit if self.at_least else value <= self.limit
        if bound and (bound == "≥") != (met == self.at_least):
            return "cut off"
        return "met" if met else "missed"


def evaluate(graphs: Mapping[str, GraphResult]) -> dict[str, list[Check]]:
    """By graph. Those for scaling stand with the larger of two sizes that are a factor of ten apart."""
    checks = {name: list(_checks(graph)) for name, graph in graphs.items()}
    for (_, small), (name, large) in permutations(graphs.items(), 2):
        if small["family"] == large["family"] and small["vertices"] * _SCALE == large["vertices"]:
            checks[name] += _scaling(small, large)
    return checks


def ratio(top: Timing, bottom: Timing, figure: Figure, where: str) -> Sample:
    if not top["count"] or not bottom["count"] or (top["cancelled"] and bottom["cancelled"]):
        return Sample(None, where)
    if min(top["count"], bottom["count"]) < max(top["asked"], bottom["asked"]):
        where += f", {min(top['count'], bottom['count'])} timed"
    bound: Bound = "≥" if top["cancelled"] else "≤" if bottom["cancelled"] else ""
    return Sample(top[figure] / bottom[figure], where, bound)


def badness(check: Check) -> tuple[int, float]:
    rank = ("met", "cut off", "missed").index(check.verdict)
    return rank, (check.sample.value or 0) * (-1 if check.at_least else 1)


def _worst(
    target: str, limit: float, samples: Iterable[Sample], at_least: bool = False, group: str = ""
) -> Iterator[Check]:
    if checks := [Check(target, limit, at_least, sample, group) for sample in samples]:
        yield max(checks, key=badness)


def _checks(graph: GraphResult) -> Iterator[Check]:
    mean_limit = 4 if graph["shape"] == "citation" else 3
    yield from _queries(graph, mean_limit)
    fresh = ((cell, result["methods"]) for cell, result in graph.get("after_load", {}).items())
    yield from _worst(
        "mean / floor, right after the load",
        mean_limit,
        (ratio(m[DEFAULT], m[FLOOR], "mean", cell) for cell, m in fresh),
    )
    batches = graph.get("batch", {}).items()
    yield from _worst(
        "batch, per query / floor call",
        1,
        (Sample(b["batch"] and b["batch"] / b["floor"], cell) for cell, b in batches),
    )
    yield from _worst(
        "join, per row / floor call",
        mean_limit,
        (Sample(b["join"] and b["join"] / b["floor"], cell) for cell, b in batches),
    )

    index = graph["indexes"][DEFAULT]
    yield from _worst("index size / graph tables", 1, [Sample(index["bytes"] / graph["graph_bytes"])])
    if "plain_seconds" in graph:
        yield from _worst("build / COPY and index", 4, [Sample(index["seconds"] / graph["plain_seconds"])])
    if "memory_bytes" in graph:
        per_item = graph["memory_bytes"] / (graph["vertices"] + graph["edges"])
        yield from _worst("Python's bytes per vertex plus edge", 60, [Sample(per_item)])

    if "functions" in graph:
        functions = graph["functions"]
        against_plain = functions["against_plain"]
        for case in dict.fromkeys(key.split(",")[0] for key in against_plain):
            pairs = {k.split(", ")[1]: pair for k, pair in against_plain.items() if k.split(",")[0] == case}
            yield from _worst(
                f"{case} / plain CTE", 1.25, _means(pairs), group="any function / its plain CTE"
            )
        yield from _worst("vertices and path / a false rangereach", 1.5, _means(functions["when_false"]))
        yield from _worst("polygon of 1,000 points / its box", 5, _means(functions["polygon"]))
    if "updates" in graph:
        yield from _updates(graph["updates"])


def _means(pairs: Mapping[str, Pair]) -> Iterator[Sample]:
    return (ratio(pair["ours"], pair["other"], "mean", where) for where, pair in pairs.items())


def _queries(graph: GraphResult, mean_limit: float) -> Iterator[Check]:
    results = graph.get("queries", {})
    cells = {cell: result["methods"] for cell, result in results.items()}
    yield from _worst(
        "median / floor", 2, (ratio(m[DEFAULT], m[FLOOR], "median", c) for c, m in cells.items())
    )
    yield from _worst(
        "mean / floor", mean_limit, (ratio(m[DEFAULT], m[FLOOR], "mean", c) for c, m in cells.items())
    )
    yield from _worst(
        "99th percentile / floor's median",
        25,
        (ratio(m[DEFAULT], m[FLOOR] | {"p99": m[FLOOR]["median"]}, "p99", c) for c, m in cells.items()),
    )
    for name in BASELINES:
        # A baseline that spent its whole budget on a few queries has nothing to show in the other cells.
        timed = {cell: m for cell, m in cells.items() if name in m and m[name]["count"]}
        yield from _worst(
            f"mean / {name}",
            1.25,
            (ratio(m[DEFAULT], m[name], "mean", c) for c, m in timed.items()),
            group="mean / best baseline",
        )
    for cell, methods in cells.items():
        limit = _SPEED_UP.get(graph["shape"] or "")
        if limit and "traversal" in methods and results[cell]["window"] == TRAVERSAL_WINDOW:
            speed_up = ratio(methods["traversal"], methods[DEFAULT], "mean", cell)
            yield from _worst(f"speed-up over traversal, {cell}", limit, [speed_up], at_least=True)


def _updates(updates: UpdateResults) -> Iterator[Check]:
    kinds, build_ms = updates["kinds"], updates["rebuild_seconds"] * 1000
    edges = {kind: kinds[kind] for kind in (INSERT, DELETE) if kind in kinds}
    # Writes that skip a stale index are cheap for the wrong reason.
    valid = updates["index_state"] != "stale"

    def sample(value: float, timing: Timing, kind: str) -> Sample:
        return Sample(value, kind, "≥" if timing["cancelled"] or not valid else "")

    for part, label in (("statement", "median write"), ("committed", "median write with its commit")):
        pairs = {kind: w["statement"] if part == "statement" else w["committed"] for kind, w in edges.items()}
        samples = (
            sample(p["ours"]["median"] / p["other"]["median"], p["ours"], kind)
            if p["other"]["count"]
            else Sample(None, kind)
            for kind, p in pairs.items()
        )
        yield from _worst(f"{label} / plain table", 10, samples)
    ours = {kind: result["committed"]["ours"] for kind, result in kinds.items()}
    yield from _worst(
        "mean write / rebuild", 0.001, (sample(ours[k]["mean"] / build_ms, ours[k], k) for k in edges)
    )
    yield from _worst(
        "slowest write / rebuild", 2, (sample(t["max"] / build_ms, t, k) for k, t in ours.items())
    )

    short = updates["count"] < updates["asked"]
    slowdowns = (
        Sample(value, f"{cell}, {updates['count']:,} writes", "≥" if short else "")
        for cell, before in updates["after_writes"].items()
        for value in [slowdown(before, updates["after_rebuild"][cell])]
    )
    yield from _worst("mean query after the writes / after a rebuild", 1.5, slowdowns)


def slowdown(before: CellResult, after: CellResult, figure: Figure = "mean") -> float | None:
    """Each side is first divided by its own floor, as the two were not timed together."""
    first, second = (
        ratio(c["methods"][DEFAULT], c["methods"][FLOOR], figure, "").value for c in (before, after)
    )
    return first / second if first and second and not is_cut_off(after["methods"][DEFAULT]) else None


def _scaling(small: GraphResult, large: GraphResult) -> Iterator[Check]:
    yield from _worst(
        "10 x the size: load and build", 13, [Sample(large["load_seconds"] / small["load_seconds"])]
    )
    if "queries" in small and "queries" in large:
        medians = (
            ratio(result["methods"][DEFAULT], small["queries"][cell]["methods"][DEFAULT], "median", cell)
            for cell, result in large["queries"].items()
        )
        yield from _worst("10 x the size: median query", 1.5, medians)
        steadied = (
            Sample(slowdown(result, small["queries"][cell], "median"), cell)
            for cell, result in large["queries"].items()
        )
        yield from _worst("10 x the size: median query / floor", 1.5, steadied)
    if "updates" in small and "updates" in large:
        before, after = small["updates"]["kinds"], large["updates"]["kinds"]
        for kind in (kind for kind in (CHECK_IN, THIN_CYCLE) if kind in before and kind in after):
            # A cost in proportion to the cycle would show as 10.
            growth = ratio(after[kind]["statement"]["ours"], before[kind]["statement"]["ours"], "mean", "")
            yield from _worst(f"10 x the size: {kind}", 2, [growth])
