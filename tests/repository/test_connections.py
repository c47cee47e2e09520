"""Repositories on plain psycopg connections, blocking and asyncio, and on connections of other drivers."""

import asyncio
import sqlite3

import psycopg
import pytest
import sqlalchemy as sa
from psycopg.rows import dict_row
from shapely import Point

from georeach_pg import (
    AsyncGraphRepository,
    GraphRepository,
    InvalidParameterError,
    LoadError,
    SchemaError,
    UnknownVertexError,
)
from tests.repository.example import REGION, write_example

# What an application may have chosen for its own statements.
HABITS = [{}, {"row_factory": dict_row, "cursor_factory": psycopg.RawCursor}]


@pytest.mark.parametrize("habits", HABITS)
def test_calls_join_the_transaction_of_a_psycopg_connection(dsn, repo, habits):
    with psycopg.connect(dsn, **habits) as connection:
        joined = GraphRepository(connection, repo.schema)
        joined.add_edge("d", "f", props={"km": 2})
        assert joined.get_edge("d", "f").props == {"km": 2}
        assert (joined.rangereach("d", REGION), repo.rangereach("d", REGION)) == (True, False)
        connection.rollback()
        with joined.transaction() as tx:  # a savepoint, although the connection was idle
            tx.add_edge("k", "f")
        assert not repo.rangereach("k", REGION)
        with pytest.raises(UnknownVertexError), joined.transaction() as tx:
            tx.add_edge("l", "f")
            tx.vid("nobody")
    assert repo.rangereach_batch((key, REGION) for key in "dkl") == [False, True, False]


@pytest.mark.parametrize("habits", HABITS)
def test_the_whole_graph_is_made_inside_the_callers_transaction(dsn, schema, tmp_path, habits):
    with psycopg.connect(dsn, **habits) as connection:
        before = connection.row_factory, connection.cursor_factory
        joined = GraphRepository(connection, schema)
        joined.init()
        assert joined.load(**write_example(tmp_path)).edges == 16
        joined.build(preset="GeoP")
        assert (joined.status().preset, joined.check()) == ("GeoP", [])
        assert joined.export(tmp_path / "out") == (12, 16)
        with pytest.raises(LoadError):
            joined.load(tmp_path / "absent.csv")
        assert joined.rangereach("a", REGION)
        assert (connection.row_factory, connection.cursor_factory) == before
        connection.rollback()
        with pytest.raises(SchemaError):
            joined.rangereach("a", REGION)


def test_each_call_commits_on_a_connection_in_autocommit_mode(dsn, engine, schema, tmp_path):
    with psycopg.connect(dsn, autocommit=True) as connection:
        joined, other = GraphRepository(connection, schema), GraphRepository(engine, schema)
        joined.load(**write_example(tmp_path))
        joined.add_edge("d", "f")
        with pytest.raises(ZeroDivisionError), joined.transaction() as tx:
            tx.add_edge("k", "f")
            raise ZeroDivisionError
        assert other.rangereach_batch((key, REGION) for key in "dk") == [True, False]
        assert connection.execute("SELECT count(*) FROM pg_prepared_statements").fetchone() == (0,)


def test_other_errors_are_psycopgs_own(dsn, example_schema):
    with psycopg.connect(dsn) as connection:
        connection.read_only = True
        with pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
            GraphRepository(connection, example_schema).add_vertex()


def test_an_asyncio_connection_does_everything_inside_the_callers_transaction(dsn, engine, schema, tmp_path):
    other = GraphRepository(engine, schema)

    async def migrate():
        async with await psycopg.AsyncConnection.connect(dsn, row_factory=dict_row) as connection:
            joined = AsyncGraphRepository(connection, schema)
            await joined.init()
            await joined.load(**write_example(tmp_path))
            await joined.add_edge("d", await joined.add_vertex(geom=Point(2, 2)))
            await joined.build()
            with pytest.raises(UnknownVertexError):
                async with joined.transaction() as tx:
                    await tx.add_edge("k", "f")
                    await tx.vid("nobody")
            assert await joined.export(tmp_path / "out") == (13, 17)
            assert ((await joined.status()).edges, await joined.check()) == (17, [])
            with pytest.raises(SchemaError):
                other.vid("a")
            with pytest.raises(InvalidParameterError, match="AsyncGraphRepository"):
                GraphRepository(connection)

    asyncio.run(migrate())
    assert other.rangereach_batch((key, REGION) for key in "adk") == [True, True, False]


@pytest.mark.parametrize("autocommit", [False, True])
def test_an_asyncio_connection_attaches_tables(dsn, schema, autocommit):
    async def migrate():
        connecting = psycopg.AsyncConnection.connect(dsn, autocommit=autocommit, row_factory=dict_row)
        async with await connecting as connection:
            graph, table = AsyncGraphRepository(connection, schema), f"{schema}.places"
            await graph.init()
            await connection.execute(f"CREATE TABLE {table} (id int PRIMARY KEY, lon float8, lat float8)")
            await graph.attach(vertices=table)
            await connection.execute(f"INSERT INTO {table} VALUES (1, 2, 2)")
            assert [step.id for step in await graph.trace(1, region=REGION)] == [1]
            assert await graph.detach()

    asyncio.run(migrate())


def test_an_asyncio_repository_refuses_a_blocking_connection(dsn):
    with psycopg.connect(dsn) as connection, pytest.raises(InvalidParameterError, match="a psycopg"):
        AsyncGraphRepository(connection)


@pytest.mark.parametrize("kind", [GraphRepository, AsyncGraphRepository])
def test_another_drivers_connection_is_named_with_the_sql_to_use(kind):
    with pytest.raises(InvalidParameterError, match=r"(?s)uses sqlite3.*SELECT georeach\.rangereach"):
        kind(sqlite3.connect(":memory:"))


def test_an_engine_on_another_driver_is_named_with_the_sql_to_use():
    with pytest.raises(InvalidParameterError, match=r"(?s)pysqlite.*SELECT georeach\.rangereach"):
        GraphRepository(sa.create_engine("sqlite://"))
