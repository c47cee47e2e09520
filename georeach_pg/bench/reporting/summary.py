"""The results on one page: a few tables, each across all graphs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields

from georeach_pg.bench.plan import DEFAULT, FLOOR, METHODS, Plan
from georeach_pg.bench.reporting.markdown import escape, number, show_sample, show_timing, table
from georeach_pg.bench.reporting.targets import Check, badness, evaluate
from georeach_pg.bench.results import GraphResult, Results, largest
from georeach_pg.bench.workloads import HARD, TRAVERSAL_WINDOW, Cell

_CELL = str(Cell(HARD, TRAVERSAL_WINDOW))
_READING = """\
A figure followed by a count, as in `12 (40)`, was cut off by its budget after that many statements. `≥` or
`≤` marks a bound: a statement was cancelled, or the run ended early."""

Row = dict[str, str]


def summary(results: Results) -> str:
    every, graphs = results["graphs"], largest(results["graphs"])
    planned = {field.name for field in fields(Plan)}
    setting = dict.fromkeys(key for run in results["runs"] for key in run if key not in planned)
    sections = {
        "Targets, at each graph's worst case": overview(results),
        "Graphs": _by_graph(graphs, _size),
        f"The default on {_CELL}, ms": _by_graph(graphs, _default),
        f"Every method on {_CELL}, mean ms": _by_graph(every, _means),
        "Indexes, MB / seconds to build": _by_graph(every, _indexes),
        f"Functions on {_CELL}, mean ms: ours / plain CTE": _by_figure(graphs, _functions),
        "Writes without their commit, ms: median / mean / slowest": _by_figure(graphs, _writes),
        "Machine and server": describe_runs(results["runs"], setting),
    }
    blocks = (f"## {title}\n\n{body}" for title, body in sections.items() if body)
    return "\n\n".join(("# Benchmark results", _READING, *blocks))


def overview(results: Results) -> str:
    """A row per target and a column per graph. Of several sizes, the largest is judged."""
    graphs, checks = largest(results["graphs"]), evaluate(results["graphs"])
    rows: dict[str, dict[str, Check]] = defaultdict(dict)
    for name in graphs:
        for check in checks[name]:
            row = rows[check.group or check.target]
            row[name] = max(row.get(name, check), check, key=badness)
    body = (
        [target, _limits(row.values()), *(_judged(row[name]) if name in row else "" for name in graphs)]
        for target, row in rows.items()
    )
    tally = Counter(check.verdict for row in rows.values() for check in row.values())
    total = f"{tally['met']} met, {tally['missed']} missed, {tally['cut off']} left open by a cut-off."
    note = "The limits are set for 1,000,000 vertices; fixed costs weigh more on smaller graphs."
    return f"{table(['target', 'limit', *graphs], body)}\n\n{total}\n{note}"


def describe_runs(runs: list[dict[str, str]], keys: Iterable[str]) -> str:
    values = {key: "; ".join(dict.fromkeys(run[key] or "none" for run in runs if key in run)) for key in keys}
    return "\n".join(f"- {escape(key)}: {escape(value)}" for key, value in values.items())


def _limits(checks: Iterable[Check]) -> str:
    """Those that differ by shape, in the order of the columns."""
    first, *_ = checks = list(checks)
    return f"{'≥' if first.at_least else '≤'} {' / '.join(dict.fromkeys(number(c.limit) for c in checks))}"


def _judged(check: Check) -> str:
    mark = {"met": "", "missed": " MISSED", "cut off": " open"}[check.verdict]
    return show_sample(check.sample) + (mark if check.sample.value is not None else "")


def _collect(
    graphs: Mapping[str, GraphResult], row: Callable[[GraphResult], Row]
) -> tuple[dict[str, Row], list[str]]:
    rows = {name: figures for name, graph in graphs.items() if (figures := row(graph))}
    fullest_first = sorted(rows.values(), key=len, reverse=True)
    return rows, list(dict.fromkeys(key for figures in fullest_first for key in figures))


def _by_graph(graphs: Mapping[str, GraphResult], row: Callable[[GraphResult], Row]) -> str:
    rows, keys = _collect(graphs, row)
    body = ([name, *(figures.get(key, "") for key in keys)] for name, figures in rows.items())
    return table(["graph", *keys], body) if rows else ""


def _by_figure(graphs: Mapping[str, GraphResult], column: Callable[[GraphResult], Row]) -> str:
    columns, keys = _collect(graphs, column)
    body = ([key, *(figures.get(key, "") for figures in columns.values())] for key in keys)
    return table(["", *columns], body) if columns else ""


def _size(graph: GraphResult) -> Row:
    row = {
        "vertices": f"{graph['vertices']:,}",
        "edges": f"{graph['edges']:,}",
        "located": f"{graph['located']:,}",
        "tables, MB": number(graph["graph_bytes"] / 1e6),
    }
    if "plain_seconds" in graph:
        row["COPY and index, s"] = number(graph["plain_seconds"])
    if "load_seconds" in graph:
        row["load and build, s"] = number(graph["load_seconds"])
    if "memory_bytes" in graph:
        row["Python's peak, MB"] = number(graph["memory_bytes"] / 1e6)
    return row


def _default(graph: GraphResult) -> Row:
    row = {}
    if "queries" in graph:
        cell = graph["queries"][_CELL]
        row["true"] = f"{cell['share_true']:.0%}"
        row["floor's median"] = show_timing(cell["methods"][FLOOR], "median")
        row |= {figure: show_timing(cell["methods"][DEFAULT], figure) for figure in ("median", "p99")}
    if "batch" in graph:
        row["in a batch"] = number(graph["batch"][_CELL]["batch"])
        row["in a join"] = number(graph["batch"][_CELL]["join"])
    if "throughput" in graph:
        rates = graph["throughput"]
        row["pgbench, queries/s"], row["floor's, queries/s"] = number(rates[DEFAULT]), number(rates[FLOOR])
    return row


def _means(graph: GraphResult) -> Row:
    if "queries" not in graph:
        return {}
    timed = graph["queries"][_CELL]["methods"]
    return {
        name: show_timing(timed[name]) if name in timed else "not built"
        for name in METHODS
        if name in timed or name in graph["indexes"]
    }


def _indexes(graph: GraphResult) -> Row:
    row = {}
    for name in METHODS:
        index = graph["indexes"].get(name, {})
        if "bytes" in index:
            row[name] = f"{number(index['bytes'] / 1e6)} / {number(index['seconds'])}"
        elif "missing" in index and name != "pgrouting":  # it has no index
            row[name] = index["missing"].split(":")[0]
    return row


def _functions(graph: GraphResult) -> Row:
    pairs = graph["functions"]["against_plain"] if "functions" in graph else {}
    return {
        key.removesuffix(
            f", {_CELL}"
        ): f"{show_timing(pair['ours'], counted=False)} / {show_timing(pair['other'])}"
        for key, pair in pairs.items()
        if key.endswith(f", {_CELL}")
    }


def _writes(graph: GraphResult) -> Row:
    if "updates" not in graph:
        return {}
    updates = graph["updates"]
    row = {
        kind: " / ".join(
            show_timing(result["statement"]["ours"], figure) for figure in ("median", "mean", "max")
        )
        for kind, result in updates["kinds"].items()
    }
    row["random writes made"] = f"{updates['count']:,}"
    row["index afterwards"] = updates["index_state"]
    row["rebuild, s"] = number(updates["rebuild_seconds"])
    return row
