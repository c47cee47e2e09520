"""The independent answer under rules: Dijkstra's algorithm over plain Python data, and the comparison."""

import heapq
from collections import defaultdict

import shapely
from psycopg.types.json import Jsonb

from tests.sql.store import as_hex

TYPES = {
    "direction": "text",
    "region": "geometry",
    "relation": "text",
    "matching": "jsonb",
    "types": "text[]",
    "max_hops": "integer",
    "weight": "text",
    "max_cost": "float8",
    "avoid_vertices": "bigint[]",
    "avoid_edges": "bigint[]",
    "avoid": "jsonb",
    "max_count": "bigint",
}
ADAPTERS = {"geometry": as_hex, "jsonb": Jsonb}
LOW_LIMITS = {
    "unpruned_hops": [1, 2], "avoided": [1, 16], "few_hops": [2, 8, 8], "unaided_rows": [1, 2],
    "round": [1, 2], "crowd": [1, 2, 4],
}  # fmt: skip


def lower_limits(store, rng):
    """Replace each threshold of sql/routines/trace/00_limits.sql, so that a small graph crosses it."""
    names = """SELECT substr(proname, 14) FROM pg_proc
               WHERE pronamespace = current_schema()::regnamespace AND proname ~ '^_trace_limit_'"""
    for name in sorted(store.column(names)):
        store.run(
            f"""CREATE OR REPLACE FUNCTION _trace_limit_{name}() RETURNS integer
                LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT {rng.choice(LOW_LIMITS[name])}'"""
        )


def call(function, start, **rules):
    """The statement that calls a function with these rules, followed by its parameters."""
    named = "".join(f", {name} => %s::{TYPES[name]}" for name in rules)
    values = (
        None if value is None else ADAPTERS.get(TYPES[name], lambda same: same)(value)
        for name, value in rules.items()
    )
    return f"SELECT * FROM {function}(%s::bigint{named})", start, *values


def trace(store, start, **rules):
    return store.run(*call("trace", start, **rules)).fetchall()


def traced(store, start, **rules):
    return [row[0] for row in trace(store, start, **rules)]


def where(store, start, region=None, **rules):
    return store.one(*call("rangereach_where", start, region=region, **rules))


def contains(props, wanted):
    return wanted is not None and wanted.items() <= props.items()


class Network:
    """A copy of the stored graph."""

    def __init__(self, store):
        rows = store.run("SELECT v.id, ST_AsBinary(v.geom), v.props FROM vertices v").fetchall()
        self.locations = {vertex: shapely.from_wkb(wkb) for vertex, wkb, _ in rows}
        self.props = {vertex: props for vertex, _, props in rows}
        self.edges = store.run("SELECT e.source, e.target, e.type, e.props FROM edges e").fetchall()

    def steps(self, rules):
        """For each vertex, the steps that it allows: (vertex entered, the edge's weight, the vertex's)."""
        steps, weight, avoid = defaultdict(list), rules.get("weight"), rules.get("avoid")
        for source, target, kind, props in self.edges:
            if kind not in rules.get("types", [kind]) or contains(props, avoid):
                continue
            if [source, target] in rules.get("avoid_edges", []):
                continue
            ways = {"out": [(source, target)], "in": [(target, source)]}
            for near, far in ways.get(rules.get("direction", "out"), ways["out"] + ways["in"]):
                if far in rules.get("avoid_vertices", []) or contains(self.props[far], avoid):
                    continue
                weights = [float(has.get(weight) or 0) for has in (props, self.props[far])]
                steps[near].append((far, *(weights if weight else (1, 0))))
        return steps

    def distances(self, start, rules):
        """The least cost, or without a weight the fewest hops, of each vertex within the limit."""
        steps, limit = self.steps(rules), rules.get("max_cost", rules.get("max_hops", float("inf")))
        settled, heap = {}, [(0, start)]
        while heap:
            distance, vertex = heapq.heappop(heap)
            if vertex not in settled and distance <= limit:
                settled[vertex] = distance
                for far, crossing, entering in steps[vertex]:
                    heapq.heappush(heap, (distance + crossing + entering, far))
        return settled

    def is_reported(self, vertex, rules):
        region, geom = rules.get("region"), self.locations[vertex]
        if region is not None and not (geom and getattr(region, rules.get("relation", "covers"))(geom)):
            return False
        return contains(self.props[vertex], rules.get("matching", {}))

    def lacks_weight(self, start, rules):
        """Whether the walk takes a step, yet meets the weight nowhere."""
        weight = rules["weight"]
        marked = Network.__new__(Network)
        marked.props = {v: props | {"has": props.get(weight) is not None} for v, props in self.props.items()}
        marked.edges = [(*e, props | {"has": props.get(weight) is not None}) for *e, props in self.edges]
        unlimited = {name: value for name, value in rules.items() if name != "max_cost"} | {"weight": "has"}
        steps = marked.steps(unlimited)
        met = [a or b for vertex in marked.distances(start, unlimited) for _, a, b in steps[vertex]]
        return bool(met) and not any(met) and not marked.props[start]["has"]

    def assert_agrees(self, store, start, max_count=None, **rules):
        distances, steps = self.distances(start, rules), self.steps(rules)
        expected = {v: distance for v, distance in distances.items() if self.is_reported(v, rules)}
        measure = 3 if "weight" in rules else 2
        asked = (start, rules, max_count)

        rows = trace(store, start, max_count=max_count, **rules)
        hops = {row[0]: row[2] for row in rows}
        assert len(hops) == len(rows), asked
        assert [row[measure] for row in rows] == sorted(expected.values())[:max_count], asked
        for row in rows:
            vertex, parent, *_ = row
            assert row[measure] == expected[vertex], asked
            assert (row[3] is None) == ("weight" not in rules), asked
            if vertex == start:
                assert row[1:3] == (None, 0), asked
                continue
            arrivals = [distances[parent] + a + b for far, a, b in steps[parent] if far == vertex]
            assert row[measure] in arrivals, asked
            assert parent not in hops or hops[vertex] == hops[parent] + 1, asked
        assert where(store, start, **rules) == bool(expected), asked
