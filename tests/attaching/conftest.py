"""An application in a schema of its own, beside the test's graph."""

import uuid
from collections.abc import Callable, Iterator

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository
from tests.attaching.application import TABLES, sources


@pytest.fixture
def app_dsn(dsn, schema) -> Iterator[str]:
    """Its search path has the application's schema first, and then the graph's."""
    with psycopg.connect(dsn, autocommit=True) as admin:
        admin.execute(f"CREATE SCHEMA app_{schema}")
        yield make_conninfo(dsn, options=f"-c search_path=app_{schema},{schema},public")
        admin.execute(f"SET lock_timeout = '20s'; DROP SCHEMA app_{schema} CASCADE")


@pytest.fixture
def connect(app_dsn) -> Iterator[Callable[..., psycopg.Connection]]:
    """A statement on these connections fails instead of waiting for long."""
    opened = []

    def open_one(**keywords) -> psycopg.Connection:
        opened.append(psycopg.connect(app_dsn, autocommit=True, prepare_threshold=None, **keywords))
        opened[-1].execute("SET lock_timeout = '10s'")
        return opened[-1]

    yield open_one
    for connection in opened:
        connection.close()


@pytest.fixture
def db(connect) -> psycopg.Connection:
    return connect()


@pytest.fixture
def repo(app_dsn, schema) -> Iterator[GraphRepository]:
    """Neither the graph nor PostGIS is on its search path."""
    with GraphRepository.connect(
        make_conninfo(app_dsn, options=f"-c search_path=app_{schema}"), schema
    ) as opened:
        yield opened


@pytest.fixture
def attached(db, repo) -> GraphRepository:
    """The places 1 to 6, each at (id, id), with links from 1 to 2 to 3 and from 4 to 5."""
    db.execute(TABLES)
    repo.attach(**sources())
    return repo


@pytest.fixture
def new_role(db, schema) -> Callable[[], str]:
    """Makes a role that can log in and use the application's schema."""

    def create() -> str:
        name = f"role_{uuid.uuid4().hex[:12]}"
        db.execute(f"CREATE ROLE {name} LOGIN; GRANT USAGE, CREATE ON SCHEMA app_{schema} TO {name}")
        return name

    return create
