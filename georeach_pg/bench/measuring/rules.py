"""Traces and questions with rules beside an expert's recursive CTE and pgRouting, and `nearest`."""

from __future__ import annotations

import heapq
from contextlib import suppress

import numpy as np
import shapely

from georeach_pg.bench import rivals
from georeach_pg.bench.deadline import NotBuiltError
from georeach_pg.bench.measuring.functions import Question, answered, questions
from georeach_pg.bench.network import Network
from georeach_pg.bench.plan import CTE
from georeach_pg.bench.racing import Method
from georeach_pg.bench.trial import Trial
from georeach_pg.bench.workloads import FAR, HEADLINE, SMALL_WINDOW, Cell
from georeach_pg.generators.shapes import Ids

# Each has two statements in rules.sql: its arguments for our functions, and the expert's walk.
_RULES = (
    "upstream",
    "both_ways",
    "avoid_vertices",
    "avoid_edges",
    "types_and_props",
    "three_hops",
    "cost_limit",
)
_BOUNDED_RULES = ("three_hops", "cost_limit")  # a trace under any other rule stops at _TRACE_ROWS
_TRACE_ROWS = 1_000
_STARTS = 40  # few, because the edges around each are given lengths
_MOST_QUESTIONS = 200
_LONGEST_WALK = 200
_LONGEST_EDGE = 10
_AVOIDED = 3
_PGROUTING_BUDGETS = 5  # it reads the whole graph for every call


def measure(trial: Trial) -> None:
    space, rng = trial.space, trial.rng("rules")
    # Half reach a lot. On a tree, nearly all of the others would end their walk within a few steps.
    pools = (trial.network.starts, trial.network.far_starts)
    limits = _give_lengths(trial, np.array([rng.choice(pools[n % 2]) for n in range(_STARTS)]), rng)
    starts = np.resize(list(limits), min(trial.plan.queries, _MOST_QUESTIONS)).tolist()
    for rule in _RULES:
        names = _names(trial, rule)
        space.execute("rules.create", walk=space.sql(f"rules.{rule}_walk").decode(), **names)
        asked = [_nearby(trial, start, limits[start], rule == "upstream", rng) for start in starts]
        trace = "whole_trace" if rule in _BOUNDED_RULES else "first_rows"
        for function, form in (("rangereach_where", "where"), ("trace", trace)):
            others = [trial.method(CTE, space.sql(f"rules.{form}_by_cte", **names))]
            if (function, rule) == ("trace", "cost_limit"):
                others += _pgrouting(trial)
            ours = space.sql(f"rules.{form}", **names)
            trial.compare("rules", f"{function}, {rule.replace('_', ' ')}", asked, ours, *others)
    _three_hops_to_anywhere(trial)
    _with_help_from_the_index(trial, rng)
    _nearest(trial, rng)


def _names(trial: Trial, rule: str) -> dict[str, str]:
    """What the statements of rules.sql need filled in for a rule."""
    return {"rule": rule, "arguments": trial.space.sql(f"rules.{rule}").decode()}


def _three_hops_to_anywhere(trial: Trial) -> None:
    """The window has nothing to do with the start, so the CTE seldom gets to stop early."""
    space, names = trial.space, _names(trial, "three_hops")
    unused = {"vertices": None, "edges": None, "max_cost": None}
    asked = [question | unused for question in questions(trial, HEADLINE, "three hops")]
    cte = trial.method(CTE, space.sql("rules.where_by_cte", **names))
    trial.compare(
        "rules", "rangereach_where, three hops to anywhere", asked, space.sql("rules.where", **names), cte
    )


def _give_lengths(trial: Trial, starts: Ids, rng: np.random.Generator) -> dict[int, float]:
    """Give a length to the edges around each start, and return the cost limit that admits _TRACE_ROWS."""
    matrix = trial.network.matrix
    lengths = rng.integers(1, _LONGEST_EDGE + 1, size=matrix.nnz)
    expanded = np.zeros(matrix.shape[0], dtype=bool)
    limits = {}
    for start in starts.tolist():
        costs = _nearest_by_cost(trial.network, lengths, start)
        expanded[list(costs)] = True
        # The last vertex may tie with others that were never expanded, so the limit stops short of it.
        limits[start] = max(costs.values()) + (0.5 if len(costs) <= _TRACE_ROWS else -0.5)
    edges = matrix.tocoo()
    chosen, ids = expanded[edges.row], trial.network.ids
    columns = {
        "sources": ids[edges.row[chosen]],
        "targets": ids[edges.col[chosen]],
        "lengths": lengths[chosen],
    }
    trial.space.execute("rules.give_lengths", {name: column.tolist() for name, column in columns.items()})
    trial.space.vacuum(trial.space.schema)
    return limits


def _nearest_by_cost(network: Network, lengths: Ids, start: int) -> dict[int, int]:
    """Dijkstra's search, up to one vertex more than _TRACE_ROWS."""
    costs: dict[int, int] = {}
    queue = [(0, start)]
    while queue and len(costs) <= _TRACE_ROWS:
        cost, vertex = heapq.heappop(queue)
        if vertex not in costs:
            costs[vertex] = cost
            out = slice(*network.matrix.indptr[vertex : vertex + 2])
            for step in zip(
                (cost + lengths[out]).tolist(), network.matrix.indices[out].tolist(), strict=True
            ):
                heapq.heappush(queue, step)
    return costs


def _nearby(trial: Trial, start: int, max_cost: float, backwards: bool, rng: np.random.Generator) -> Question:
    """A small window at the end of one random walk, and things to avoid from along another."""
    network = trial.network
    passed = network.random_walk(start, _LONGEST_WALK, rng, backwards)
    located = [vertex for vertex in passed if not np.isnan(network.points[vertex, 0])]
    centre = network.points[located[-1] if located else rng.choice(network.located)]
    radius = network.extent[1] * np.sqrt(SMALL_WINDOW) / 2
    other = network.ids[network.random_walk(start, _LONGEST_WALK, rng)].tolist()
    steps = rng.integers(len(other) - 1, size=_AVOIDED).tolist()
    return {
        "vid": other[0],
        "box": trial.space.ewkb(shapely.box(*(centre - radius), *(centre + radius))),
        "vertices": _array([other[step + 1] for step in steps]),
        "edges": _array([other[step : step + 2] for step in steps]),
        "max_cost": max_cost,
        "rows": _TRACE_ROWS,
    }


def _array(values: list[int] | list[list[int]]) -> str:
    """As text, because psycopg takes longer over a list than the server over a short walk."""
    return str(values).replace("[", "{").replace("]", "}")


def _pgrouting(trial: Trial) -> list[Method]:
    """On streets and on real graphs, which are what it is used for."""
    space = trial.space
    if "pgrouting" in trial.plan.rivals and trial.result["shape"] in ("streets", None):
        with suppress(NotBuiltError):
            space.execute("rules.create_roads", pgrouting=rivals.pgrouting_schema(space, trial.network))
            space.settle("roads")
            statement = space.sql("rules.whole_trace_by_cte", rule="pgrouting")
            return [trial.method("pgrouting", statement, budgets=_PGROUTING_BUDGETS)]
    return []


def _with_help_from_the_index(trial: Trial, rng: np.random.Generator) -> None:
    """The cases in which the index settles the question, or most of it."""
    space = trial.space
    names = _names(trial, "avoid_vertices")
    asked = questions(trial, Cell(FAR, SMALL_WINDOW), "rules") + questions(trial, HEADLINE, "rules")
    for question in asked:
        question["vertices"] = _array(rng.choice(trial.network.ids, size=_AVOIDED).tolist())
    ours = space.sql("rules.where", **names)

    def plain() -> Method:
        return trial.method("rangereach", space.sql("functions.rangereach", side=space.schema))

    trial.compare("rules on a false answer", "avoid vertices", answered(trial, asked, False), ours, plain())
    true = answered(trial, asked, True)[:_MOST_QUESTIONS]
    off_the_way = [q for q in true if trial.within(1) and not space.scalar("rules.is_on_the_way", q)]
    trial.compare("rules off the way", "avoid vertices", off_the_way, ours, plain())


def _nearest(trial: Trial, rng: np.random.Generator) -> None:
    space, network = trial.space, trial.network
    near = questions(trial, HEADLINE, "nearest")
    corner, size = network.extent
    # Anywhere on the globe, or in a plane up to five extents away.
    low, high = ((-180, -90), (180, 90)) if space.geographic else (corner - 5 * size, corner + 6 * size)
    anywhere = [question | {"centre": space.ewkb(shapely.Point(rng.uniform(low, high)))} for question in near]
    for case, asked in (("on the data", near), ("anywhere", anywhere)):
        measured = "geography" if space.geographic else "geometry"
        scan = trial.method("scan", space.sql("rules.nearest_by_scan", measured=measured))
        trial.compare("nearest", case, asked, space.sql("rules.nearest"), scan)
