import pytest

from georeach_pg import GraphRepository


@pytest.fixture
def repo(engine, schema):
    return GraphRepository(engine, schema)
