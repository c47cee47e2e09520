"""A graph driven through plain SQL, as any client would."""

from contextlib import contextmanager

import psycopg
import pytest
import shapely

from georeach_pg import building
from georeach_pg.db import schema as schemas
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import render
from tests.oracle import Oracle

EXAMPLE_POINTS = {"e": (2.5, 0.1), "f": (3.9, 1.5), "g": (1.5, 2.5), "h": (0.1, 1.5), "i": (2.5, 3.9)}
EXAMPLE_EDGES = {"a": "bcdj", "b": "del", "c": "dik", "e": "f", "g": "i", "i": "f", "j": "gh", "l": "h"}


class Store:
    def __init__(self, engine, dsn, schema):
        self.engine, self.dsn, self.schema = engine, dsn, schema
        self.opened, self.limits = [], building.Limits()
        self.install()
        self.connection = self.connect()

    def connect(self):
        connection = psycopg.connect(self.dsn, autocommit=True)
        connection.execute(render("SET search_path = @graph@, public", self.schema))
        self.opened.append(connection)
        return connection

    def call(self, function, *arguments):
        with self.engine.begin() as connection:
            return function(Graph(connection, self.schema), *arguments)

    def install(self, srid=None):
        self.call(schemas.install, srid)

    def build(self, **parameters):
        self.call(building.build, building.Parameters(**parameters), False, self.limits)

    def set_limits(self, **limits):
        """Replace thresholds of sql/routines/graph/10_limits.sql, named without their prefix."""
        for name, value in limits.items():
            assert self.one("SELECT to_regproc(%s)", f"_limit_{name}")
            self.run(
                f"""CREATE OR REPLACE FUNCTION _limit_{name}() RETURNS integer
                    LANGUAGE sql IMMUTABLE PARALLEL SAFE AS 'SELECT {value}'"""
            )
        self.run("DISCARD PLANS")  # they hold the old values as constants

    def status(self):
        return self.call(building.status)

    def check(self):
        return self.call(building.check)

    def run(self, sql, *params):
        return self.connection.execute(sql, params or None)

    def one(self, sql, *params):
        return self.run(sql, *params).fetchone()[0]

    def column(self, sql, *params):
        return [row[0] for row in self.run(sql, *params)]

    def add(self, locations=None, edges=()):
        """Insert vertices, given as {id: Shapely geometry, (x, y) or None}, and edges."""
        locations = locations or {}
        self.run(
            "INSERT INTO vertices (id, geom) SELECT * FROM unnest(%s::bigint[], %s::text[]::geometry[])",
            list(locations),
            [as_hex(geom) for geom in locations.values()],
        )
        self.run(
            "INSERT INTO edges SELECT * FROM unnest(%s::bigint[], %s::bigint[]) ON CONFLICT DO NOTHING",
            [source for source, _ in edges],
            [target for _, target in edges],
        )

    def load(self, locations, edges, **parameters):
        self.run("SELECT begin_bulk()")
        self.add(locations, edges)
        self.build(**parameters)

    def reach(self, vertex, box):
        return self.one(
            "SELECT rangereach(%s::bigint, %s::float8, %s::float8, %s::float8, %s::float8)", vertex, *box
        )

    def oracle(self):
        rows = self.run("SELECT id, ST_AsBinary(geom) FROM vertices")
        locations = {vertex: shapely.from_wkb(wkb) for vertex, wkb in rows}
        return Oracle(locations, self.run("SELECT source, target FROM edges").fetchall())

    def labels(self):
        rows = self.run(
            """SELECT coalesce(key, id::text), kind, geob, ST_AsBinary(rmbr), reach_grid
               FROM labels JOIN vertices USING (id)"""
        )
        return {
            name: (kind, cells or (shapely.from_wkb(rmbr).bounds if rmbr else geob))
            for name, kind, geob, rmbr, cells in rows
        }

    def visits(self, vertex, box):
        return self.one("SELECT count(*) FROM rangereach_explain(%s, region(%s, %s, %s, %s))", vertex, *box)

    def rows_read(self, sql, *params):
        """How many index entries and rows of this graph's tables a statement reads. It is rolled back."""
        count = """SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
                   WHERE relnamespace = current_schema()::regnamespace"""
        with self.connection.transaction(force_rollback=True):
            before = self.one(count)
            self.run(sql, *params)
            return self.one(count) - before


@contextmanager
def refused(sqlstate, message=None):
    """Expect one of our own errors, each of which has a hint."""
    with pytest.raises(psycopg.Error, match=message) as raised:
        yield
    assert raised.value.sqlstate == sqlstate
    assert raised.value.diag.message_hint


def as_hex(geom):
    return shapely.to_wkb(shapely.Point(geom) if isinstance(geom, tuple) else geom, hex=True)


@pytest.fixture
def store(engine, dsn, schema):
    """An installed, empty graph."""
    made = Store(engine, dsn, schema)
    yield made
    for connection in made.opened:
        connection.close()


@pytest.fixture
def other_store(engine, dsn, schema):
    made = Store(engine, dsn, f"{schema}_other")
    yield made
    for connection in made.opened[1:]:
        connection.close()
    made.run(f"DROP SCHEMA {made.schema} CASCADE")
    made.connection.close()


@pytest.fixture
def example(store):
    """The paper's example, with the keys a to l."""
    for key in "abcdefghijkl":
        store.run("INSERT INTO vertices (key, geom) VALUES (%s, %s)", key, as_hex(EXAMPLE_POINTS.get(key)))
    for source, targets in EXAMPLE_EDGES.items():
        for target in targets:
            store.run("INSERT INTO edges (source, target) VALUES (vid(%s), vid(%s))", source, target)
    return store
