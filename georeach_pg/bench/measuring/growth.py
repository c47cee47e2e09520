"""A small graph of the same shape, grown from empty one committed row at a time, in a random order."""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from georeach_pg.bench.measuring.updates import record_wear
from georeach_pg.bench.network import Network
from georeach_pg.bench.results import Row, summarise
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workspace import Workspace, workspace
from georeach_pg.generators import generate

_VERTICES = 4_000
_SIZE_EVERY = 100  # vertices


def measure(trial: Trial) -> None:
    if (shape := trial.result["shape"]) is None:
        trial.say("growth is left out: it needs a generated shape")
        return
    graph = generate(shape, min(len(trial.network.ids), _VERTICES), trial.plan.seed)
    order = trial.rng("growth").permutation(len(graph.points))
    # Vertices are renumbered in their order of arrival, and an edge arrives with the later of its ends.
    source, target = np.argsort(order)[[graph.source, graph.target]]
    whole = Network(np.arange(len(order)), graph.points[order], source, target)
    with workspace(trial.space.dsn) as space:
        space.repo.init()
        space.execute("baselines.floor")
        count = _grow(trial, space, whole)
        present = np.maximum(source, target) < count
        grown = Network(whole.ids[:count], whole.points[:count], source[present], target[present])
        if len(grown.located) and len(grown.source):
            record_wear(
                trial, replace(trial, space=space, network=grown), "wear from growth", {}, count < len(order)
            )


def _grow(trial: Trial, space: Workspace, network: Network) -> int:
    """Returns how many vertices the budget had room for."""
    edges: list[list[dict[str, Any]]] = [[] for _ in network.ids]
    for source, target in zip(network.source.tolist(), network.target.tolist(), strict=True):
        edges[max(source, target)].append({"source": source, "target": target})
    add_vertex, add_edge = (space.sql(f"updates.insert_{x}", side=space.schema) for x in ("vertex", "edge"))
    space.connection.execute("SET synchronous_commit = off")  # the size is measured here, and not the disk
    ends = perf_counter() + trial.within(trial.plan.write_budget)
    seconds, sizes, count = [], [], 0
    while count < len(edges) and perf_counter() < ends:
        x, y = (None if np.isnan(value) else value for value in network.points[count].tolist())
        for statement, params in [
            (add_vertex, {"id": count, "x": x, "y": y}),
            *((add_edge, e) for e in edges[count]),
        ]:
            started = perf_counter()
            space.connection.execute(statement, params, prepare=True)
            seconds.append(perf_counter() - started)
        count += 1
        if count % _SIZE_EVERY == 0 or count == len(edges):
            status = space.repo.status()
            sizes.append(status.index_bytes / status.graph_bytes)
    figures = {"vertices": count, "largest index / tables": max(sizes, default=None)}
    row = Row(
        methods={"writes": summarise(seconds, len(seconds))}, figures=figures, unfinished=count < len(edges)
    )
    trial.record("growth", "row by row", row)
    return count
