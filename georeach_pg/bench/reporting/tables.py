"""The full report: the summary, and then every figure of each graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path

from georeach_pg.bench.plan import DEFAULT, METHODS, Plan
from georeach_pg.bench.reporting import paper
from georeach_pg.bench.reporting.markdown import escape, grid, number, show_range, show_timing, table
from georeach_pg.bench.reporting.summary import describe_runs, summary
from georeach_pg.bench.reporting.targets import Check, evaluate
from georeach_pg.bench.results import GraphResult, Results, Row, Statistic

# The unit of an experiment's figures, where their names do not give it.
_UNITS = {
    "batch": "ms per query",
    "throughput": "queries per second",
    "writers": "committed writes per second",
    "lines": "seconds to load",
    "startup": "seconds",
    "statements": "timed once each",
}
_WITH_SPREAD = ("queries", "regions", "writes", "committed writes", "rebuild", "growth")
_SPREAD: tuple[Statistic, ...] = ("median", "p99")


def report(results: Results, images: Sequence[Path]) -> str:
    graphs = results["graphs"]
    checks = evaluate(graphs)
    blocks = [
        summary(results),
        paper.tables(results),
        "## Plots",
        *(f"![{image.stem}]({image.name})" for image in images),
    ]
    for name, graph in graphs.items():
        blocks += [f"## {escape(name)}", *_details(graph, checks[name])]
    plans = describe_runs(results["runs"], [field.name for field in fields(Plan)])
    blocks += ["## Plan", plans]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _details(graph: GraphResult, checks: list[Check]) -> Iterator[str]:
    rows = (
        [c.target, f"{'≥' if c.at_least else '≤'} {number(c.limit)}", show_range(c.value), c.verdict, c.where]
        for c in checks
    )
    yield from ("### Targets", table(["target", "limit", "measured", "verdict", "worst case"], rows))
    yield from ("### Storage and build", _indexes(graph))
    for name, cases in graph["experiments"].items():
        yield from (
            f"### {escape(name.capitalize())}, {_UNITS.get(name, 'mean ms')}",
            _experiment(cases, "mean"),
        )
        if any(row.get("unfinished") for row in cases.values()):
            yield "Some of this was cut short, or left the index stale, so its costs are lower bounds."
        for statistic in _SPREAD if name in _WITH_SPREAD else ():
            yield from (f"### {name.capitalize()}, {statistic} ms", _experiment(cases, statistic))


def _experiment(cases: Mapping[str, Row], statistic: Statistic) -> str:
    rows = {}
    for case, row in cases.items():
        rows[case] = {name: show_timing(timing, statistic) for name, timing in row.get("methods", {}).items()}
        for name, value in row.get("figures", {}).items() if statistic == "mean" else ():
            rows[case][name] = f"{value:.0%}" if name == "true" else number(value)
    return grid("case", rows)


def _indexes(graph: GraphResult) -> str:
    ours = graph["indexes"][DEFAULT]["bytes"]
    rows = []
    for name in METHODS:
        index = graph["indexes"].get(name, {})
        if "missing" in index:
            rows.append([name, "", "", "", index["missing"]])
        elif index:
            sizes = (index["bytes"] / 1e6, index["bytes"] / graph["graph_bytes"], index["bytes"] / ours)
            rows.append([name, *map(number, (*sizes, index["seconds"]))])
    return table(["index", "MB", "/ graph tables", "/ default", "build, s"], rows)
