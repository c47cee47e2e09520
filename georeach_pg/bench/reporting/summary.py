"""The results on one page: a few tables, each across all graphs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import partial

from georeach_pg.bench.plan import DEFAULT, FLOOR, METHODS, Plan
from georeach_pg.bench.reporting.markdown import escape, grid, number, show_range, show_timing, table
from georeach_pg.bench.reporting.targets import TARGETS, Check, evaluate
from georeach_pg.bench.results import MIN_SAMPLE, GraphResult, Results, largest
from georeach_pg.bench.workloads import HEADLINE, PAPER_CELLS

_READING = f"""\
Times of statements are in milliseconds. The floor is a function that does one primary-key lookup, and the
default is this project's index. A figure followed by a count, as in `12 (40)`, was cut off by its budget
after that many statements. Fewer than {MIN_SAMPLE} give no mean: `only 3: 8 to 15` is their count and
their range. `≥` or `≤` marks a bound."""

# The experiments whose means are shown for all graphs side by side.
_ACROSS_GRAPHS = ("regions", "sources", "rules", "nearest", "functions", "writes")

Cells = dict[str, str]


def summary(results: Results) -> str:
    every, graphs = results["graphs"], largest(results["graphs"])
    planned = {field.name for field in fields(Plan)}
    setting = dict.fromkeys(key for run in results["runs"] for key in run if key not in planned)
    sections = {
        "Targets, at each graph's worst case": overview(results),
        "Graphs": _by_graph(graphs, _size),
        f"The default on {HEADLINE}": _by_graph(graphs, _default),
        **{
            f"Every method on {cell}, mean": _by_graph(every, partial(means, cell=str(cell)))
            for cell in (HEADLINE, PAPER_CELLS[0])
        },
        "Indexes, MB / seconds to build": _by_graph(every, indexes),
        **{f"{name.capitalize()}, mean": _across(graphs, name) for name in _ACROSS_GRAPHS},
        "Machine and server": describe_runs(results["runs"], setting),
    }
    blocks = (f"## {title}\n\n{body}" for title, body in sections.items() if body)
    return "\n\n".join(("# Benchmark results", _READING, *blocks))


def overview(results: Results) -> str:
    """A row per target and a column per graph. Of several sizes, the largest is judged."""
    graphs, checks = largest(results["graphs"]), evaluate(results["graphs"])
    rows: dict[str, dict[str, Check]] = {target.name: {} for target in TARGETS}
    for name in graphs:
        for check in checks[name]:
            rows.setdefault(check.target, {})[name] = check
    body = (
        [target, _limits(row.values()), *(_judged(row[name]) if name in row else "" for name in graphs)]
        for target, row in rows.items()
        if row
    )
    tally = Counter(check.verdict for row in rows.values() for check in row.values())
    total = f"{tally['met']} met, {tally['missed']} missed, {tally['open']} left open by a cut-off."
    note = "The limits are set for 1,000,000 vertices; fixed costs weigh more on smaller graphs."
    return f"{table(['target', 'limit', *graphs], body)}\n\n{total}\n{note}"


def describe_runs(runs: list[dict[str, str]], keys: Iterable[str]) -> str:
    values = {key: "; ".join(dict.fromkeys(run[key] or "none" for run in runs if key in run)) for key in keys}
    return "\n".join(f"- {escape(key)}: {escape(value)}" for key, value in values.items())


def means(graph: GraphResult, cell: str) -> Cells:
    timed = graph["experiments"].get("queries", {}).get(cell, {}).get("methods", {})
    return {
        name: show_timing(timed[name]) if name in timed else "not built"
        for name in METHODS
        if name in timed or (timed and name in graph["indexes"])
    }


def indexes(graph: GraphResult) -> Cells:
    row = {}
    for name in METHODS:
        index = graph["indexes"].get(name, {})
        if "bytes" in index:
            row[name] = f"{number(index['bytes'] / 1e6)} / {number(index['seconds'])}"
        elif "missing" in index and name != "pgrouting":  # it has no index
            row[name] = index["missing"].split(":")[0]
    return row


def _limits(checks: Iterable[Check]) -> str:
    """Those that differ by shape, in the order of the columns."""
    first, *_ = checks = list(checks)
    return f"{'≥' if first.at_least else '≤'} {' / '.join(dict.fromkeys(number(c.limit) for c in checks))}"


def _judged(check: Check) -> str:
    return show_range(check.value) + {"met": "", "missed": " MISSED", "open": " open"}[check.verdict]


def _by_graph(graphs: Mapping[str, GraphResult], row: Callable[[GraphResult], Cells]) -> str:
    return grid("graph", {name: row(graph) for name, graph in graphs.items()})


def _across(graphs: Mapping[str, GraphResult], experiment: str) -> str:
    """A row for each case and method, and a column per graph."""
    rows: dict[str, Cells] = defaultdict(dict)
    for name, graph in graphs.items():
        for case, row in graph["experiments"].get(experiment, {}).items():
            for method, timing in row["methods"].items():
                if method != FLOOR:
                    rows[f"{case}: {method}"][name] = show_timing(timing)
    return grid("case and method", rows)


def _size(graph: GraphResult) -> Cells:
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


def _default(graph: GraphResult) -> Cells:
    row = {}
    queries, batch, throughput = (
        graph["experiments"].get(name, {}).get(str(HEADLINE)) for name in ("queries", "batch", "throughput")
    )
    if queries and "figures" in queries:
        row["true"] = f"{queries['figures']['true']:.0%}"
        row["floor's median"] = show_timing(queries["methods"][FLOOR], "median")
        row["median"] = show_timing(queries["methods"][DEFAULT], "median")
        row["p99"] = show_timing(queries["methods"][DEFAULT], "p99")
    if batch:
        row["in a batch"], row["in a join"] = (number(batch["figures"][key]) for key in ("batch", "join"))
    if throughput:
        row["pgbench, queries/s"] = number(throughput["figures"][DEFAULT])
        row["floor's, queries/s"] = number(throughput["figures"][FLOOR])
    return row
