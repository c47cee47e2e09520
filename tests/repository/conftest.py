import uuid
from collections.abc import Iterator

import pytest

from georeach_pg import GraphRepository
from tests.repository.example import create_example


@pytest.fixture(scope="session")
def example_schema(engine) -> Iterator[str]:
    """The paper's example, shared between tests: nothing may be committed to it."""
    name = f"example_{uuid.uuid4().hex[:12]}"
    create_example(GraphRepository(engine, name))
    yield name
    with engine.begin() as connection:
        connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")


@pytest.fixture
def example(engine, example_schema) -> GraphRepository:
    """For reading."""
    return GraphRepository(engine, example_schema)


@pytest.fixture
def scratch(engine, example_schema) -> Iterator[GraphRepository]:
    """For writing, in a transaction that is rolled back."""
    with engine.connect() as connection:
        yield GraphRepository(connection, example_schema)


@pytest.fixture
def repo(dsn, schema) -> Iterator[GraphRepository]:
    """For committing: an example of the test's own."""
    with GraphRepository.connect(dsn, schema) as repo:
        yield create_example(repo)
