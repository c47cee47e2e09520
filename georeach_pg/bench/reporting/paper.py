"""The results of the paper's protocol, arranged as the paper arranges its own."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from georeach_pg.bench.reporting import summary
from georeach_pg.bench.reporting.markdown import escape, grid
from georeach_pg.bench.results import GraphResult, Results
from georeach_pg.bench.workloads import PAPER_CELLS
from georeach_pg.generators import DISTRIBUTIONS


class Series(NamedTuple):
    """The variants of one graph. Both lists start with the same one: the largest share, least skewed."""

    by_share: list[GraphResult]
    by_distribution: list[GraphResult]


def series(results: Results) -> dict[str, Series]:
    variants = defaultdict(list)
    for graph in results["graphs"].values():
        if "variant" in graph:
            variants[graph["variant"]["graph"]].append(graph)
    found = {}
    for name, graphs in variants.items():
        graphs.sort(
            key=lambda g: (-g["variant"]["located"], list(DISTRIBUTIONS).index(g["variant"]["distribution"]))
        )
        first = graphs[0]["variant"]
        found[name] = Series(
            [graph for graph in graphs if graph["variant"]["distribution"] == first["distribution"]],
            [graph for graph in graphs if graph["variant"]["located"] == first["located"]],
        )
    return found


def share(graph: GraphResult) -> str:
    return f"{graph['variant']['located'] * 100:g}%"


def tables(results: Results) -> str:
    """For each graph, the counterpart of the paper's table of query times, and the cost of every index."""
    blocks = []
    for name, (by_share, by_distribution) in series(results).items():
        variants = {f"{share(g)}, {g['variant']['distribution']}": g for g in by_share + by_distribution}
        times = {f"{cell.window * 100:g}%": summary.means(by_share[0], str(cell)) for cell in PAPER_CELLS}
        blocks += [
            f"## {escape(name)}: mean ms per query, with {next(iter(variants))} locations",
            grid("window", times),
            f"## {escape(name)}: indexes, MB / seconds to build",
            grid("locations", {variant: summary.indexes(graph) for variant, graph in variants.items()}),
        ]
    return "\n\n".join(blocks)
