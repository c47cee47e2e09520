"""A graph stored in any released format upgrades, answers and takes writes.

`formats/` has a dump per format, named after its revision, and never changed. To add one, call `fill`
on a new graph in the schema `stored`, and gzip the output of
`pg_dump --schema=stored --no-owner --no-privileges`.
"""

import gzip
import itertools
import subprocess
from pathlib import Path

import pytest
import shapely

from georeach_pg import GraphRepository
from georeach_pg.db import schema as schemas
from georeach_pg.errors import GeoReachWarning
from tests.sql.store import Store
from tests.sql.test_random_writes import Editor
from tests.sql.worlds import World, assert_every_query_agrees, assert_rangereach_agrees

DUMPS = sorted((Path(__file__).parent / "formats").glob("*.sql.gz"))

LOCATIONS = {vertex: shapely.Point(vertex % 13 / 2, vertex % 17 / 2) for vertex in range(0, 120, 2)}
LOCATIONS |= {1: shapely.LineString([(0, 0), (1, 2)]), 51: shapely.box(3, 3, 4, 5)}
# A chain, a cycle, and a hub that leads to both.
EDGES = [*itertools.pairwise(range(40)), (40, 41), (41, 42), (42, 40), *((119, to) for to in range(35, 119))]


def fill(store):
    store.load(dict.fromkeys(range(120)) | LOCATIONS, EDGES)
    store.run("""UPDATE vertices SET key = 'hub', props = '{"name": "Zoë"}' WHERE id = 119""")
    store.run("""UPDATE edges SET type = 'flows', props = '{"km": 1.5}' WHERE source = 0""")


def test_the_current_format_has_a_dump():
    assert [dump.name.partition(".")[0] for dump in DUMPS] == schemas._revisions()


def restore(cluster, dump, afterwards=""):
    psql = [cluster.installation.bin / "psql", "-X", "-q", "-1", "-v", "ON_ERROR_STOP=1", "-f", "-"]
    script = gzip.decompress(dump.read_bytes()) + f"SET search_path = stored, public; {afterwards};".encode()
    subprocess.run([*psql, cluster.dsn()], input=script, stdout=subprocess.DEVNULL, check=True)


@pytest.fixture
def upgraded(cluster, engine, dsn):
    """`upgraded(sql)` is the graph of the first format, after the statements and an upgrade."""
    opened = []

    def upgrade(afterwards):
        restore(cluster, DUMPS[0], afterwards)
        GraphRepository(engine, "stored").init()
        opened.append(Store(engine, dsn, "stored"))
        return opened[0]

    yield upgrade
    opened[0].run("RESET ROLE; DROP SCHEMA stored CASCADE")
    opened[0].connection.close()


def test_a_wrong_index_and_locations_without_an_srid_are_put_right(upgraded):
    store = upgraded(
        """UPDATE _nodes SET geob = false, rmbr = NULL, reach_grid = NULL; DELETE FROM _places;
           UPDATE _state SET requested = '{"grid": 64}';
           ALTER TABLE vertices DISABLE TRIGGER USER; UPDATE vertices SET geom = ST_SetSRID(geom, 0)"""
    )
    assert (store.check(), store.status().index_state, store.status().grid) == ([], "tight", 64)
    assert_rangereach_agrees(store, World(0), 100)


def test_a_graph_that_cannot_be_built_is_upgraded_stale_with_a_warning(upgraded):
    with pytest.warns(GeoReachWarning, match="georeach build.*vertex 2 "):
        store = upgraded(
            """SET session_replication_role = replica;
               UPDATE vertices SET geom = 'SRID=3857;POINT(1 1)' WHERE id = 2"""
        )
    assert store.status().index_state == "stale"
    store.run("UPDATE vertices SET geom = NULL WHERE id = 2")
    store.build()
    assert store.check() == []


def test_a_role_that_takes_backups_keeps_its_rights_and_is_told_what_it_needs(upgraded, cluster):
    with pytest.warns(GeoReachWarning, match=r"pg_dump run by .*stored_backup(.|\n)*--enable-row-security"):
        upgraded(
            """CREATE ROLE stored_backup LOGIN; GRANT USAGE ON SCHEMA stored TO stored_backup;
               GRANT SELECT ON ALL TABLES IN SCHEMA stored TO stored_backup;
               GRANT SELECT ON ALL SEQUENCES IN SCHEMA stored TO stored_backup"""
        )
    dump = [cluster.installation.bin / "pg_dump", "--schema=stored", "--enable-row-security"]
    subprocess.run([*dump, cluster.dsn(user="stored_backup")], stdout=subprocess.DEVNULL, check=True)


def test_users_objects_and_readers_outlive_the_upgrade(upgraded):
    store = upgraded(
        """CREATE ROLE stored_reader; SELECT grant_write('stored_reader');
           ALTER TABLE vertices ADD note text DEFAULT 'mine';
           CREATE VIEW mine AS SELECT l.kind, s.cell, rangereach(l.id, 0, 0, 1, 2), vid('hub'), srid()
               FROM labels l LEFT JOIN label_shapes s USING (id) WHERE l.id = 0;
           CREATE FUNCTION _component(name text) RETURNS text VOLATILE RETURN name;
           GRANT SELECT ON mine TO stored_reader"""
    )
    store.run("SET ROLE stored_reader")
    assert store.run("SELECT DISTINCT rangereach, vid, srid FROM mine").fetchall() == [(True, 119, 4326)]
    assert store.one("SELECT _component(min(note)) FROM vertices") == "mine"
    store.run("INSERT INTO vertices (geom) VALUES ('POINT(1 1)'); DELETE FROM edges WHERE source = 5")
    assert_rangereach_agrees(store, World(0), 50)


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.name)
def test_a_stored_graph_upgrades_whole(cluster, engine, dsn, dump):
    restore(cluster, dump)
    store = Store(engine, dsn, "stored")
    try:
        assert store.oracle().locations == dict.fromkeys(range(120)) | LOCATIONS
        assert store.run("SELECT source, target FROM edges ORDER BY 1, 2").fetchall() == sorted(EDGES)
        assert store.one("SELECT props FROM vertices WHERE id = vid('hub')") == {"name": "Zoë"}
        assert store.one("SELECT props FROM edges WHERE type = 'flows'") == {"km": 1.5}
        assert store.status().index_state == "tight"

        world = World(0)
        world.srid = 4326
        editor = Editor(store, world)
        for _ in range(5):
            assert store.check() == []
            assert_rangereach_agrees(store, world, 50)
            assert_every_query_agrees(store, world, 2)
            editor.step()
    finally:
        store.run("DROP SCHEMA stored CASCADE")
        store.connection.close()
