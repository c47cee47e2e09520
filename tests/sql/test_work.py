"""Guards on speed that do not depend on a clock: components visited, index entries read and plans."""

import itertools
import random
import re
from collections import Counter

import pytest
import shapely

from georeach_pg import building
from georeach_pg.generators import generate
from tests.sql.store import as_hex
from tests.sql.test_regions import QUERIES

SIZE = 8000


def load(store, shape, size=SIZE):
    graph = generate(shape, size)
    points = {vertex: None if x != x else (x, y) for vertex, (x, y) in enumerate(graph.points.tolist())}
    edges = list(zip(graph.source.tolist(), graph.target.tolist(), strict=True))
    store.load(points, edges)
    return [point for point in points.values() if point], edges


def reads_per_query(store, starts, points):
    rng = random.Random(0)
    asked = [(rng.choice(starts), *rng.choice(points)) for _ in range(200)]
    columns = list(map(list, zip(*asked, strict=True)))
    questions = "FROM unnest(%s::bigint[], %s::float8[], %s::float8[]) q (v, x, y)"
    box = "x - 0.01, y - 0.01, x + 0.01, y + 0.01"
    return store.rows_read(f"SELECT rangereach(v, {box}) {questions}", *columns) / len(asked)


@pytest.mark.parametrize(
    ("shape", "most"),
    {
        "geosocial": 8,
        "hub": 12,
        "river": 20,
        "citation": 40,
        "braided": 20,
        "streets": 8,
        "timetable": 12,
    }.items(),
)
def test_a_query_reads_a_handful_of_index_entries(store, shape, most):
    points, edges = load(store, shape)
    assert reads_per_query(store, [source for source, _ in edges], points) < most
    status = store.status()
    assert status.index_bytes < 1.5 * status.graph_bytes
    assert store.check() == []


def test_a_supply_tree_is_asked_as_cheaply_from_high_up_and_by_a_reader(store):
    points, _ = load(store, "feeder")
    high = store.column("SELECT id FROM _nodes ORDER BY level DESC LIMIT 50")
    reads = reads_per_query(store, high, points)
    assert reads < 20
    # A reader's plans have the policies of the index in them, which must not cost them a B-tree.
    store.run(f"CREATE ROLE {store.schema}; SELECT grant_read('{store.schema}'); SET ROLE {store.schema}")
    assert reads_per_query(store, high, points) < reads + 1


def scans(store, sql, *params):
    """How often a statement descends each of the graph's B-trees, if at all. It is rolled back."""
    count = """SELECT relname, pg_stat_get_xact_numscans(oid) FROM pg_class
               WHERE relnamespace = current_schema()::regnamespace AND relkind = 'i'"""
    with store.connection.transaction(force_rollback=True):
        before = Counter(dict(store.run(count).fetchall()))
        store.run(sql, *params)
        return Counter(dict(store.run(count).fetchall())) - before


@pytest.mark.parametrize(("shape", "nodes"), {"river": 2, "hub": 3.5}.items())
def test_a_walk_without_forks_reads_no_edge_and_goes_straight_from_set_to_set(store, shape, nodes):
    _, edges = load(store, shape)
    starts = [source for source, _ in edges[::40]]
    for region in ("-100, 40, -99.99, 40.01", "region(-100, 40, -99.99, 40.01)"):
        made = scans(store, f"SELECT rangereach(v, {region}) FROM unnest(%s::bigint[]) v", starts)
        assert made["edges_pkey"] == 0
        assert made["vertices_pkey"] < len(starts) / 2
        assert 0 < made["_nodes_pkey"] < nodes * len(starts)


def test_packed_sets_go_on_answering_away_from_a_write(store):
    points, edges = load(store, "timetable")
    starts = [source for source, _ in edges]
    before = reads_per_query(store, starts, points)
    store.add({-1: (0, 0)}, [(max(starts), -1)])
    assert store.reach(max(starts), (0, 0, 0, 0))
    assert reads_per_query(store, starts, points) < 2 * before


def test_a_region_is_tested_against_the_sites_once_however_many_packed_sets_are_met(store):
    load(store, "timetable")
    store.run("UPDATE _nodes SET packed_set = NULL WHERE level > (SELECT max(level) - 8 FROM _nodes)")
    start = store.one("SELECT id FROM _nodes ORDER BY level DESC LIMIT 1")
    question = f"SELECT rangereach({start}, ST_Buffer('LINESTRING(-125 25, -65 50)'::geometry, 1e-6))"
    assert store.one(question) is False
    assert calls(store, "_packed_verdict", question) > 3
    assert (
        store.rows_read(question)
        < 2 * store.one("SELECT count(*) FROM _entries WHERE set_id = _sites()") + 200
    )


CORRIDOR = "ST_Buffer(ST_MakeLine(ST_Point(0.5, 0), ST_Point(100, 99.5)), 0.01)"
RING = "ST_Difference(ST_Buffer(ST_Point(50, 50), 49.6, 64), ST_Buffer(ST_Point(50, 50), 49.599, 64))"
PARTS = "ST_Collect(ST_Buffer(ST_Point(0.5, 0.5), 0.2), ST_Buffer(ST_Point(98.5, 98.5), 0.2))"


@pytest.fixture
def lattice(store):
    """Vertex -1 points at 100 x 100 points, one unit apart."""
    store.install(0)
    points = {100 * x + y: (x, y) for x in range(100) for y in range(100)}
    store.load({-1: None} | points, [(-1, vertex) for vertex in points])
    return store


def test_an_awkward_region_costs_what_lies_near_it(lattice):
    for region in (CORRIDOR, RING, PARTS):
        expected = lattice.column(f"SELECT id FROM vertices WHERE ST_Covers({region}, geom)")
        assert lattice.one(f"SELECT rangereach(-1, {region})") == bool(expected)
        assert lattice.rows_read(f"SELECT rangereach(-1, {region})") < 700
        assert lattice.rows_read(f"SELECT rangereach_intersects(-1, {region})") < 700
        assert lattice.rows_read(f"SELECT rangereach_sources({region})") < 3000


def test_one_huge_polygon_slows_no_query_elsewhere(lattice):
    near = "SELECT rangereach_near(-1, ST_Point(90.5, 90.5), 0.1)"
    before = lattice.rows_read(near)
    lattice.add({-2: shapely.box(-90, -90, 20, 20)}, [(-1, -2)])
    for _ in ("maintained", "rebuilt"):
        assert lattice.rows_read(near) <= before + 3
        assert lattice.one("SELECT rangereach_near(-1, ST_Point(-50, -50), 0.1)")
        lattice.build()


def test_the_sources_of_a_small_region_are_found_without_a_scan(lattice):
    sources = "SELECT rangereach_sources(region(10, 10, 11, 11))"
    assert sorted(lattice.column(sources)) == [-1, 1010, 1011, 1110, 1111]
    assert lattice.rows_read(sources) < 30


def test_the_sources_of_a_ring_read_long_lines_once(store):
    store.install(0)
    corners = itertools.product(range(0, 100, 4), repeat=2)
    store.load({i: shapely.LineString([(x, y), (x + 12, y + 1)]) for i, (x, y) in enumerate(corners)}, [])
    store.set_limits(uncovered_rows=0)
    assert store.rows_read(f"SELECT rangereach_sources({RING})") < 3 * 25 * 25


def test_a_statement_on_a_path_reads_in_proportion_to_the_path(store):
    store.load({v: (v / 100, 1) for v in range(1001)}, list(itertools.pairwise(range(1, 1001))))
    insert = "INSERT INTO edges SELECT i, 0 FROM generate_series(1001 - %s, 1000) i"
    delete = "DELETE FROM edges WHERE source %% (1000 / %s) = 0"
    for statement in (insert, delete):
        assert store.rows_read(statement, 250) < 60 * 1000


def test_a_statement_of_edges_into_one_vertex_reads_each_a_few_times(store):
    store.load(dict.fromkeys(range(2001)), list(itertools.pairwise(range(1, 2001))))
    assert store.rows_read("INSERT INTO edges SELECT generate_series(1, 1000), 0") < 60 * 1000


def test_a_statement_cuts_all_its_sets_at_once(store):
    load(store, "river")
    assert calls(store, "_cut_sets", "DELETE FROM edges WHERE source % 10 = 0") == 1


def test_a_delete_in_a_river_leaves_the_labels_upstream_alone(store):
    _, edges = load(store, "river")
    delete = "DELETE FROM edges WHERE source = %s AND target = %s"
    assert sum(scans(store, delete, *edge)["_queue_order"] for edge in edges[4000::200]) == 0


def test_many_deletes_in_a_cycle_search_it_once_without_a_lookup_for_each_edge(store):
    _, edges = load(store, "streets")
    made = scans(store, "DELETE FROM edges WHERE hashint8(source * 7 + target) % 100 = 0")
    assert 0 < made["_nodes_pkey"] < len(edges)


def test_a_graph_grown_row_by_row_rewrites_little_of_its_index(store):
    rng = random.Random(0)
    store.add({v: (rng.random(), rng.random()) if v % 2 else None for v in range(600)})
    with store.connection.transaction():  # nothing is pruned meanwhile, so every version counts
        for user in range(2, 600, 2):
            for edge in [
                (user, user + 1),
                (user, rng.randrange(0, user, 2)),
                (rng.randrange(0, user, 2), user),
            ]:
                store.run("INSERT INTO edges VALUES (%s, %s) ON CONFLICT DO NOTHING", *edge)
    status = store.status()
    assert status.index_bytes < 3 * status.graph_bytes


def test_the_functions_that_are_written_to_be_inlined_are(example):
    """One that is not would be parsed and planned again in every transaction."""
    with example.connection.transaction(force_rollback=True):
        for tracking in ("none", "all"):  # the first round makes the plans
            example.run(f"SET LOCAL track_functions = '{tracking}'")
            for query in [*QUERIES, "rangereach({}, ST_Buffer(ST_Point(2, 2), 0.9))"]:
                example.run(f"SELECT {query.format(1)}")
            example.run("INSERT INTO edges VALUES (4, 1); DELETE FROM edges WHERE source = 4")
            example.run("UPDATE vertices SET geom = ST_Translate(geom, 1, 1) WHERE id = 6")
        called = example.column(
            """SELECT p.proname FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
               WHERE p.pronamespace = current_schema()::regnamespace AND l.lanname = 'sql'
                 AND pg_stat_get_xact_function_calls(p.oid) > 0"""
        )
    assert called == []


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
    store.run("UPDATE _indexes SET short_walks = false")
    assert store.visits(0, (4, 4, 6, 6)) == 51
    assert calls(store, "_grid_verdict", "SELECT rangereach(0, 4, 4, 6, 6)") == 0
    assert calls(store, "_with_cells", "SELECT rangereach(0, 4, 4, 6, 6)") == 1
    assert calls(store, "_grid_verdict", "SELECT rangereach(0, 4, -1, 6, 1)") > 0


def test_the_cells_beside_a_corridor_are_sifted_without_calling_a_function(store):
    load(store, "citation")
    store.set_limits(uncovered_rows=0)
    store.run("UPDATE _indexes SET short_walks = false")
    corridor = "ST_Buffer('LINESTRING(-120 27, -70 47)'::geometry, 1e-7)"
    start = store.one("SELECT id FROM _nodes ORDER BY cardinality(reach_grid) DESC NULLS LAST LIMIT 1")
    question = f"SELECT rangereach({start}, {corridor})"
    assert store.one(question) is False
    assert calls(store, "_blocks_touched", question) == 1
    assert calls(store, "_box_verdict", question) <= 2 + store.one("SELECT _limit_uncovered_cells()")


def test_a_label_settles_a_long_run_that_was_added_below_a_chain(store):
    places = dict.fromkeys(range(400)) | {0: (0, 0), 399: (5, 5)}
    store.load(places, list(itertools.pairwise(range(40))), max_reach_grids=500)
    store.add(edges=list(itertools.pairwise(range(39, 400))))
    assert store.reach(1, (4, 4, 6, 6))
    assert store.rows_read("SELECT rangereach(1, 4, 4, 6, 6)") < 30


def test_a_build_labels_vertices_that_share_their_one_child_together(store):
    store.run("SELECT begin_bulk()")
    store.add({v: (v % 7, v % 5) for v in range(4002)}, [(v, v % 2) for v in range(2, 4002)])
    lookups = "SELECT pg_stat_get_xact_numscans(@graph@._relation('_nodes_pkey'))"

    def build(graph):
        before = graph.scalar(lookups)
        building.build(graph)
        return graph.scalar(lookups) - before

    assert 0 < store.call(build) < 100
    assert store.check() == []
    assert [store.reach(vertex, (1, 1, 1, 1)) for vertex in (2, 3)] == [False, True]


def test_a_build_looks_up_neither_the_edges_nor_the_locations_of_a_large_cycle(store):
    load(store, "streets")
    lookups = """SELECT pg_stat_get_xact_numscans(@graph@._relation('edges_pkey'))
                      + pg_stat_get_xact_numscans(@graph@._relation('vertices_pkey'))"""

    def build(graph):
        before = graph.scalar(lookups)
        building.build(graph)
        return graph.scalar(lookups) - before

    assert 0 < store.call(build) < SIZE / 4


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


def test_a_trace_does_not_list_the_matches_of_a_set(store):
    store.load({vertex: (vertex / 100, 0) for vertex in range(2000)}, [(0, to) for to in range(1, 2000)])
    assert store.rows_read("SELECT rangereach_explain(0, region(1, -1, 30, 1))") < 100


def test_the_fringe_of_a_set_does_not_copy_it(store):
    places = {vertex: (vertex / 100, 0) for vertex in range(100, 1100)}
    fringe = itertools.product(range(1, 11), [0, *range(100, 170)])
    store.load(dict.fromkeys(range(11)) | places, [*((0, place) for place in places), *fringe])
    assert store.status().exact_sets == 11
    assert store.one("SELECT count(*) FROM _entries") == 1001 + 10 * 72


@pytest.mark.parametrize("shape", ["geosocial", "feeder"])
def test_the_walk_is_planned_small_even_around_a_giant_cycle_or_many_exits(store, shape):
    """PostgreSQL clears a hash table of the estimated size whenever a recursive query starts."""
    load(store, shape)
    store.run("SET enable_seqscan = off")
    store.run("SET plan_cache_mode = force_generic_plan")
    for kind in ("quick", "box", "region", "vertex"):
        store.run(f"DEALLOCATE ALL; PREPARE walk (_query) AS SELECT * FROM _walk(0, $1, '{kind}', true)")
        plan = store.column("EXPLAIN EXECUTE walk (NULL)")
        (estimate,) = re.findall(r"Recursive Union .* rows=(\d+)", "\n".join(plan))
        assert int(estimate) < 2000, kind
