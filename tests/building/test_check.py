"""The check notices each way in which the index can disagree with the graph."""

import itertools

from georeach_pg import building
from georeach_pg.db.graph import Graph

UNNOTICED = "ALTER TABLE vertices DISABLE TRIGGER ALL; ALTER TABLE edges DISABLE TRIGGER ALL;"
DAMAGE = {
    "INSERT INTO edges VALUES (0, 999)": "does not exist",
    "INSERT INTO edges VALUES (39, 0)": "missing from the index",
    "INSERT INTO edges VALUES (20, 5)": "topological order",
    "INSERT INTO edges VALUES (20, 150)": "ranked set differs",
    "DELETE FROM edges WHERE source = 20": "path does not follow",
    "INSERT INTO edges VALUES (100, 39)": "ranked set differs",
    "DELETE FROM edges WHERE target = 150": "ranked set differs",
    "DELETE FROM edges WHERE source = 51": "not one cycle",
    "DELETE FROM edges WHERE source = 0": "graph has none for",
    "UPDATE vertices SET geom = 'SRID=4326;POINT(9 9)' WHERE id = 39": "label does not follow",
    "UPDATE vertices SET geom = 'SRID=4326;POINT(1.505 0)' WHERE id = 150": "not where its vertex is",
    "UPDATE _entries SET bounds = 'LINESTRING(7 7, 8 8)' WHERE is_exit": "exit's bounds",
    "UPDATE vertices SET geom = ST_SetSRID(geom, 3857) WHERE id = 0": "wrong SRID",
    "UPDATE _entries SET min_x = 7 WHERE is_exit": "exit's bounds",
    "UPDATE _entries SET to_rank = 1 WHERE is_exit": "another set or rank",
    "UPDATE _nodes SET own_box = NULL WHERE id = 20": "another location or edge",
    "UPDATE _nodes SET only_successor = 22 WHERE id = 20": "another location or edge",
    "UPDATE _entries SET rank = rank + 1 WHERE vertex = 20": "ranked set differs",
    "UPDATE _nodes SET reach_grid = '{1}' WHERE size = 2": "label does not follow",
    "GRANT UPDATE ON _nodes TO PUBLIC": "PUBLIC has rights on private objects",
    "": "trigger of the graph is disabled",
}


def test_the_check_names_each_kind_of_damage(store):
    chain, cycle = itertools.pairwise(range(40)), [(50, 51), (51, 50)]
    hub = [(100, vertex) for vertex in [10, *range(101, 200)]]
    store.load({vertex: (vertex / 100, 0) for vertex in range(200)}, [*chain, *cycle, *hub])
    assert store.check() == []
    for damage, fault in DAMAGE.items():
        with store.engine.connect() as connection:
            graph = Graph(connection, store.schema)
            graph.execute(f"SET LOCAL search_path = @graph@, public; {UNNOTICED} {damage}")
            assert fault in " ".join(building.check(graph)), damage
            graph.raw.rollback()
