"""The results as they are stored in JSON. Times of single statements are in milliseconds."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np

from georeach_pg.bench.plan import DEFAULT
from georeach_pg.errors import InvalidParameterError

FORMAT = 2
# Query times have long tails, so a mean of fewer than this says little. Only their range is published.
MIN_SAMPLE = 30

Statistic = Literal["mean", "median", "p99"]


class Timing(TypedDict):
    """`count` falls short of `asked` when the budget ran out. The statistics need MIN_SAMPLE statements."""

    asked: int
    count: int
    cancelled: bool  # a statement was stopped and counts as it stood, so the times are lower bounds
    mean: float | None
    median: float | None
    p99: float | None
    min: float
    max: float
    total: float
    default_share: NotRequired[float]  # the default's time over this method's, on the questions of both


class Row(TypedDict, total=False):
    """One case of an experiment: the methods that were timed on it, and whatever else was measured."""

    methods: dict[str, Timing]
    figures: dict[str, float | None]  # None where the measurement was cut off
    unfinished: bool  # less work was done than was asked for, so a cost is a lower bound


class Index(TypedDict, total=False):
    seconds: float
    bytes: int
    missing: str  # why it was not built


class Variant(TypedDict):
    """How the locations of a graph were assigned, in a run of the paper's protocol."""

    graph: str
    located: float
    distribution: str


class GraphResult(TypedDict):
    family: str  # the same for the sizes of one generated graph
    shape: str | None  # None unless generated
    vertices: int
    edges: int
    located: int
    graph_bytes: int
    indexes: dict[str, Index]
    experiments: dict[str, dict[str, Row]]  # by name, and then by case
    variant: NotRequired[Variant]
    plain_seconds: NotRequired[float]
    load_seconds: NotRequired[float]  # with the build
    memory_bytes: NotRequired[int]


class Results(TypedDict):
    format: int
    runs: list[dict[str, str]]  # the machine, the server and the plan of each
    graphs: dict[str, GraphResult]


def summarise(seconds: Sequence[float], asked: int, cancelled: bool = False) -> Timing:
    ms = (np.array(seconds or [0.0]) * 1000).round(5)
    enough = len(seconds) >= MIN_SAMPLE
    return Timing(
        asked=asked,
        count=len(seconds),
        cancelled=cancelled,
        mean=round(float(ms.mean()), 5) if enough else None,
        median=round(float(np.median(ms)), 5) if enough else None,
        p99=round(float(np.percentile(ms, 99)), 5) if enough else None,
        min=float(ms.min()),
        max=float(ms.max()),
        total=round(float(ms.sum()), 5),
    )


def is_cut_off(timing: Timing) -> bool:
    return timing["cancelled"] or timing["count"] < timing["asked"]


def quotient(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None


def largest(graphs: Mapping[str, GraphResult]) -> dict[str, GraphResult]:
    """Of the sizes of one generated graph, only the largest."""
    by_size = sorted(graphs, key=lambda name: graphs[name]["vertices"])
    names = {graphs[name]["family"]: name for name in by_size}.values()
    return {name: graph for name, graph in graphs.items() if name in names}


def save(results: Results, path: Path) -> None:
    draft = path.with_suffix(".part")
    draft.write_text(json.dumps(results, separators=(",", ":")) + "\n", encoding="utf-8")
    draft.replace(path)


def read(paths: Iterable[Path]) -> Results:
    """Several runs as one. Where two measured the same thing on the same graph, the later file counts."""
    merged = Results(format=FORMAT, runs=[], graphs={})
    for path in paths:
        try:
            results = json.loads(path.read_bytes())
        except ValueError:
            results = None
        is_ours = isinstance(results, dict) and results.keys() == merged.keys()
        if not is_ours or results["format"] not in (1, FORMAT):
            raise InvalidParameterError(
                f"{path} does not hold benchmark results", "Give a JSON file that `georeach bench` wrote."
            )
        merged["runs"] += results["runs"]
        for name, graph in results["graphs"].items():
            if results["format"] == 1:
                graph["experiments"] = _from_first_format(graph)
            _overlay(merged["graphs"].setdefault(name, graph), graph)
    return merged


def _overlay(old: Any, new: Any) -> None:
    old.update(new, indexes=old["indexes"] | new["indexes"], experiments=old["experiments"])
    for experiment, rows in new["experiments"].items():
        for case, row in rows.items():
            # A rival that only the earlier run timed stays, with its comparison to that run's default.
            earlier = old["experiments"].setdefault(experiment, {}).get(case, {}).get("methods", {})
            old["experiments"][experiment][case] = row | {"methods": earlier | row.get("methods", {})}


def _from_first_format(graph: dict[str, Any]) -> dict[str, dict[str, Row]]:
    """The experiments of a file in format 1 that still have a counterpart."""

    def row(methods: dict[str, Any], **figures: float) -> Row:
        for timing in methods.values():
            timing.update(min=0.0, total=timing["mean"] * timing["count"])
            if timing["count"] < MIN_SAMPLE:
                timing.update(mean=None, median=None, p99=None)
        return Row(methods=methods, figures=dict(figures))

    def cells(key: str) -> dict[str, Row]:
        return {case: row(c["methods"], true=c["share_true"]) for case, c in graph.pop(key, {}).items()}

    def pairs(found: dict[str, Any], other: str) -> dict[str, Row]:
        return {case: row({DEFAULT: pair["ours"], other: pair["other"]}) for case, pair in found.items()}

    functions, writes = graph.pop("functions", {}), graph.pop("updates", {}).get("kinds", {})
    experiments = {
        "after the load": cells("after_load"),
        "queries": cells("queries"),
        "batch": {case: row({}, **figures) for case, figures in graph.pop("batch", {}).items()},
        "functions": pairs(functions.get("against_plain", {}), "CTE"),
        "nothing to find": pairs(functions.get("when_false", {}), "rangereach"),
        "polygon": pairs(functions.get("polygon", {}), "its box"),
        "throughput": {"hard 0.01%": row({}, **graph.pop("throughput"))} if "throughput" in graph else {},
        "writes": pairs({kind: write["statement"] for kind, write in writes.items()}, "plain"),
        "committed writes": pairs({kind: write["committed"] for kind, write in writes.items()}, "plain"),
    }
    return {name: rows for name, rows in experiments.items() if rows}
