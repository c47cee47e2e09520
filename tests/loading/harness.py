"""Loads small inputs into a graph that is rolled back after each test, and reads the graph as plain data."""

from typing import NamedTuple

import pytest
import shapely

from georeach_pg import GraphRepository, LoadError

SCHEMA = "loading"


class Content(NamedTuple):
    """A vertex goes by its key, or else by its id. A point is (x, y), and any other location is WKT."""

    vertices: dict
    edges: set


class Store:
    def __init__(self, connection, folder):
        self.connection, self.folder = connection, folder
        self.repo = GraphRepository(connection, SCHEMA)

    def file(self, content, name="input.csv"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, *sources, **options):
        self.summary = self.repo.load(*sources, **options)
        return self.content()

    def refusal(self, *sources, **options):
        """The message of a load that must fail and leave the graph as it was."""
        before = self.content()
        with pytest.raises(LoadError) as raised:
            self.repo.load(*sources, **options)
        assert self.content() == before
        return str(raised.value)

    def sql(self, statement, parameters=None):
        cursor = self.connection.connection.driver_connection.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else None

    def content(self):
        rows = self.sql(f"SELECT id, key, ST_AsBinary(geom) FROM {SCHEMA}.vertices")
        names = {id: id if key is None else key for id, key, _ in rows}
        edges = self.sql(f"SELECT source, target FROM {SCHEMA}.edges")
        return Content(
            {names[id]: _location(wkb) for id, _, wkb in rows}, {(names[s], names[t]) for s, t in edges}
        )

    def props(self, table="vertices"):
        order = "id" if table == "vertices" else "source, target, type"
        return [props for (props,) in self.sql(f"SELECT props FROM {SCHEMA}.{table} ORDER BY {order}")]


def _location(wkb):
    shape = wkb and shapely.from_wkb(wkb)
    return None if shape is None else (shape.x, shape.y) if shape.geom_type == "Point" else shape.wkt


@pytest.fixture
def store(engine, tmp_path):
    GraphRepository(engine, SCHEMA).init()
    with engine.connect() as connection:
        connection.begin()
        yield Store(connection, tmp_path)
        connection.rollback()
