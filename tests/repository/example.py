"""The paper's example graph, with the keys a to l and the ids 1 to 12."""

from pathlib import Path

from shapely import Point

from georeach_pg import GraphRepository

KEYS = "abcdefghijkl"
IDS = {key: id for id, key in enumerate(KEYS, start=1)}
POINTS = {"e": (2.5, 0.1), "f": (3.9, 1.5), "g": (1.5, 2.5), "h": (0.1, 1.5), "i": (2.5, 3.9)}
_TARGETS = {"a": "bcdj", "b": "del", "c": "dik", "e": "f", "g": "i", "i": "f", "j": "gh", "l": "h"}
EDGES = [(source, target) for source, targets in _TARGETS.items() for target in targets]
REGION = (1.2, 1, 4, 4)
REACH_REGION = "abcefgij"


def create_example(repo: GraphRepository) -> GraphRepository:
    with repo.transaction() as tx:
        tx.init()
        tx.add_vertices(
            {"id": id, "key": key, "geom": Point(POINTS[key]) if key in POINTS else None}
            for key, id in IDS.items()
        )
        tx.add_edges(EDGES)
        tx.build()
    return repo


def write_example(folder: Path) -> dict[str, Path]:
    """The example as vertices.csv and edges.csv. Returns the arguments that load them."""
    files = {"vertices": folder / "vertices.csv", "edges": folder / "edges.csv"}
    places = [",".join(map(str, [key, *POINTS.get(key, ("", ""))])) for key in KEYS]
    files["vertices"].write_text("\n".join(["id,lon,lat", *places, ""]))
    files["edges"].write_text("\n".join(["source,target", *map(",".join, EDGES), ""]))
    return files


def ids(keys: str) -> list[int]:
    return [IDS[key] for key in keys]
