"""The further query functions, each in turn with the recursive CTE that a user would write for it."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from georeach_pg.bench.clock import Stopwatch, in_turn, require_agreement, timed_section
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import Plan
from georeach_pg.bench.results import FunctionResults, Pair
from georeach_pg.bench.workloads import HARD, PAPER, Cell, Query, draw
from georeach_pg.bench.workspace import Workspace

CASES = (
    "rangereach",
    "rangereach_polygon",
    "rangereach_vertices",
    "rangereach_vertices_limit",
    "rangereach_path",
    "rangereach_sources",
    "rangereach_near",
    "rangereach_intersects",
    "reaches",
    "rangereach_explain",
)
_CELLS = (Cell(HARD, 1e-4), Cell(HARD, 1e-2))
_FALSE_CELLS = (Cell(PAPER, 1e-4), Cell(HARD, 1e-6), Cell(HARD, 1e-4))
_POLYGON_POINTS = 1_000
_METRES_PER_DEGREE = 111_000
_WARM_UP = 7
_LONGEST_WALK = 20

Arguments = dict[str, Any]


def measure(space: Workspace, network: Network, plan: Plan) -> FunctionResults:
    geographic = bool(space.execute("workspace.geographic").fetchall()[0][0])
    space.execute("functions.create", measured="geography" if geographic else "geometry")
    rng = np.random.default_rng(plan.seed)
    budget = plan.query_budget / 5

    def arguments(cell: Cell) -> list[Arguments]:
        queries = draw(network, cell, max(plan.queries // 2, 1), plan.seed, "functions")
        return [_arguments(query, network, space.srid, geographic, rng) for query in queries]

    def watch(case: str, side: str = space.schema) -> Stopwatch:
        return Stopwatch(case, space.connection, space.sql(f"functions.{case}", side=side))

    results = FunctionResults(against_plain={}, when_false={}, polygon={})
    with timed_section(space.connection, plan.patience):
        for cell in _CELLS:
            calls = arguments(cell)
            shown = [{key: call[key] for key in ("query", "goal")} for call in calls]
            for case in CASES:
                ours, plain = watch(case), watch(case, space.bench)
                results["against_plain"][f"{case}, {cell}"] = _compare(ours, plain, calls, budget)
                require_agreement(f"the plain CTE for {case}", shown, ours.answers, plain.answers)
            pair = _compare(watch("rangereach_polygon"), watch("rangereach"), calls, budget)
            results["polygon"][f"rangereach, {cell}"] = pair
        for cell in _FALSE_CELLS:
            calls, answered = arguments(cell), watch("rangereach")
            for call in calls:
                if answered.spent < budget:
                    answered.run(call)
            false = [call for call, answer in zip(calls, answered.answers, strict=False) if answer is False]
            for case in ("rangereach_vertices", "rangereach_path") if false else ():
                results["when_false"][f"{case}, {cell}"] = _compare(
                    watch(case), watch("rangereach"), false, budget
                )
    return results


def _compare(ours: Stopwatch, other: Stopwatch, calls: list[Arguments], budget: float) -> Pair:
    """Both sides stop at the same query, so their means can be compared even when they are cut off."""
    warm_ours, warm_other = ours.fresh(), other.fresh()
    for call in calls[-_WARM_UP:]:
        for watch in (warm_ours, warm_other):
            if watch.spent < budget / 5:
                watch.run(call)
    for call in calls:
        if ours.spent + other.spent < budget:
            in_turn(ours, other, call)
    return Pair(ours=ours.timing(len(calls)), other=other.timing(len(calls)))


def _arguments(
    query: Query, network: Network, srid: int, geographic: bool, rng: np.random.Generator
) -> Arguments:
    vid, west, south, east, north = query
    centre, radius = np.array([west + east, south + north]) / 2, np.array([east - west, north - south]) / 2
    # A wavy outline that touches all four sides of the window, and fills about half of it.
    angle = np.linspace(0, 2 * np.pi, _POLYGON_POINTS, endpoint=False)
    outline = np.column_stack((np.cos(angle), np.sin(angle))) * (0.8 + 0.2 * np.cos(12 * angle))[:, None]
    shapes = {
        "box": shapely.box(west, south, east, north),
        "polygon": shapely.Polygon(centre + outline * radius),
        "centre": shapely.Point(centre),
    }
    return {
        "query": query,
        "vid": vid,
        "goal": _goal(network, vid, rng),
        "distance": float(radius[1]) * (_METRES_PER_DEGREE if geographic else 1),
        **{
            k: shapely.to_wkb(shapely.set_srid(shape, srid), include_srid=True) for k, shape in shapes.items()
        },
    }


def _goal(network: Network, vid: int, rng: np.random.Generator) -> int:
    """For `reaches`: any vertex or, half of the time, the end of a short random walk."""
    if rng.random() < 0.5:
        return int(rng.choice(network.ids))
    vertex, offsets = int(np.searchsorted(network.ids, vid)), network.matrix.indptr
    for _ in range(rng.integers(_LONGEST_WALK) + 1):
        if offsets[vertex] < offsets[vertex + 1]:
            vertex = network.matrix.indices[rng.integers(offsets[vertex], offsets[vertex + 1])]
    return int(network.ids[vertex])
