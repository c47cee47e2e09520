import asyncio

import pytest

from georeach_pg import AsyncGraphRepository, GraphRepository, InvalidParameterError, SchemaError
from georeach_pg.db.sources import quote_schema
from georeach_pg.repository.access import open_graph
from tests.repository.example import REGION, create_example, ids


def assert_refused(dsn, schema, message):
    async def ask():
        async with AsyncGraphRepository.connect(dsn, schema) as repo:
            await repo.rangereach("a", REGION)

    with GraphRepository.connect(dsn, schema) as repo:
        for call in (
            lambda: repo.vid("a"),
            repo.add_vertex,
            repo.status,
            repo.build,
            lambda: asyncio.run(ask()),
        ):
            with pytest.raises(SchemaError, match=message):
                call()


def test_a_missing_schema_says_what_to_run(dsn, schema):
    assert_refused(dsn, schema, "georeach init")


def test_a_newer_schema_is_refused(dsn, repo):
    with open_graph(repo) as graph:
        graph.execute("UPDATE @graph@._alembic_version SET version_num = '9999'")
    assert_refused(dsn, repo.schema, "newer")


def test_a_schema_dropped_under_a_repository_is_reported(repo):
    assert repo.rangereach("a", REGION)
    with open_graph(repo) as graph:
        graph.execute("DROP SCHEMA @graph@ CASCADE")
    with pytest.raises(SchemaError, match=f"georeach init --schema {repo.schema}"):
        repo.rangereach("a", REGION)


def test_an_odd_schema_name_stays_a_name(dsn):
    name = "a \"b\" 'c' %s :d --e @vertex@"
    with GraphRepository.connect(dsn, name, timeout=30) as repo:
        assert create_example(repo).rangereach_path("b", REGION) == ids("bef")
        with open_graph(repo) as graph:
            graph.execute(f"DROP SCHEMA {quote_schema(name)} CASCADE")


@pytest.mark.parametrize("options", [{"schema": ""}, {"timeout": 0}, {"timeout": float("nan")}])
def test_connect_refuses_bad_options(dsn, options):
    with pytest.raises(InvalidParameterError):
        GraphRepository.connect(dsn, **options)
