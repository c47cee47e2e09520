import numpy as np
import pytest

from georeach_pg.bench.network import Network
from georeach_pg.generators import generate


def network_of(graph):
    """With gaps between the ids, so that a position used as an id shows."""
    return Network(np.arange(len(graph.points)) * 3 + 7, graph.points, graph.source, graph.target)


@pytest.fixture
def geosocial():
    return network_of(generate("geosocial", 1_000))


@pytest.fixture
def leftovers(engine):
    """The schemas and extensions that have appeared since the test began."""
    query = "SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' UNION SELECT extname FROM pg_extension"

    def names():
        with engine.connect() as connection:
            return set(connection.exec_driver_sql(query).scalars())

    before = names()
    return lambda: names() - before
