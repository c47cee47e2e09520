"""Which vertices and edges the settings make of a table's rows."""

import pytest

from georeach_pg import InvalidLocationError, InvalidParameterError, Source
from tests.attaching.application import TABLES, one, rows, sources, stored_edges
from tests.conftest import run_cli

NAMED_EDGES = """SELECT s.key, t.key, type
                 FROM edges JOIN vertices s ON s.id = source JOIN vertices t ON t.id = target"""
OURS_ON_TABLES = """SELECT count(*) FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid
                    WHERE relnamespace = current_schema()::regnamespace AND NOT tgisinternal"""


def test_join_tables_and_foreign_keys_join_several_kinds_of_vertex(db, repo):
    ann = "00000000-0000-0000-0000-00000000000a"
    db.execute(
        f"""CREATE TABLE users (uid uuid PRIMARY KEY, key text, props jsonb, password text);
            CREATE TABLE venues (id bigint PRIMARY KEY, place geography(Point), name text, opened timestamptz,
                                 owner uuid REFERENCES users ON DELETE SET NULL);
            CREATE TABLE "Towns" (code text PRIMARY KEY, geom geometry(Point, 3857));
            CREATE TABLE visits (who uuid REFERENCES users ON DELETE CASCADE,
                                 venue bigint REFERENCES venues ON UPDATE CASCADE);
            INSERT INTO users VALUES ('{ann}', 'k', '{{"a": 1}}', 'hunter2');
            INSERT INTO venues VALUES (1, 'POINT(10 20)', 'Bar', '2020-01-01 00:00+00', '{ann}');
            INSERT INTO "Towns" VALUES ('x%', 'SRID=3857;POINT(111319.49079327357 0)');
            INSERT INTO visits VALUES ('{ann}', 1)"""
    )
    summary = repo.attach(
        vertices=["users", Source("venues", prefix="venue:", props="name,opened"), '"Towns"'],
        edges=[
            Source("visits", source="who", target="venue", edge_type="it's 100%"),
            Source("venues", source="id", target="owner", edge_type="owner"),
        ],
    )
    assert (summary.vertices, summary.located, summary.edges, summary.keyed) == (3, 2, 2, True)
    assert "target-prefix=venue:" in str(summary)
    assert rows(db, "SELECT key, ST_AsText(geom, 6), props FROM vertices") == [
        (ann, None, {}),
        ("venue:1", "POINT(10 20)", {"name": "Bar", "opened": "2020-01-01T00:00:00+00:00"}),
        ("x%", "POINT(1 0)", {}),
    ]

    db.execute("SET TimeZone = 'Asia/Tokyo'; UPDATE venues SET id = 2")
    assert rows(db, NAMED_EDGES) == [(ann, "venue:2", "it's 100%"), ("venue:2", ann, "owner")]
    assert repo.rangereach(ann, (9, 19, 11, 21))
    db.execute("DELETE FROM users")
    assert rows(db, NAMED_EDGES) == []
    assert rows(db, "SELECT key FROM vertices") == [("venue:2",), ("x%",)]
    assert repo.check() == []


def test_costs_give_the_directions_and_the_cheapest_row_the_properties(db, repo):
    db.execute(
        """CREATE TABLE nodes (id bigint PRIMARY KEY, the_geom geometry(Point, 27700));
           CREATE TABLE ways (gid serial, source integer, target integer, cost float8, reverse_cost float8);
           INSERT INTO nodes SELECT i, ST_Point(i, 0) FROM generate_series(1, 4) i;
           INSERT INTO ways (source, target, cost, reverse_cost)
           VALUES (1, 2, 10, 20), (1, 2, 9, -1), (2, 3, -1, 5), (3, 4, NULL, -1)"""
    )
    assert repo.attach(vertices="nodes", edges=Source("ways", props="cost")).srid == 27700
    costs = "SELECT source, target, (props ->> 'cost')::float8 FROM edges"
    assert rows(db, costs) == [(1, 2, 9), (2, 1, 20), (3, 2, 5)]
    db.execute("UPDATE ways SET cost = -cost")
    assert rows(db, costs) == [(2, 1, 20), (2, 3, 1), (3, 2, 5)]


def test_a_one_way_column_gives_the_directions(db, repo):
    db.execute(f"{TABLES} ALTER TABLE links ADD oneway text; UPDATE links SET oneway = 'yes'")
    repo.attach(vertices="places", edges="links")
    db.execute("UPDATE links SET oneway = CASE source WHEN 1 THEN '-1' WHEN 2 THEN 'No' ELSE oneway END")
    assert stored_edges(db) == [(2, 1), (2, 3), (3, 2), (4, 5)]
    with pytest.raises(Exception, match="unknown value 'sideways'"):
        db.execute("UPDATE links SET oneway = 'sideways'")


def test_rows_that_name_the_next_one_with_an_outlet_in_reverse(db, repo):
    db.execute(
        """CREATE TABLE reaches (comid integer, tocomid integer, geom geometry);
           INSERT INTO reaches VALUES (1, 2, 'LINESTRING Z (0 0 5, 1 1 5)'), (2, 0, 'POINT EMPTY'),
                                      (0, NULL, NULL)"""
    )
    summary = repo.attach(vertices="reaches", edges=Source("reaches", outlet=0, direction="reverse"))
    assert (summary.located, stored_edges(db)) == (1, [(2, 1)])


def test_a_key_beside_the_id_may_change_and_pass_to_another_row(db, repo):
    db.execute(f"{TABLES} UPDATE places SET name = 'p' || id")
    repo.attach(vertices=Source("places", key="name"), edges="links")
    with db.transaction():
        db.execute("DELETE FROM places WHERE id = 1; UPDATE places SET name = 'p1' WHERE id = 2")
        assert one(db, "SELECT vid('p1')") == 2
    assert repo.check() == []


REFUSED = [
    ({"vertices": "nowhere"}, "no table nowhere"),
    ({"vertices": "a b"}, "no table a b"),
    ({"vertices": None}, "needs a table of vertices"),
    ({"vertices": ["links", "more"]}, "ids will clash"),
    ({"vertices": "seen"}, "not a table"),
    ({"vertices": "scratch"}, "unlogged"),
    ({"vertices": "parent"}, "inherit"),
    ({"vertices": Source("places", props="colour")}, "no column 'colour'"),
    ({"vertices": Source("places", where="now() > '2020-01-01'")}, "IMMUTABLE"),
    ({"vertices": Source("places", where="id IN (SELECT source FROM links)")}, "subquery"),
    ({"vertices": Source("places", id="lon", lon="", lat="")}, "floating-point"),
    ({"vertices": Source("places", delimiter=";")}, "delimiter= does not apply"),
    ({"vertices": Source("places", prefix="p:")}, "no vertex has the prefix"),
    ({"edges": Source("links", type="type", edge_type="x")}, "given twice"),
]


def test_what_cannot_be_followed_is_refused_and_leaves_nothing(db, repo):
    repo.init()
    db.execute(
        f"""{TABLES} CREATE VIEW seen AS TABLE places; CREATE UNLOGGED TABLE scratch (id integer);
            CREATE TABLE more (id integer GENERATED ALWAYS AS IDENTITY);
            CREATE TABLE parent (id integer); CREATE TABLE child () INHERITS (parent)"""
    )
    for arguments, message in REFUSED:
        with pytest.raises(InvalidParameterError, match=message):
            repo.attach(**{"vertices": "places", "edges": "links", **arguments})
    assert one(db, OURS_ON_TABLES) == 0


def test_bad_rows_fail_the_attach_and_leave_the_old_graph(db, repo):
    db.execute(f"{TABLES} CREATE TABLE towns AS SELECT 1 AS id; UPDATE places SET lon = 'NaN' WHERE id = 6")
    repo.init()
    repo.add_vertex("mine")
    with pytest.raises(InvalidParameterError, match="would delete"):
        repo.attach(**sources())
    with pytest.raises(InvalidLocationError, match="vertex 'p:6'"):
        repo.attach(**sources("p:"), replace=True)
    with pytest.raises(Exception, match=r"two rows of .*places and .*towns are both the vertex '1'"):
        repo.attach(vertices=[Source("places", lon="", lat=""), "towns"], replace=True)
    assert one(db, OURS_ON_TABLES) == 0
    repo.add_edge("mine", "mine")
    assert repo.reaches("mine", "mine") and repo.check() == []


def test_the_commands_attach_again_and_detach(db, app_dsn, schema):
    def georeach(*arguments):
        return run_cli(*arguments, "--dsn", app_dsn, "--schema", schema)

    db.execute(TABLES + "INSERT INTO links (source, target) VALUES (6, 7)")
    tables = ["--vertices", "places", "where=id <> 3", "--edges", "links", "edge-type=road"]
    first = georeach("attach", *tables)
    assert "Attached 5 vertices (5 located, SRID 4326) and 2 edges" in first.output
    assert "Edges that wait for an end: 2" in first.output
    assert georeach("attach", *tables) == first
    assert "--replace" in georeach("attach", *tables, "direction=both").output
    assert "and 4 edges" in georeach("attach", *tables, "direction=both", "--replace").output

    assert georeach("detach").exit_code == 0
    assert one(db, OURS_ON_TABLES) == 0
    db.execute("DELETE FROM links; ALTER TABLE places DROP lon, DROP lat")
    assert len(stored_edges(db)) == 4
    assert "no attached tables" in georeach("detach").output
    assert "and 0 edges" in georeach("attach", *tables).output

    georeach("detach")
    db.execute("INSERT INTO edges VALUES (1, 2)")
    assert georeach("check").exit_code == 0
    assert "would delete" in georeach("attach", *tables).output
