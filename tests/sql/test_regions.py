"""What an answer means: closed regions, exact in double precision, and clear errors."""

import math

import psycopg
import pytest
import shapely

from tests.sql.store import as_hex, refused

CONFIGURATIONS = [{}, {"preset": "GeoRMBR"}, {"preset": "GeoMT0"}]
QUERIES = [
    "rangereach({}, region(0, 0, 4, 4))",
    "rangereach({}, 0, 0, 4, 4)",
    "rangereach({}, 170, 0, 4, 4)",
    "rangereach_intersects({}, region(0, 0, 4, 4))",
    "rangereach_near({}, ST_Point(1, 1), 1e6)",
    "rangereach_vertices({}, region(0, 0, 4, 4))",
    "rangereach_path({}, region(0, 0, 4, 4))",
    "rangereach_explain({}, region(0, 0, 4, 4))",
    "reaches({}, 1)",
    "reaches(1, {})",
]


def covers(store, vertex, wkt):
    return store.one("SELECT rangereach(%s, %s::geometry)", vertex, wkt)


def test_a_region_is_closed_and_may_have_no_area(store):
    store.add({1: None, 2: (1, 1)}, [(1, 2)])
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        for vertex in (1, 2):
            for box in [(1, 1, 1, 1), (0, 1, 2, 1), (1, 0, 1, 2), (0, 0, 1, 1), (1, 1, math.inf, math.inf)]:
                assert store.reach(vertex, box)
            assert store.one("SELECT rangereach(%s, ST_MakeEnvelope(1, 1, 1, 1))", vertex)
            assert store.one("SELECT rangereach_intersects(%s, ST_MakeEnvelope(1, 1, 1, 1))", vertex)
            assert covers(store, vertex, "POLYGON((0 0, 2 2, 0 2, 0 0))")
            assert not store.reach(vertex, (0, 0, 1, math.nextafter(1, 0)))


def test_ten_centimetres_count_although_float4_cannot_see_them(store):
    store.install(32629)
    store.add({1: None, 2: (500000.01, 5000000.2)}, [(1, 2)])
    assert store.one(
        "SELECT geom @ ST_MakeEnvelope(499000, 4999000, 501000, 5000000.1) FROM vertices WHERE id = 2"
    )
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        assert not store.reach(1, (499000, 4999000, 501000, 5000000.1))
        assert store.reach(1, (499000, 4999000, 501000, 5000000.2))


def test_a_polygon_is_never_replaced_by_its_envelope(store):
    store.add({1: None, 2: (5, 5)}, [(1, 2)])
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        assert not covers(store, 1, "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (4 4, 6 4, 6 6, 4 6, 4 4))")
        assert covers(store, 1, "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (5 5, 6 5, 6 6, 5 6, 5 5))")
        assert not covers(store, 1, "POLYGON((0 0, 9 0, 0 9, 0 0))")
        assert not covers(store, 1, "MULTIPOLYGON(((0 0, 1 0, 1 1, 0 0)), ((8 8, 9 8, 9 9, 8 8)))")
        assert covers(store, 1, "GEOMETRYCOLLECTION(POLYGON((0 0, 1 0, 1 1, 0 0)), POINT(5 5))")


def test_a_cell_inside_the_region_does_not_prove_a_line_inside(store):
    store.add({1: None, 2: shapely.LineString([(0.5, 0.5), (3.5, 0.5)])}, [(1, 2)])
    store.build(preset="GeoMT0", grid=4, extent=(0, 0, 4, 4))
    assert not store.reach(1, (-1, -1, 2.5, 2.5))
    assert store.one("SELECT rangereach_intersects(1, region(-1, -1, 2.5, 2.5))")
    assert store.reach(1, (0.5, 0.5, 3.5, 0.5))


def test_west_above_east_crosses_the_antimeridian(store):
    across = shapely.MultiPoint([(175, 0), (-175, 0)])
    store.add({1: (175, 0), 2: (-175, 0), 3: (0, 0), 4: None, 5: across}, [(4, 5)])
    expected = [True, True, False, True, True]
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        assert [store.reach(vertex, (170, -10, -170, 10)) for vertex in range(1, 6)] == expected
        assert (
            store.column("SELECT rangereach(id, region(170, -10, -170, 10)) FROM vertices ORDER BY id")
            == expected
        )


def test_west_above_east_is_an_error_in_a_projected_graph(store):
    store.install(3857)
    store.add({1: (175, 0)})
    with refused("GR002", "west greater than east"):
        store.reach(1, (170, -10, -170, 10))


def test_senseless_regions_are_errors(example):
    with refused("GR002", "south above north"):
        example.reach(1, (0, 2, 1, 1))
    for side in range(4):
        box = [math.nan if i == side else i for i in range(4)]
        with refused("GR002", "NaN"):
            example.reach(1, box)
        with refused("GR002", "not a valid geometry"):
            example.one("SELECT rangereach(1, ST_MakeEnvelope(%s, %s, %s, %s))", *map(float, box))
    with refused("GR002", "Self-intersection"):
        covers(example, 1, "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))")
    with refused("GR002", "not a point"):
        example.one("SELECT rangereach_near(1, region(0, 0, 1, 1), 5)")
    with refused("GR002", "out of range"):
        example.one("SELECT rangereach_near(1, ST_Point(45, 120), 5)")
    for distance in (-1.0, math.nan):
        with refused("GR005", "distance"):
            example.one("SELECT rangereach_near(1, ST_Point(1, 1), %s)", distance)
    with refused("GR005", "limit"):
        example.one("SELECT rangereach_vertices(1, region(0, 0, 1, 1), -1)")


def test_srid_0_is_the_graphs_and_another_is_an_error_that_names_both(example):
    assert covers(example, 1, "POLYGON((0 0, 9 0, 0 9, 0 0))")
    for call in ("rangereach(1, {})", "rangereach_sources({})", "rangereach_near(1, {}, 5)"):
        with refused("GR003", "3857.*4326"):
            example.one(f"SELECT {call.format('ST_SetSRID(ST_Point(1, 1), 3857)')}")


def test_an_unknown_vertex_is_an_error_and_null_gives_null(example):
    for query in QUERIES:
        with refused("GR001", "no vertex with id 99"):
            example.run(f"SELECT {query.format(99)}")
        assert example.column(f"SELECT {query.format('NULL')}") in ([None], [])
    with refused("GR001", "no vertex with key 'z''s'"):
        example.one("SELECT vid('z''s')")
    assert example.one("SELECT rangereach(1, NULL)") is None
    assert example.one("SELECT rangereach(1, 0, 0, NULL, 4)") is None


def test_an_empty_region_gives_false_and_an_empty_location_is_none(example):
    assert not covers(example, 1, "POLYGON EMPTY")
    assert not example.one("SELECT rangereach_near(1, 'POINT EMPTY', 1e9)")
    with refused("GR001"):
        covers(example, 99, "POLYGON EMPTY")
    example.run("UPDATE vertices SET geom = 'POINT EMPTY'")
    assert not example.reach(1, (-math.inf, -math.inf, math.inf, math.inf))
    assert example.check() == []


def test_queries_write_nothing_and_need_no_search_path(example):
    session = "SELECT array_agg(name || setting ORDER BY name) FROM pg_settings WHERE source = 'session'"
    qualified = [
        f"SELECT {example.schema}.{query.format(1)}".replace("region(", f"{example.schema}.region(").replace(
            "ST_", "public.ST_"
        )
        for query in [*QUERIES, "rangereach_sources(region(0, 0, 4, 4))"]
    ]
    expected = [example.run(query).fetchall() for query in qualified]
    with example.connect() as reader, reader.transaction():
        reader.execute("SET search_path = ''; SET transaction_read_only = on")
        before = reader.execute(session).fetchall()
        assert [reader.execute(query).fetchall() for query in qualified] == expected
        assert reader.execute(session).fetchall() == before
        assert reader.execute("SELECT pg_current_xact_id_if_assigned(), pg_my_temp_schema()").fetchone() == (
            None,
            0,
        )


def test_no_query_is_compiled_however_costly_it_looks(example):
    plans = []
    example.connection.add_notice_handler(lambda notice: plans.append(notice.message_primary))
    example.build(max_reach_grids=0, max_rmbr=0)
    example.run("""LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
                   SET auto_explain.log_level = notice;
                   SET auto_explain.log_nested_statements = on; SET jit_above_cost = 0""")
    for query in QUERIES:
        example.run(f"SELECT {query.format(1)}")
    walks = [plan for plan in plans if "Recursive Union" in plan]
    assert walks
    assert not any("JIT" in plan for plan in walks)


@pytest.mark.parametrize(
    ("place", "centre", "metres"),
    [
        ((179.999, 0), (-179.999, 0), 222.64),
        ((0, 89.999), (180, 89.999), 223.39),
        ((123, -89.99), (0, -90), 1116.94),
    ],
)
def test_near_is_geodesic_at_the_poles_and_the_antimeridian(store, place, centre, metres):
    store.add({1: None, 2: place, 3: (5, 5)}, [(1, 2), (1, 3)])
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        for slack, expected in ((0.01, True), (-0.01, False)):
            assert store.one("SELECT rangereach_near(1, %s, %s)", as_hex(centre), metres + slack) is expected


def test_near_takes_a_long_edge_to_be_straight_as_the_other_questions_do(store):
    line, wide = shapely.LineString([(-123, 49), (-95, 49)]), shapely.box(-170, -80, 170, 80)
    store.add({1: shapely.box(-109, 37, -102, 41), 2: line, 3: wide})
    for vertex, centre, metres, expected in [
        (1, (-105.5, 37.01), 0, True),
        (2, (-109, 48.99), 1113, True),
        (2, (-109, 48.99), 1111, False),
        (2, (-109, 49.85), 50_000, False),  # where the great circle passes
        (3, (0, 0), 0, True),
        (3, (180, 0), 1_100_000, False),
        (3, (180, 0), 1_120_000, True),
    ]:
        assert store.one("SELECT rangereach_near(%s, %s, %s)", vertex, as_hex(centre), metres) is expected


def test_minute_shapes_and_every_type_of_region_get_an_answer(store):
    store.add({1: None, 2: shapely.LineString([(0, 0), (5e-324, 5e-324)]), 3: (5e-324, -5e-324)}, [(1, 2)])
    for parameters in CONFIGURATIONS:
        store.build(**parameters)
        for wkt in [
            "POLYGON((-1 -1, 5 -1, -1 5, -1 -1))",
            "POLYGON((0 0, 30 0, 0 30, 0 0))",
            "POLYHEDRALSURFACE(((0 0, 30 0, 0 30, 0 0)))",
            "TIN(((0 0, 30 0, 0 30, 0 0)), ((30 0, 30 30, 0 30, 30 0)))",
            "TRIANGLE((-1 -1, 5 -1, -1 5, -1 -1))",
            "CURVEPOLYGON(CIRCULARSTRING(-1 0, 1 0, -1 0))",
            "GEOMETRYCOLLECTION(TRIANGLE((-1 -1, 5 -1, -1 5, -1 -1)), POINT EMPTY)",
            "GEOMETRYCOLLECTION(POLYGON((-1 -1, 5 -1, -1 5, -1 -1)), MULTIPOINT(EMPTY, (-8 -8)))",
            "MULTIPOLYGON(EMPTY, ((-1 -1, 5 -1, -1 5, -1 -1)))",
        ]:
            assert covers(store, 1, wkt), wkt
            assert store.one("SELECT rangereach_intersects(1, %s)", wkt), wkt
            assert not store.one("SELECT rangereach(1, ST_Translate(%s::geometry, 9, 9))", wkt), wkt
        assert store.one("SELECT rangereach_near(1, ST_Point(5e-324, 0), 1)")
        assert store.reach(3, (0, -1e-323, 1e-323, 0))


def test_an_empty_member_of_a_multipoint_is_no_point(store):
    store.run("INSERT INTO vertices (id, geom) VALUES (1, 'MULTIPOINT(EMPTY, (38.25 35))')")
    corridor = "ST_Buffer('LINESTRING(0 0, 40 37)'::geometry, 0.5)"
    assert store.one(f"SELECT rangereach(1, {corridor}) AND rangereach_intersects(1, {corridor})")
    assert store.column(f"SELECT rangereach_sources({corridor})") == [1]
    assert not store.one("SELECT rangereach_intersects(1, ST_Buffer('POINT(0 0)'::geometry, 1))")
    assert store.one("SELECT rangereach_near(1, 'POINT(38.25 35)', 1)")
    assert store.one("SELECT nearest('POINT(38.25 35)', 1)") == 1


def test_a_region_off_the_globe_gets_a_warning_that_names_the_likely_cause(store):
    store.add({1: (-97, 31)})
    hints = []
    store.connection.add_notice_handler(lambda notice: hints.append((notice.sqlstate, notice.message_hint)))
    for box, cause in [
        ((30, -98, 32, -96), "swapped"),
        ((262, 30, 264, 32), "Subtract 360"),
        ((500000, 3400000, 600000, 3500000), "metres"),
    ]:
        assert not store.reach(1, box)
        assert not store.one("SELECT rangereach_intersects(1, ST_MakeEnvelope(%s, %s, %s, %s))", *box)
        assert [(state, cause in hint) for state, hint in hints] == [("01GR1", True)] * 2
        hints.clear()
    assert store.reach(1, (-500, -500, 500, 500))
    assert not covers(store, 1, "POLYGON EMPTY")
    store.add({2: (263, 31)})
    assert store.reach(2, (262, 30, 264, 32))
    assert hints == []


def test_a_bad_location_is_refused_whole(store):
    store.add({1: (0, 0)})
    for wkt, sqlstate, cause in [
        ("SRID=3857;POINT(1 1)", "GR003", "3857.*4326"),
        ("POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))", "GR004", "Self-intersection"),
        ("GEOMETRYCOLLECTION(POINT(1 1))", "GR004", "GEOMETRYCOLLECTION"),
        (as_hex((math.nan, 1)), "GR004", "NaN"),
        (as_hex((1, math.inf)), "GR004", "beyond"),
        ("LINESTRING(0 0, 1 NaN, 2 2)", "GR004", "cannot be stored"),
    ]:
        with refused(sqlstate, cause):
            store.run("INSERT INTO vertices (id, geom) VALUES (2, 'POINT(2 2)'), (3, %s)", wkt)
        with refused(sqlstate, cause):
            store.run("UPDATE vertices SET geom = %s", wkt)
    assert store.run("SELECT id, ST_AsEWKT(geom) FROM vertices").fetchall() == [(1, "SRID=4326;POINT(0 0)")]
    with pytest.raises(psycopg.errors.ForeignKeyViolation):
        store.add(edges=[(1, 2)])
    assert store.check() == []


def test_an_astronomical_region_is_answered_rightly_or_refused(store):
    store.install(0)
    store.load({v: (v % 10, v // 10) for v in range(100)}, [(v, v + 1) for v in range(99)])
    store.set_limits(uncovered_rows=0)
    counts = """SELECT (SELECT count(*) FROM rangereach_vertices(0, %s)),
                       (SELECT count(*) FROM rangereach_sources(%s))"""
    for far in (1e17, 1e19, 1e100, 1e150):
        triangle = f"POLYGON((-{far} -{far}, {far} -{far}, 0 {far}, -{far} -{far}))"
        assert store.run(counts, triangle, triangle).fetchone() == (100, 100), far
    points = "MULTIPOINT(-1e308 -1e308, 1e308 1e308, 5 5)"
    assert store.run(counts, points, points).fetchone() == (1, 56)
    with refused("GR002", "beyond"):
        store.run("SELECT rangereach(0, 'POLYGON((-1e200 -1e200, 1e200 -1e200, 0 1e200, -1e200 -1e200))')")
