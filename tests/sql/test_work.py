"""Guards on speed that do not depend on a clock: components visited, index entries read and plans."""

import itertools
import random
import re

import pytest

from georeach_pg import building
from georeach_pg.generators import generate
from tests.sql.store import as_hex

SIZE = 8000


def load(store, shape):
    graph = generate(shape, SIZE)
    points = {vertex: None if x != x else (x, y) for vertex, (x, y) in enumerate(graph.points.tolist())}
    edges = list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    store.load(points, edges)
    return [point for point in points.values() if point], edges


@pytest.mark.parametrize(("shape", "most"), [("geosocial", 8), ("hub", 12), ("river", 40), ("citation", 40)])
def test_a_query_reads_a_handful_of_index_entries(store, shape, most):
    points, edges = load(store, shape)
    rng = random.Random(0)
    asked = [(rng.choice(edges)[0], *rng.choice(points)) for _ in range(200)]
    columns = list(map(list, zip(*asked, strict=True)))
    questions = "FROM unnest(%s::bigint[], %s::float8[], %s::float8[]) q (v, x, y)"
    box = "x - 0.01, y - 0.01, x + 0.01, y + 0.01"
    assert store.rows_read(f"SELECT rangereach(v, {box}) {questions}", *columns) < most * len(asked)
    status = store.status()
    assert status.index_bytes < 1.5 * status.graph_bytes


def calls(store, function, sql):
    """How often a statement calls one of the graph's PL/pgSQL functions."""
    count = "SELECT coalesce(pg_stat_get_xact_function_calls(%s::regproc), 0)"
    with store.connection.transaction(force_rollback=True):
        store.run("SET LOCAL track_functions = pl")
        before = store.one(count, function)
        store.run(sql)
        return store.one(count, function) - before


def test_a_walk_rules_out_cells_without_calling_a_function(store):
    """Vertex 0 is a true B-vertex, and the RMBR of each of its 50 children surrounds the window."""
    corners = {100: (0, 0), 101: (9, 9), 102: (5, 0), 103: (0, 5)}
    edges = [*((0, child) for child in range(1, 51)), *itertools.product(range(1, 51), corners)]
    store.load(dict.fromkeys(range(51)) | corners, edges)
    store.run("UPDATE _nodes SET rmbr = NULL, reach_grid = NULL WHERE id = 0")
    assert store.visits(0, (4, 4, 6, 6)) == 51
    assert calls(store, "_grid_verdict", "SELECT rangereach(0, 4, 4, 6, 6)") == 0
    assert calls(store, "_window_cells", "SELECT rangereach(0, 4, 4, 6, 6)") == 1
    assert calls(store, "_grid_verdict", "SELECT rangereach(0, 4, -1, 6, 1)") > 0


def test_a_label_settles_a_long_run_that_was_added_below_a_chain(store):
    places = dict.fromkeys(range(400)) | {0: (0, 0), 399: (5, 5)}
    store.load(places, list(itertools.pairwise(range(40))), max_reach_grids=500)
    store.add(edges=list(itertools.pairwise(range(39, 400))))
    assert store.reach(1, (4, 4, 6, 6))
    assert store.rows_read("SELECT rangereach(1, 4, 4, 6, 6)") < 30


def test_a_build_labels_vertices_that_share_their_one_child_together(store):
    store.run("SELECT begin_bulk()")
    store.add({v: (v % 7, v % 5) for v in range(4002)}, [(v, v % 2) for v in range(2, 4002)])
    lookups = "SELECT pg_stat_get_xact_numscans(@graph@._relation('edges_pkey'))"

    def build(graph):
        before = graph.scalar(lookups)
        building.build(graph)
        return graph.scalar(lookups) - before

    assert 0 < store.call(build) < 100
    assert store.check() == []
    assert [store.reach(vertex, (1, 1, 1, 1)) for vertex in (2, 3)] == [False, True]


def test_edits_of_the_giant_cycle_read_a_small_part_of_it(store):
    _, edges = load(store, "geosocial")
    members = set(store.column("SELECT id FROM _nodes WHERE component IS NOT NULL"))
    inside = [edge for edge in edges if set(edge) <= members]
    assert len(members) > 1500

    check_in = f"""WITH venue AS (INSERT INTO vertices (id, geom) VALUES ({SIZE}, %s) RETURNING id)
                   INSERT INTO edges SELECT %s, id FROM venue"""
    assert store.rows_read(check_in, as_hex((-100, 40)), min(members)) < 100
    delete = "DELETE FROM edges WHERE source = %s AND target = %s"
    reads = sorted(store.rows_read(delete, *edge) for edge in random.Random(0).sample(inside, 21))
    assert reads[10] < len(inside) / 3


def test_a_trace_does_not_list_the_matches_of_an_exact_set(store):
    store.load({vertex: (vertex / 100, 0) for vertex in range(2000)}, [(0, to) for to in range(1, 2000)])
    assert store.rows_read("SELECT rangereach_explain(0, region(1, -1, 30, 1))") < 100


def test_the_fringe_of_a_set_does_not_copy_it(store):
    places = {vertex: (vertex / 100, 0) for vertex in range(100, 1100)}
    fringe = itertools.product(range(1, 11), [0, *range(100, 170)])
    store.load(dict.fromkeys(range(11)) | places, [*((0, place) for place in places), *fringe])
    assert store.status().exact_sets == 11
    assert store.one("SELECT count(*) FROM _places") == 1001 + 10 * 72


def test_the_walk_is_planned_small_even_around_a_giant_cycle(store):
    """PostgreSQL clears a hash table of the estimated size whenever a recursive query starts."""
    load(store, "geosocial")
    store.run("SET enable_seqscan = off")
    plan = store.column("EXPLAIN SELECT * FROM _walk(0, _region_query(region(0, 0, 1, 1), 'covers'), true)")
    (estimate,) = re.findall(r"Recursive Union .* rows=(\d+)", "\n".join(plan))
    assert int(estimate) < 2000
