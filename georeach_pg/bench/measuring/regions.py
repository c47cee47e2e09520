"""Geometry that tempts an index to look at too much: awkward regions, one huge location, and sources."""

from __future__ import annotations

import numpy as np
import shapely

from georeach_pg.bench.measuring.functions import questions
from georeach_pg.bench.outlines import AWKWARD
from georeach_pg.bench.plan import CTE
from georeach_pg.bench.racing import Method
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import FAR, HARD, SMALL_WINDOW, Cell

_MOST_QUESTIONS = 100
# How many distinct locations a region would hold if they were spread evenly. Half of the thin ones are
# empty, so there are false answers even where every vertex reaches every other.
_LOCATIONS_INSIDE = (0.7, 500)
_LARGEST_AREA = 0.05  # of the extent, so that a corridor stays a corridor on a small graph
_UNDER_THE_POLYGON = 0.4  # the share of the locations that the huge polygon covers, from the west


def measure(trial: Trial) -> None:
    trial.need_plain_tables()
    _awkward_regions(trial)
    _sources(trial)
    _huge_polygon(trial)


def _awkward_regions(trial: Trial) -> None:
    space, network, rng = trial.space, trial.network, trial.rng("regions")
    corner, size = network.extent
    distinct = len(np.unique(network.points[network.located] @ (1, 1j)))
    areas = np.minimum(np.array(_LOCATIONS_INSIDE) / distinct, _LARGEST_AREA)
    ours, plain = (
        space.sql("functions.rangereach_polygon", side=side) for side in (space.schema, space.bench)
    )
    for name, outline in AWKWARD.items():
        starts = network.ids[rng.choice(network.far_starts, size=min(trial.plan.queries, _MOST_QUESTIONS))]
        asked = []
        for vid, area in zip(starts.tolist(), np.resize(areas, len(starts)), strict=True):
            region = shapely.transform(outline(area, rng), lambda points: corner + points * size)
            asked.append({"vid": vid, "polygon": space.ewkb(region)})
        trial.compare("regions", name, asked, ours, trial.method(CTE, plain))


def _sources(trial: Trial) -> None:
    """The yardstick is told which vertices may lie in the window, so its cost is that of the answer alone."""
    space, network = trial.space, trial.network
    cell = Cell(HARD, 1e-6)
    asked = questions(trial, cell, "sources", min(trial.plan.queries, _MOST_QUESTIONS))
    by_x = network.located[np.argsort(network.points[network.located, 0])]
    x, y = np.ascontiguousarray(network.points[by_x].T)
    for question in asked:
        west, south, east, north = question["window"]
        strip = slice(np.searchsorted(x, west), np.searchsorted(x, east, side="right"))
        question["candidates"] = network.ids[by_x[strip][(south <= y[strip]) & (y[strip] <= north)]].tolist()
    told = trial.method("CTE from the matches", space.sql("functions.sources_from_matches"))
    trial.compare(
        "sources", str(cell), asked, space.sql("functions.rangereach_sources", side=space.schema), told
    )


def _huge_polygon(trial: Trial) -> None:
    """A second session adds the polygon and does not commit, so both states can be raced side by side."""
    space, network = trial.space, trial.network
    corner, size = network.extent
    edge = np.quantile(network.points[network.located, 0], _UNDER_THE_POLYGON)
    polygon = shapely.box(*corner, edge, corner[1] + size[1])
    asked = questions(
        trial, Cell(FAR, SMALL_WINDOW), "huge polygon", 2 * min(trial.plan.queries, _MOST_QUESTIONS)
    )
    elsewhere = [question for question in asked if question["window"][0] > edge]
    added = {"source": asked[0]["vid"], "polygon": space.ewkb(polygon)}
    with space.connect() as other, other.transaction(force_rollback=True):
        other.execute(space.sql("updates.add_polygon"), added)
        for case in ("rangereach", "rangereach_intersects", "rangereach_near"):
            statement = space.sql(f"functions.{case}", side=space.schema)
            beside = Method("with the polygon", other, statement, trial.within(trial.plan.query_budget))
            # A circle in metres may leave its window, and so meet the polygon.
            beside.same_answers = case != "rangereach_near"
            trial.compare("huge polygon", case, elsewhere, statement, beside)
