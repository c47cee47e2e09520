"""Query time, storage and build time, with a panel per graph."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from georeach_pg.bench.plan import DEFAULT, FLOOR, METHODS, PRESETS
from georeach_pg.bench.reporting.markdown import number
from georeach_pg.bench.results import CellResult, GraphResult, Results, is_cut_off, largest
from georeach_pg.bench.workloads import HARD, PAPER

_COLUMNS = 4
_GREY = "#8a8a8a"
# Okabe and Ito's palette, which stays distinct under colour blindness. The presets are one family.
_LINES: dict[str, dict[str, Any]] = {
    FLOOR: {"color": "black", "linestyle": ":", "marker": ""},
    DEFAULT: {"color": "#D55E00", "linewidth": 2.8, "marker": "o", "zorder": 5},
    **{
        name: {"color": "#aab2bd", "linewidth": 0.9, "marker": m}
        for name, m in zip(PRESETS, "v^<>d", strict=True)
    },
    "traversal": {"color": "#0072B2", "marker": "s"},
    "closure": {"color": "#009E73", "marker": "D"},
    "spareach": {"color": "#E69F00", "marker": "p"},
    "pgrouting": {"color": "#CC79A7", "marker": "h"},
}
_WORKLOADS = {PAPER: "any vertex, a window anywhere", HARD: "a vertex with out-edges, a window on the data"}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titleweight": "bold",
    "lines.markersize": 4.5,
    "text.parse_math": False,
}


def draw(results: Results, folder: Path) -> list[Path]:
    graphs = largest(results["graphs"])
    queried = {name: graph["queries"] for name, graph in graphs.items() if "queries" in graph}
    with rc_context(_STYLE):
        figures = {
            name: _query_time(queried, workload)
            for name, workload in (("query-time", HARD), ("query-time-paper", PAPER))
            if queried
        }
        figures["storage"] = _bars(graphs, "Storage that each index adds", storage=True)
        figures["build-time"] = _bars(graphs, "Build time of each index", storage=False)
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png", dpi=130)
    return [folder / f"{name}.png" for name in figures]


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _COLUMNS)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(max(3.2 * columns, 8), 2.8 * rows + 1), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]


def _query_time(graphs: Mapping[str, Mapping[str, CellResult]], workload: str) -> Figure:
    figure, panels = _panels(len(graphs))
    for axes in panels[1:]:
        axes.sharey(panels[0])
    shown: set[str] = set()
    for (name, cells), axes in zip(graphs.items(), panels, strict=True):
        shown |= _lines(axes, [cell for cell in cells.values() if cell["workload"] == workload])
        axes.set(title=name, xlabel="window, % of the extent")
    panels[0].autoscale(axis="y")
    figure.supylabel("mean ms per query", fontsize=9)
    handles = [Line2D([], [], label=name, **_LINES[name]) for name in METHODS if name in shown]
    handles.append(Line2D([], [], label="hollow: cut off early", color=_GREY, marker="o", mfc="white", ls=""))
    figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False)
    figure.suptitle(f"Query time (lower is better): {_WORKLOADS[workload]}", fontsize=12)
    return figure


def _lines(axes: Axes, cells: list[CellResult]) -> set[str]:
    drawn = set()
    for name, style in _LINES.items():
        points = [(c["window"] * 100, t) for c in cells if (t := c["methods"].get(name)) and t["count"]]
        if points:
            drawn.add(name)
            axes.plot([x for x, _ in points], [t["mean"] for _, t in points], **style)
            cut = [(x, t["mean"]) for x, t in points if is_cut_off(t)]
            axes.plot([x for x, _ in cut], [y for _, y in cut], **style | {"linestyle": "", "mfc": "white"})
    axes.set(xscale="log", yscale="log", xticks=[cell["window"] * 100 for cell in cells])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="#e8e8e8")
    return drawn


def _bars(graphs: Mapping[str, GraphResult], title: str, storage: bool) -> Figure:
    figure, panels = _panels(len(graphs))
    for (name, graph), axes in zip(graphs.items(), panels, strict=True):
        reference = graph["graph_bytes"] / 1e6 if storage else graph.get("plain_seconds")
        label = "graph tables" if storage else "COPY and index"
        rows = [(label, reference, number(reference), "#444444")] if reference else []
        for method in METHODS:
            index = graph["indexes"].get(method, {})
            if "missing" in index and method != "pgrouting":
                rows.append((method, 0, index["missing"].split(":")[0], _GREY))
            elif "bytes" in index:
                value = index["bytes"] / 1e6 if storage else index["seconds"]
                rows.append((method, value, number(value), _LINES[method]["color"]))
        labels, values, notes, colours = zip(*rows, strict=True)
        axes.bar_label(axes.barh(labels, values, color=colours), notes, padding=3)
        axes.invert_yaxis()
        axes.set(title=name, xlabel="MB" if storage else "seconds", xlim=(0, max(values) * 1.18))
    figure.suptitle(f"{title} (lower is better)", fontsize=12)
    return figure
