"""Four public data sets as arrays with dense ids, so that they are loaded and timed like generated ones."""

from __future__ import annotations

import csv
import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np

from georeach_pg.generators import GeneratedGraph
from georeach_pg.generators.locations import Points, locate
from georeach_pg.generators.shapes import Ids

Scatter = Callable[[int], Points]


def scatter(share: float | None, distribution: str, seed: int) -> Scatter:
    """Random locations for a graph that has none, as the paper assigns them."""
    share = 0.5 if share is None else share
    return lambda count: locate(count, 0, share, distribution or "uniform", np.random.default_rng(seed))


def _graph(ids: Ids, points: Points, edges: Ids) -> GeneratedGraph:
    """Repeated edges count once, and those with an unknown end are left out."""
    order = np.argsort(ids)
    known = np.unique(edges[np.isin(edges, ids).all(axis=1)], axis=0)
    source, target = np.searchsorted(ids[order], known).T
    return GeneratedGraph(points[order], source, target)


def _openflights(folder: Path, _: Scatter) -> GeneratedGraph:
    with (folder / "airports.dat").open(encoding="utf-8", newline="") as file:
        airports = np.array([(row[0], row[7], row[6]) for row in csv.reader(file)], dtype=float)
    with (folder / "routes.dat").open(encoding="utf-8", newline="") as file:
        routes = [(int(r[3]), int(r[5])) for r in csv.reader(file) if r[3].isdigit() and r[5].isdigit()]
    return _graph(airports[:, 0].astype(np.int64), airports[:, 1:], np.array(routes))


def _gowalla(folder: Path, _: Scatter) -> GeneratedGraph:
    friends, *visits = (
        np.loadtxt(folder / f"Gowalla_{name}.txt", dtype=np.int64, usecols=(0, 1))
        for name in ("social_relations", "tune", "test")
    )
    venues = np.loadtxt(folder / "Gowalla_poi_coos.txt")
    check_ins = np.vstack(visits)
    users = max(friends.max(), check_ins[:, 0].max()) + 1
    check_ins[:, 1] += users
    ids = np.concatenate((np.arange(users), venues[:, 0].astype(np.int64) + users))
    points = np.vstack((np.full((users, 2), np.nan), venues[:, [2, 1]]))
    return _graph(ids, points, np.vstack((friends, friends[:, ::-1], check_ins)))


def _rivers(folder: Path, _: Scatter) -> GeneratedGraph:
    reaches = np.loadtxt(folder / "comid_lat_lon_z.csv", delimiter=",", skiprows=1)
    flows = np.loadtxt(folder / "rapid_connect.csv", delimiter=",", dtype=np.int64, usecols=(0, 1))
    return _graph(reaches[:, 0].astype(np.int64), reaches[:, [2, 1]], flows)


def _uniprot(folder: Path, points: Scatter) -> GeneratedGraph:
    with gzip.open(folder / "uniprotenc_22m.scc.gra.gz", "rt", encoding="ascii") as file:
        next(file)
        count = int(next(file))
        edges = [(int(v[:-1]), int(w)) for v, *targets, _ in map(str.split, file) for w in targets]
    return _graph(np.arange(count), points(count), np.array(edges))


# By the name of the data set's folder.
READERS: dict[str, Callable[[Path, Scatter], GeneratedGraph]] = {
    "openflights": _openflights,
    "gowalla": _gowalla,
    "rivers-texas-gulf": _rivers,
    "uniprot22m": _uniprot,
}
