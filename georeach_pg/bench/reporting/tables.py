"""The results as Markdown."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from georeach_pg.bench.plan import BASELINES, DEFAULT, FLOOR, PRESETS
from georeach_pg.bench.reporting.targets import Check, Sample, evaluate, ratio, slowdown
from georeach_pg.bench.results import (
    CellResult,
    GraphResult,
    Pair,
    Results,
    Timing,
    UpdateResults,
    is_cut_off,
)

METHODS = (FLOOR, DEFAULT, *PRESETS, *BASELINES)

_READING = """\
Times of statements are in milliseconds. A figure followed by a count, as in `12 (40)`, was cut off by its
budget after that many statements. `≥` or `≤` marks a bound: a statement was cancelled, or the run ended
early. The targets are set for 1,000,000 vertices; fixed costs weigh more on smaller graphs."""


def report(results: Results, images: Sequence[Path]) -> str:
    graphs = results["graphs"]
    checks = evaluate(graphs)
    blocks = ["# Benchmark results", _READING, *(f"![{image.stem}]({image.name})" for image in images)]
    blocks += ["## Targets", overview(results), "## Graphs", _graphs(graphs)]
    for name, graph in graphs.items():
        blocks += [f"## {_text(name)}", *_details(graph, checks[name])]
    blocks += ["## Machine, server and plan", _runs(results["runs"])]
    return "\n\n".join(blocks) + "\n"


def overview(results: Results) -> str:
    """A row per target and a column per graph, with the worst figure of each."""
    checks = evaluate(results["graphs"])
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for name, graph_checks in checks.items():
        for check in graph_checks:
            verdict = (
                "" if check.verdict == "met" or check.sample.value is None else f" {check.verdict.upper()}"
            )
            rows.setdefault((check.target, _limit(check)), {})[name] = _sample(check.sample) + verdict
    order = list(dict.fromkeys(target for target, _ in rows))
    body = [
        [*key, *(rows[key].get(name, "") for name in checks)]
        for key in sorted(rows, key=lambda key: order.index(key[0]))
    ]
    tally = Counter(check.verdict for graph_checks in checks.values() for check in graph_checks)
    total = f"{tally['met']} met, {tally['missed']} missed, {tally['cut off']} left open by a cut-off."
    return f"{_table(['target', 'limit', *checks], body)}\n\n{total}"


def _graphs(graphs: Mapping[str, GraphResult]) -> str:
    header = ["graph", "vertices", "edges", "located", "tables, MB", "COPY and index, s", "load and build, s"]
    rows = (
        [
            name,
            *(f"{count:,}" for count in (graph["vertices"], graph["edges"], graph["located"])),
            number(graph["graph_bytes"] / 1e6),
            number(graph["plain_seconds"]),
            number(graph["load_seconds"]) if "load_seconds" in graph else "",
            number(graph["memory_bytes"] / 1e6) if "memory_bytes" in graph else "",
        ]
        for name, graph in graphs.items()
    )
    return _table([*header, "Python's peak, MB"], rows)


def _details(graph: GraphResult, checks: list[Check]) -> Iterator[str]:
    rows = ([c.target, _limit(c), _sample(c.sample), c.verdict, c.sample.where] for c in checks)
    yield from ("### Targets", _table(["target", "limit", "measured", "verdict", "worst case"], rows))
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
        yield from ("### Batches and joins, per query", _table(header, rows))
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
        yield from ("### Queries per second, pgbench", _table(["clients", DEFAULT, FLOOR, "ratio"], [row]))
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
    return _table(["index", "MB", "/ graph tables", "/ default", "build, s"], rows)


def _queries(cells: Mapping[str, CellResult]) -> Iterator[str]:
    names = [name for name in METHODS if all(name in cell["methods"] for cell in cells.values())]
    for title, figure in (("mean", "mean"), ("median", "median"), ("99th percentile", "p99")):
        rows = (
            [key, f"{cell['share_true']:.0%}", *(_timing(cell["methods"][name], figure) for name in names)]
            for key, cell in cells.items()
        )
        yield from (f"### Query time, {title}", _table(["cell", "true", *names], rows))


def _pairs(pairs: Mapping[str, Pair], ours: str, other: str) -> str:
    rows = (
        [key, _timing(p["ours"]), _timing(p["other"]), _sample(ratio(p["ours"], p["other"], "mean", key))]
        for key, p in pairs.items()
    )
    return _table(["function and cell", ours, other, "ratio"], rows)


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
            *(_timing(result["statement"]["ours"], figure) for figure in ("median", "mean", "p99", "max")),
            _timing(result["statement"]["other"], "median"),
            _timing(result["committed"]["ours"], "median"),
            _timing(result["committed"]["other"], "median"),
        ]
        for kind, result in updates["kinds"].items()
    )
    yield _table([*header, "median with commit", "plain with commit"], rows)
    rows = (
        [
            cell,
            *(_timing(side["methods"][DEFAULT]) for side in (before, after)),
            number(slowdown(before, after)),
        ]
        for cell, before in updates["after_writes"].items()
        for after in [updates["after_rebuild"][cell]]
    )
    yield _table(["mean query", "after the writes", "after a rebuild", "ratio, each over its floor"], rows)


def _runs(runs: list[dict[str, str]]) -> str:
    keys = dict.fromkeys(key for run in runs for key in run)
    rows = ([key, "; ".join(dict.fromkeys(run[key] or "none" for run in runs if key in run))] for key in keys)
    return "\n".join(f"- {_text(key)}: {_text(value)}" for key, value in rows)


def number(value: float | None) -> str:
    """Three significant digits, and no exponent."""
    if value is None:
        return "cut off"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.9f}".rstrip("0").rstrip(".")


def _timing(timing: Timing, figure: str = "mean") -> str:
    if not timing["count"]:
        return "cut off"
    figures = {"mean": timing["mean"], "median": timing["median"], "p99": timing["p99"], "max": timing["max"]}
    text = "≥ " * timing["cancelled"] + number(figures[figure])
    return f"{text} ({timing['count']})" if is_cut_off(timing) else text


def _sample(sample: Sample) -> str:
    return number(None) if sample.value is None else f"{sample.bound} {number(sample.value)}".strip()


def _limit(check: Check) -> str:
    return f"{'at least' if check.at_least else 'at most'} {number(check.limit)}"


def _text(text: str) -> str:
    """A schema's name may hold anything."""
    return re.sub(r"[\\`*|<>\[\]&]", r"\\\g<0>", "".join(c if c.isprintable() else " " for c in text))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it also reads well in a terminal."""
    lines = [[_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) for line in lines
    )
    return "\n".join(f"| {line} |" for line in padded)
