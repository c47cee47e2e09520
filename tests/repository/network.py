"""A small supply network in metres. The way from the tank to the house has fewer hops through the valve v1,
and is shorter through v2."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from shapely import LineString, Point

from georeach_pg import GraphRepository
from georeach_pg.repository.access import open_graph

SRID = 32617
METER = uuid.UUID("6f9619ff-8b86-4011-b42d-00c04fc964ff")
IDS = {"tank": 1, "v1": 2, "v2": 3, "mid": 4, "fork": 5, "house": 2**60 + 1, "well": 7, str(METER): 8}
HOUSES = (290, -10, 310, 10)
_VERTICES = {
    "tank": (Point(0, 0), {"kind": "tank", "cost": "high", "ID": 9}),
    "v1": (Point(100, 0), {"kind": "valve", "status": "closed"}),
    "v2": (Point(0, 100), {"kind": "valve", "=note": "=1+1"}),
    "mid": (LineString([(50, 100), (150, 100)]), {"tags": ["old", "iron"]}),
    "fork": (None, {}),
    "house": (Point(300, 0), {"kind": "house", "parcel": 2**60 + 3}),
    "well": (Point(200, -100), {}),
    str(METER): (Point(900, 900), {}),
}
_EDGES = [
    ("tank", "v1", "pipe", 100),
    ("v1", "fork", "pipe", 100),
    ("tank", "v2", "pipe", 30),
    ("v2", "mid", "pipe", 30),
    ("mid", "fork", "pipe", 30),
    ("fork", "house", "pipe", 50),
    ("fork", "well", "drain", 10),
    (METER, "tank", "wire", 1),
]


@contextmanager
def supply_network(engine) -> Iterator[GraphRepository]:
    repo = GraphRepository(engine, f"supply_{uuid.uuid4().hex[:12]}")
    repo.init(srid=SRID)
    repo.add_vertices(
        {"id": IDS[key], "key": key, "geom": geom, "props": props} for key, (geom, props) in _VERTICES.items()
    )
    repo.add_edges((source, target, type, {"length": length}) for source, target, type, length in _EDGES)
    yield repo
    with open_graph(repo) as graph:
        graph.execute("DROP SCHEMA @graph@ CASCADE")
