"""Databases, roles and servers that a test may change or break."""

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pytest

from georeach_pg import GraphRepository
from georeach_pg.generators import GeneratedGraph, generate
from georeach_pg.server.cluster import Cluster
from tests.conftest import THROWAWAY
from tests.operations.proofs import sql


@pytest.fixture(scope="session")
def files(tmp_path_factory) -> dict[str, Path]:
    """A generated graph with a giant cycle and a long run, so that every private table has rows."""
    social, run = generate("geosocial", 600), np.arange(600, 800)
    points = np.column_stack([np.linspace(-120, -70, len(run)), np.linspace(30, 45, len(run))])
    graph = GeneratedGraph(
        np.vstack([social.points, points]),
        np.concatenate([social.source, run[:-1]]),
        np.concatenate([social.target, run[1:]]),
    )
    return dict(zip(("vertices", "edges"), graph.write_csv(tmp_path_factory.mktemp("files")), strict=True))


@pytest.fixture(scope="session")
def templates(cluster, files) -> dict[str, str]:
    """Copying a database is much quicker than installing PostGIS and loading again."""
    sql(cluster.dsn(), "CREATE DATABASE with_postgis")
    sql(cluster.dsn("with_postgis"), "CREATE EXTENSION postgis")
    sql(cluster.dsn(), "CREATE DATABASE with_graph TEMPLATE with_postgis")
    with GraphRepository.connect(cluster.dsn("with_graph")) as repo:
        repo.load(**files)
    return {"nothing": "template0", "postgis": "with_postgis", "graph": "with_graph"}


@pytest.fixture
def role(cluster) -> Callable[[], str]:
    """Makes a role that can log in and has no other right."""

    def create() -> str:
        name = f"role_{uuid.uuid4().hex[:12]}"
        sql(cluster.dsn(), f"CREATE ROLE {name} LOGIN")
        return name

    return create


@pytest.fixture
def database(cluster, templates) -> Iterator[Callable[[str], str]]:
    """Makes a database that holds "nothing", "postgis", or a "graph" in schema georeach."""
    names = []

    def create(holding: str) -> str:
        names.append(f"db_{uuid.uuid4().hex[:12]}")
        sql(cluster.dsn(), f"CREATE DATABASE {names[-1]} TEMPLATE {templates[holding]}")
        return names[-1]

    yield create
    for name in names:
        sql(cluster.dsn(), f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def _spare(tmp_path_factory) -> Iterator[Cluster]:
    settings = {**THROWAWAY, "wal_level": "logical", "autovacuum": "off", "wal_keep_size": "64MB"}
    spare = Cluster(tmp_path_factory.mktemp("spare"), settings, tuned=False)
    yield spare
    spare.stop(immediate=True)


@pytest.fixture
def spare(_spare, files) -> Cluster:
    """A second server, which a test may stop, with a freshly loaded graph in schema georeach."""
    sql(_spare.start(), "DROP SCHEMA IF EXISTS georeach CASCADE")
    with GraphRepository.connect(_spare.dsn()) as repo:
        repo.load(**files)
    return _spare
