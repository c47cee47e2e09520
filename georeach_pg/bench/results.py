"""The results as they are stored in JSON. Times of single statements are in milliseconds."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from georeach_pg.errors import InvalidParameterError

FORMAT = 1


class Timing(TypedDict):
    """`count` falls short of `asked` when the budget ran out. With none answered, the times are 0."""

    asked: int
    count: int
    cancelled: bool  # a statement was stopped and counts as it stood, so the times are lower bounds
    mean: float
    median: float
    p99: float
    max: float


class Index(TypedDict, total=False):
    seconds: float
    bytes: int
    missing: str  # why it was not built


class CellResult(TypedDict):
    workload: str
    window: float
    share_true: float
    methods: dict[str, Timing]


class BatchResult(TypedDict):
    """Milliseconds per query; None when cut off. `floor` and `default` are single calls made beside them."""

    size: int
    floor: float
    default: float
    batch: float | None
    join: float | None
    floor_join: float | None


class Pair(TypedDict):
    """Two statements timed in turn on the same arguments."""

    ours: Timing
    other: Timing


class FunctionResults(TypedDict):
    """Each is keyed by function and cell."""

    against_plain: dict[str, Pair]
    when_false: dict[str, Pair]  # against rangereach
    polygon: dict[str, Pair]  # against its box


class WriteResult(TypedDict):
    statement: Pair
    committed: Pair


class UpdateResults(TypedDict):
    asked: int
    count: int
    kinds: dict[str, WriteResult]
    index_state: str
    rebuild_seconds: float
    after_writes: dict[str, CellResult]
    after_rebuild: dict[str, CellResult]


class GraphResult(TypedDict):
    family: str  # the same for the sizes of one generated graph
    shape: str | None  # None unless generated
    vertices: int
    edges: int
    located: int
    graph_bytes: int
    indexes: dict[str, Index]
    plain_seconds: NotRequired[float]
    load_seconds: NotRequired[float]  # with the build
    memory_bytes: NotRequired[int]
    after_load: NotRequired[dict[str, CellResult]]
    queries: NotRequired[dict[str, CellResult]]
    batch: NotRequired[dict[str, BatchResult]]
    functions: NotRequired[FunctionResults]
    throughput: NotRequired[dict[str, float]]
    updates: NotRequired[UpdateResults]


class Results(TypedDict):
    format: int
    runs: list[dict[str, str]]  # the machine, the server and the plan of each
    graphs: dict[str, GraphResult]


def summarise(seconds: Sequence[float], asked: int, cancelled: bool = False) -> Timing:
    ms = np.array(seconds or [0.0]) * 1000
    return Timing(
        asked=asked,
        count=len(seconds),
        cancelled=cancelled,
        mean=round(float(ms.mean()), 5),
        median=round(float(np.median(ms)), 5),
        p99=round(float(np.percentile(ms, 99)), 5),
        max=round(float(ms.max()), 5),
    )


def is_cut_off(timing: Timing) -> bool:
    return timing["cancelled"] or timing["count"] < timing["asked"]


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
        if not isinstance(results, dict) or results.keys() != merged.keys() or results["format"] != FORMAT:
            raise InvalidParameterError(
                f"{path} does not hold benchmark results", "Give a JSON file that `georeach bench` wrote."
            )
        merged["runs"] += results["runs"]
        _overlay(merged["graphs"], results["graphs"])
    return merged


def _overlay(old: dict[str, Any], new: dict[str, Any]) -> None:
    for key, value in new.items():
        # An index is built or missing, never part of each, and a series of writes is one experiment.
        if key == "indexes":
            old.setdefault(key, {}).update(value)
        elif isinstance(value, dict) and key != "updates":
            _overlay(old.setdefault(key, {}), value)
        else:
            old[key] = value
