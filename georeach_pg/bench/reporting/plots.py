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
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from georeach_pg.bench.plan import DEFAULT, FLOOR, METHODS, PRESETS
from georeach_pg.bench.reporting import paper
from georeach_pg.bench.reporting.markdown import number
from georeach_pg.bench.results import MIN_SAMPLE, GraphResult, Results, Row, is_cut_off, largest
from georeach_pg.bench.workloads import CELLS, FAR, HARD, PAPER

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
# Where the presets are the subject, each needs a colour of its own.
_PRESET_COLOURS = dict(zip(PRESETS, ("#332288", "#56B4E9", "#777777", "#882255", "#999933"), strict=True))
_PAPER_LINES = _LINES | {
    name: _LINES[name] | {"color": colour, "linewidth": 1.4} for name, colour in _PRESET_COLOURS.items()
}
_WORKLOADS = {
    HARD: ("query-time", "a vertex with out-edges, a window on the data"),
    FAR: ("query-time-far", "a far-reaching vertex, a window on the data"),
    PAPER: ("query-time-paper", "any vertex, a window anywhere"),
}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titleweight": "bold",
    "lines.markersize": 4.5,
    "text.parse_math": False,
}


Styles = Mapping[str, dict[str, Any]]


def draw(results: Results, folder: Path) -> list[Path]:
    graphs = {name: graph for name, graph in largest(results["graphs"]).items() if "variant" not in graph}
    with rc_context(_STYLE):
        figures = {}
        for workload, (name, title) in _WORKLOADS.items():
            if queried := _queried(graphs, workload):
                figures[name] = _query_time(queried, f"Query time (lower is better): {title}", _LINES)
        if graphs:
            figures["storage"] = _bars(graphs, "Storage that each index adds", storage=True)
            figures["build-time"] = _bars(graphs, "Build time of each index", storage=False)
        figures |= _paper_figures(results)
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png", dpi=130)
    return [folder / f"{name}.png" for name in figures]


def _paper_figures(results: Results) -> dict[str, Figure]:
    """The counterparts of the paper's four figures."""
    if not (series := paper.series(results)):
        return {}
    first = {name: each.by_share[0] for name, each in series.items()}
    by_share = {name: {paper.share(g): g for g in each.by_share} for name, each in series.items()}
    by_distribution = {
        name: {g["variant"]["distribution"]: g for g in each.by_distribution} for name, each in series.items()
    }
    base = next(iter(first.values()))
    share, spread = f"{paper.share(base)} located", f"{base['variant']['distribution']} locations"
    figures = {
        "paper-storage-by-share": _grouped(by_share, f"Storage, {spread}", "located vertices", True),
        "paper-storage-by-distribution": _grouped(by_distribution, f"Storage, {share}", "distribution", True),
        "paper-build-time": _grouped(by_share, f"Build time, {spread}", "located vertices", False),
    }
    if queried := _queried(first, PAPER):
        title = f"Query time, {share}, {spread} (lower is better)"
        return {"paper-query-time": _query_time(queried, title, _PAPER_LINES), **figures}
    return figures


def _queried(graphs: Mapping[str, GraphResult], workload: str) -> dict[str, dict[float, Row]]:
    """Each graph's rows by their window, in per cent."""
    cells = {str(cell): cell.window * 100 for cell in CELLS if cell.workload == workload}
    rows = {
        name: {
            cells[case]: row for case, row in graph["experiments"].get("queries", {}).items() if case in cells
        }
        for name, graph in graphs.items()
    }
    return {name: found for name, found in rows.items() if found}


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / _COLUMNS)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(max(3.2 * columns, 8), 2.8 * rows + 1), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, position + 1) for position in range(count)]


def _query_time(graphs: Mapping[str, Mapping[float, Row]], title: str, styles: Styles) -> Figure:
    figure, panels = _panels(len(graphs))
    for axes in panels[1:]:
        axes.sharey(panels[0])
    shown: set[str] = set()
    for (name, rows), axes in zip(graphs.items(), panels, strict=True):
        shown |= _lines(axes, rows, styles)
        axes.set(title=name, xlabel="window, % of the extent")
    panels[0].autoscale(axis="y", enable=bool(shown))
    for axes in panels:
        _label_the_height(axes)
    figure.supylabel("mean ms per query", fontsize=9)
    handles = [Line2D([], [], label=name, **styles[name]) for name in METHODS if name in shown]
    label = f"hollow: cut off early (none under {MIN_SAMPLE} queries)"
    handles.append(Line2D([], [], label=label, color=_GREY, marker="o", mfc="white", ls=""))
    figure.legend(handles=handles, loc="outside lower center", ncols=4 + len(graphs) // 3 * 2, frameon=False)
    figure.suptitle(title, fontsize=12)
    return figure


def _lines(axes: Axes, rows: Mapping[float, Row], styles: Styles) -> set[str]:
    drawn = set()
    for name, style in styles.items():
        timings = {x: row["methods"][name] for x, row in rows.items() if name in row["methods"]}
        if means := {x: timing["mean"] for x, timing in timings.items() if timing["mean"]}:
            drawn.add(name)
            axes.plot(list(means), list(means.values()), **style)
            cut = {x: mean for x, mean in means.items() if is_cut_off(timings[x])}
            axes.plot(list(cut), list(cut.values()), **style | {"linestyle": "", "mfc": "white"})
    if not drawn:
        axes.set(xlim=(min(rows), max(rows)), ylim=(0.1, 1))  # a logarithmic axis cannot scale to nothing
    axes.set(xscale="log", yscale="log", xticks=list(rows))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.xaxis.set_minor_locator(NullLocator())
    return drawn


def _label_the_height(axes: Axes) -> None:
    """A logarithmic axis, in plain numbers. Where it spans few powers of ten, 2 and 5 get a tick too."""
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=20))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.grid(axis="y", color="#e8e8e8")
    axes.set_axisbelow(True)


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


def _grouped(
    graphs: Mapping[str, Mapping[str, GraphResult]], title: str, across: str, storage: bool
) -> Figure:
    """A group of bars for each variant of a graph, with a bar per index."""
    figure, panels = _panels(len(graphs))
    every = [graph["indexes"] for variants in graphs.values() for graph in variants.values()]
    methods = [name for name in METHODS if any("bytes" in indexes.get(name, {}) for indexes in every)]
    width = 0.8 / len(methods)
    for (name, variants), axes in zip(graphs.items(), panels, strict=True):
        for group, graph in enumerate(variants.values()):
            for place, method in enumerate(methods):
                index, colour = graph["indexes"].get(method, {}), _PAPER_LINES[method]["color"]
                x = group - 0.4 + (place + 0.5) * width
                if "bytes" in index:
                    axes.bar(x, index["bytes"] / 1e6 if storage else index["seconds"], width, color=colour)
                else:
                    axes.plot(x, 0.03, "x", color=colour, transform=axes.get_xaxis_transform())
        axes.set(title=name, xlabel=across, yscale="log", xlim=(-0.5, len(variants) - 0.5))
        axes.set_ylim(bottom=10 ** math.floor(math.log10(axes.get_ylim()[0]) - 0.2))
        axes.set_xticks(range(len(variants)), list(variants))
        _label_the_height(axes)
    figure.supylabel("MB" if storage else "seconds", fontsize=9)
    handles = [Patch(label=name, color=_PAPER_LINES[name]["color"]) for name in methods]
    missing = Line2D([], [], label="not built", color=_GREY, marker="x", ls="")
    figure.legend(handles=[*handles, missing], loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(f"{title} (lower is better)", fontsize=12)
    return figure
