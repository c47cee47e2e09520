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

from georeach_pg.db import schema as schemas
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


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.name)
def test_a_stored_graph_upgrades_whole(cluster, engine, dsn, dump):
    psql = [cluster.installation.bin / "psql", "-X", "-q", "-1", "-v", "ON_ERROR_STOP=1", "-f", "-", dsn]
    subprocess.run(psql, input=gzip.decompress(dump.read_bytes()), stdout=subprocess.DEVNULL, check=True)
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
