"""rangereach and its rivals, one prepared statement at a time, on every cell of workload and window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from georeach_pg.bench import rivals
from georeach_pg.bench.plan import BASELINES, DEFAULT, FLOOR, MERGING_PRESETS, PRESETS
from georeach_pg.bench.racing import Method, race
from georeach_pg.bench.results import Index, Row, quotient
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import CELLS, FAR, FEW_CELLS, HARD, PAPER_CELLS, SMALL_WINDOW, Cell
from georeach_pg.bench.workspace import Workspace

_DEFAULT_BUDGETS = 10  # the default gets this many times a rival's budget
_TRAVERSAL_BUDGETS = 3  # and traversal this many, as the speed-up over it has targets


def measure(trial: Trial) -> None:
    space, plan, indexes = trial.space, trial.plan, trial.result["indexes"]
    cells = PAPER_CELLS if plan.paper else CELLS
    built = {}
    for name in (name for name in BASELINES if name in plan.rivals):
        trial.need_plain_tables()
        trial.say(f"build {name}")
        indexes[name] = rivals.build_baseline(space, trial.network, name, trial.within(plan.build_budget))
        if "missing" not in indexes[name]:
            built[name] = f"{space.bench}.{name}"
    trial.say("race")
    trial.result["experiments"]["queries"] = rows = run(trial, cells, built)

    if presets := [name for name in PRESETS if name in plan.rivals and trial.within(plan.build_budget)]:
        trial.say("copy the graph for the presets")
        with space.scratch_graph():
            space.copy_graph(space.schema, space.spare)
            for name in presets:
                if name in MERGING_PRESETS and "missing" in indexes.get("GeoMT0", {}):
                    indexes[name] = Index(missing="not tried: it builds GeoMT0 first")
                    continue
                trial.say(f"build and query {name}")
                indexes[name] = rivals.build_graph_index(
                    space, space.spare, name, trial.within(plan.build_budget)
                )
                if "missing" not in indexes[name]:
                    for cell, row in run(trial, cells, {name: f"{space.spare}.rangereach"}).items():
                        rows[cell]["methods"][name] = row["methods"][name]


def after_the_load(trial: Trial) -> None:
    cells = [cell for cell in FEW_CELLS if cell.workload != FAR]  # finding the far starts would take a while
    trial.result["experiments"]["after the load"] = run(trial, cells, {}, "after the load")


def run(
    trial: Trial, cells: Sequence[Cell], functions: Mapping[str, str], purpose: str = ""
) -> dict[str, Row]:
    """Race the default against SQL functions, by their names. Each has one budget for all the cells."""
    space = trial.space
    budgets = {DEFAULT: _DEFAULT_BUDGETS, "traversal": _TRAVERSAL_BUDGETS}
    functions = {FLOOR: f"{space.bench}.floor", DEFAULT: f"{space.schema}.rangereach", **functions}
    left = {name: trial.plan.query_budget * budgets.get(name, 1) for name in functions}
    rows = {}
    # A slow rival spends its budget on the means of the first cells, so those of the summary go first.
    order = sorted(cells, key=lambda cell: (cell.window != SMALL_WINDOW, cell.workload != HARD))
    for done, cell in enumerate(order):
        floor, default, *others = methods = [
            caller(space, name, function, reserve / (len(order) - done), reserve)
            for name, function in functions.items()
            for reserve in [trial.within(left[name])]
        ]
        rows[cell] = race(floor, default, others, trial.draw(cell, purpose))
        for method in methods:
            left[method.name] -= method.spent
    return {str(cell): rows[cell] for cell in cells}


def caller(space: Workspace, name: str, function: str, budget: float, reserve: float = 0.0) -> Method:
    return Method(name, space.connection, space.sql("queries.call", function=function), budget, reserve)


def over_floor(row: Row) -> float | None:
    """The default's mean in floors, which makes two races comparable though the machine's speed drifts."""
    return quotient(row["methods"][DEFAULT]["mean"], row["methods"][FLOOR]["mean"])
