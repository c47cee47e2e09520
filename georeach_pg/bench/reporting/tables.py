"""The full report: the summary, and then every figure of each graph."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path

from georeach_pg.bench.plan import DEFAULT, FLOOR, METHODS, Plan
from georeach_pg.bench.reporting.markdown import escape, number, show_limit, show_sample, show_timing, table
from georeach_pg.bench.reporting.summary import describe_runs, summary
from georeach_pg.bench.reporting.targets import Check, evaluate, ratio, slowdown
from georeach_pg.bench.results import (
    CellResult,
    GraphResult,
    Pair,
    Results,
    UpdateResults,
)


def report(results: Results, images: Sequence[Path]) -> str:
    graphs = results["graphs"]
    checks = evaluate(graphs)
    blocks = [summary(results), "## Plots", *(f"![{image.stem}]({image.name})" for image in images)]
    for name, graph in graphs.items():
        blocks += [f"## {escape(name)}", *_details(graph, checks[name])]
    plans = describe_runs(results["runs"], [field.name for field in fields(Plan)])
    blocks += ["## Plan", plans]
    return "\n\n".join(blocks) + "\n"


def _details(graph: GraphResult, checks: list[Check]) -> Iterator[str]:
    rows = ([c.target, show_limit(c), show_sample(c.sample), c.verdict, c.sample.where] for c in checks)
    yield from ("### Targets", table(["target", "limit", "measured", "verdict", "worst case"], rows))
    yield from ("### Storage and build", _indexes(graph))
    if "queries" in graph:
        yield from _queries(graph["queries"])
    if "batch" in graph:
        header = ["cell", "size", "floor call", "single call", "batch", "join", "floor in the join"]
        rows = (
            [
                cell,
                f"{b['size']:,}",
                *map(number, (b["floor"], b["default"], b["batch"], b["join"], b["floor_join"])),
            ]
            for cell, b in graph["batch"].items()
        )
        yield from ("### Batches and joins, per query", table(header, rows))
    if "functions" in graph:
        functions = graph["functions"]
        yield from ("### Further functions, mean", _pairs(functions["against_plain"], "ours", "plain CTE"))
        yield _pairs(functions["when_false"], "with nothing to find", "rangereach")
        yield _pairs(functions["polygon"], "polygon of 1,000 points", "its box")
    if "throughput" in graph:
        rates = graph["throughput"]
        row = [
            f"{rates['clients']:g}",
            *map(number, (rates[DEFAULT], rates[FLOOR], rates[DEFAULT] / rates[FLOOR])),
        ]
        yield from ("### Queries per second, pgbench", table(["clients", DEFAULT, FLOOR, "ratio"], [row]))
    if "updates" in graph:
        yield from _updates(graph["updates"])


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


def _queries(cells: Mapping[str, CellResult]) -> Iterator[str]:
    names = [name for name in METHODS if all(name in cell["methods"] for cell in cells.values())]
    for title, figure in (("mean", "mean"), ("median", "median"), ("99th percentile", "p99")):
        rows = (
            [
                key,
                f"{cell['share_true']:.0%}",
                *(show_timing(cell["methods"][name], figure) for name in names),
            ]
            for key, cell in cells.items()
        )
        yield from (f"### Query time, {title}", table(["cell", "true", *names], rows))


def _pairs(pairs: Mapping[str, Pair], ours: str, other: str) -> str:
    rows = (
        [
            key,
            show_timing(p["ours"]),
            show_timing(p["other"]),
            show_sample(ratio(p["ours"], p["other"], "mean", key)),
        ]
        for key, p in pairs.items()
    )
    return table(["function and cell", ours, other, "ratio"], rows)


def _updates(updates: UpdateResults) -> Iterator[str]:
    yield "### Updates"
    yield (
        f"{updates['count']:,} of {updates['asked']:,} random writes ran in the budget and left the index "
        f"{updates['index_state']}. The rebuild took {number(updates['rebuild_seconds'])} s."
    )
    header = ["write", "count", "median", "mean", "p99", "slowest", "plain median"]
    rows = (
        [
            kind,
            f"{result['statement']['ours']['count']:,}",
            *(
                show_timing(result["statement"]["ours"], figure)
                for figure in ("median", "mean", "p99", "max")
            ),
            show_timing(result["statement"]["other"], "median"),
            show_timing(result["committed"]["ours"], "median"),
            show_timing(result["committed"]["other"], "median"),
        ]
        for kind, result in updates["kinds"].items()
    )
    yield table([*header, "median with commit", "plain with commit"], rows)
    rows = (
        [
            cell,
            *(show_timing(side["methods"][DEFAULT]) for side in (before, after)),
            number(slowdown(before, after)),
        ]
        for cell, before in updates["after_writes"].items()
        for after in [updates["after_rebuild"][cell]]
    )
    yield table(["mean query", "after the writes", "after a rebuild", "ratio, each over its floor"], rows)
