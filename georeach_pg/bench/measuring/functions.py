"""The further query functions, each beside the recursive CTE that a user would write for it."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from georeach_pg.bench.outlines import wavy
from georeach_pg.bench.plan import CTE
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import FAR, HARD, HEADLINE, PAPER, SMALL_WINDOW, Cell

_CASES = (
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
_CELLS = (HEADLINE, Cell(HARD, 1e-2))
_FALSE_CELLS = (Cell(PAPER, SMALL_WINDOW), Cell(HARD, 1e-6), HEADLINE, Cell(FAR, 1e-6))
_POLYGON_POINTS = 1_000
_METRES_PER_DEGREE = 111_000
_LONGEST_WALK = 20

Question = dict[str, Any]


def measure(trial: Trial) -> None:
    trial.need_plain_tables()
    space = trial.space

    def call(case: str, side: str = space.schema) -> bytes:
        return space.sql(f"functions.{case}", side=side)

    for cell in _CELLS:
        asked = questions(trial, cell, "functions")
        for case in _CASES:
            plain = trial.method(CTE, call(case, space.bench))
            trial.compare("functions", f"{case}, {cell}", asked, call(case), plain)
        box = trial.method("its box", call("rangereach"), same_answers=False)
        trial.compare("polygon", f"rangereach, {cell}", asked, call("rangereach_polygon"), box)
    for cell in _FALSE_CELLS:
        false = answered(trial, questions(trial, cell, "functions"), False)
        for case in ("rangereach_vertices", "rangereach_path"):
            plain = trial.method("rangereach", call("rangereach"), same_answers=False)
            trial.compare("nothing to find", f"{case}, {cell}", false, call(case), plain)


def questions(trial: Trial, cell: Cell, purpose: str, count: int | None = None) -> list[Question]:
    """The arguments of every statement in functions.sql, for the queries of a cell."""
    space, rng, asked = trial.space, trial.rng(purpose), []
    for vid, *box in trial.draw(cell, purpose, count):
        low, high = np.reshape(box, (2, 2))
        centre, radius = (low + high) / 2, (high - low) / 2
        question = {
            "vid": vid,
            "window": box,
            "goal": _goal(trial, vid, rng),
            "distance": float(radius[1]) * (_METRES_PER_DEGREE if space.geographic else 1),
            "box": space.ewkb(shapely.box(*box)),
            "polygon": space.ewkb(wavy(centre, radius, _POLYGON_POINTS)),
            "centre": space.ewkb(shapely.Point(centre)),
        }
        asked.append(question)
    return asked


def answered(trial: Trial, asked: list[Question], answer: bool) -> list[Question]:
    """Those of the questions to which rangereach gives this answer, as far as a budget lets it get."""
    plain = trial.method("rangereach", trial.space.sql("functions.rangereach", side=trial.space.schema))
    for question in asked:
        if plain.has_time:
            plain.ask(question)
    return [question for question, given in zip(asked, plain.answers, strict=False) if given is answer]


def _goal(trial: Trial, vid: int, rng: np.random.Generator) -> int:
    """For `reaches`: any vertex or, half of the time, the end of a short random walk."""
    ids = trial.network.ids
    if rng.random() < 0.5:
        return int(rng.choice(ids))
    steps = int(rng.integers(_LONGEST_WALK)) + 1
    return int(ids[trial.network.random_walk(int(np.searchsorted(ids, vid)), steps, rng)[-1]])
