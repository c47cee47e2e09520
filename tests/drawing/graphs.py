"""Small graphs for the tests of the map and the psql scripts."""

from collections.abc import Iterable, Mapping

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
