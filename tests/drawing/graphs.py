"""Small graphs for the tests of the map and the psql scripts."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from georeach_pg import GraphRepository

PAPER_EDGES = ["ab", "ac", "ad", "aj", "bd", "be", "bl", "cd", "ci", "ck", "ef", "gi", "if", "jg", "jh", "lh"]
PAPER_PLACES = dict.fromkeys("abcdefghijkl") | {
    "e": (2.5, 0.1),
    "f": (3.9, 1.5),
    "g": (1.5, 2.5),
    "h": (0.1, 1.5),
    "i": (2.5, 3.9),
}
PAPER_BUILD = {"grid": 4, "extent": (0, 0, 4, 4), "max_reach_grids": 3, "max_rmbr": 0.8, "merge_count": 2}


def store(repo: GraphRepository, places: Mapping, edges: Iterable, srid: int | None = None, **build) -> None:
    """`places` gives each key a point as a pair, WKT or None. Ids follow its order, from 1."""
    repo.init(srid=srid)
    repo.add_vertices(
        {"id": vid, "key": key, "geom": "POINT({} {})".format(*at) if isinstance(at, tuple) else at}
        for vid, (key, at) in enumerate(places.items(), start=1)
    )
    repo.add_edges([tuple(edge) for edge in edges])
    repo.build(**build)


def store_paper(repo: GraphRepository) -> None:
    store(repo, PAPER_PLACES, PAPER_EDGES, preset="GeoP", **PAPER_BUILD)


def store_pipes(repo: GraphRepository) -> None:
    """Kept lines in metres, with the ids 1 to 6. An elbow and a valve both lead from the main to the tail."""
    pipes = {
        "main": ("0 0, 400 0", {"length": 400}),
        "elbow": ("400 0, 400 300, 800 300, 800 0", {"length": 1000}),
        "valve": ("400 0, 800 0", {"length": 400, "status": "closed"}),
        "tail": ("800 0, 1200 0", {"length": "400", "use": "hospital"}),
        "spur": ("1200 0, 1200 -200", {"length": 200}),
        "apart": ("0 200, 200 200", {"status": "closed"}),
    }
    edges = [("main", "elbow"), ("main", "valve"), ("elbow", "tail"), ("valve", "tail"), ("tail", "spur")]
    store(repo, {key: f"LINESTRING({line})" for key, (line, _) in pipes.items()}, edges, srid=32633)
    for key, (_, props) in pipes.items():
        repo.update_vertex(key, props=props)


def data_of(page: Path) -> dict:
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text(encoding="utf-8"))[1])
