"""Statements that write many rows, beside a build. Each is rolled back, so all meet the same graph."""

from __future__ import annotations

import math
from time import perf_counter

import numpy as np
from psycopg.errors import QueryCanceled
from scipy.sparse import csgraph

from georeach_pg.bench.measuring.updates import PATIENCE_IN_BUILDS
from georeach_pg.bench.racing import timed_section
from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial
from georeach_pg.generators.shapes import Ids

_SIZES = (100, 1_000, 10_000)


def measure(trial: Trial) -> None:
    network, rng, most = trial.network, trial.rng("statements"), _SIZES[-1]
    existing = rng.permutation(len(network.source))[:most]
    # Where the graph has long paths, this order follows one, and every member of it gets a second way out.
    reached = csgraph.breadth_first_order(network.matrix, network.far_starts[0], return_predecessors=False)
    kinds = {
        "insert random edges": (
            "insert_edges",
            rng.integers(len(network.ids), size=(2, min(most, len(network.ids)))),
        ),
        "delete random edges": (
            "delete_edges",
            np.array([network.source[existing], network.target[existing]]),
        ),
        "branch off a path": (
            "insert_edges",
            np.array([reached[:-1], np.full(len(reached) - 1, reached[-1])]),
        ),
    }
    ends = perf_counter() + trial.within(trial.plan.write_budget)
    before: dict[str, float] = {}
    for size in _SIZES:
        for kind, (statement, edges) in kinds.items():
            if size <= edges.shape[1] and perf_counter() < ends:
                seconds, is_cancelled, is_stale = _time(trial, statement, network.ids[edges[:, :size]])
                figures: dict[str, float | None] = {
                    "seconds": seconds,
                    "builds": seconds / trial.build_seconds,
                    "left the index stale": is_stale,
                }
                per_step = seconds / (size * math.log(size))
                if kind in before:
                    figures["growth over n log n"] = per_step / before[kind]
                before[kind] = per_step
                trial.record(
                    "statements", f"{kind}, {size:,} rows", Row(figures=figures, unfinished=is_cancelled)
                )
    trial.space.vacuum(trial.space.schema)


def _time(trial: Trial, statement: str, edges: Ids) -> tuple[float, bool, bool]:
    """Its seconds, whether it was cancelled, and whether it gave up on the repair."""
    space = trial.space
    params = {"sources": edges[0].tolist(), "targets": edges[1].tolist()}
    with timed_section(space.connection, PATIENCE_IN_BUILDS * trial.build_seconds):
        started = perf_counter()
        try:
            with space.connection.transaction(force_rollback=True):
                space.execute(f"updates.{statement}", params)
                space.connection.execute("SET CONSTRAINTS ALL IMMEDIATE")  # what would wait for the commit
                seconds = perf_counter() - started
                ((is_stale,),) = space.execute("updates.is_stale").fetchall()
        except QueryCanceled:
            return perf_counter() - started, True, False
        return seconds, False, is_stale
