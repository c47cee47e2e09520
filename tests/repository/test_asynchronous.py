import asyncio
import inspect

import pytest
from shapely import Point
from sqlalchemy.ext.asyncio import AsyncSession

from georeach_pg import AsyncGraphRepository, GraphRepository, InvalidParameterError, UnknownVertexError
from georeach_pg.db.connection import create_async_engine
from tests.repository.example import KEYS, REACH_REGION, REGION


def test_every_method_has_a_counterpart_with_the_same_signature():
    for name, blocking in inspect.getmembers(GraphRepository, inspect.isfunction):
        if not name.startswith("_") and name not in ("transaction", "bulk"):
            method = getattr(AsyncGraphRepository, name)
            assert inspect.iscoroutinefunction(method)
            assert method.__wrapped__ is blocking


def test_bulk_ends_with_a_build(dsn, repo):
    async def edit():
        async with AsyncGraphRepository.connect(dsn, repo.schema) as graph, graph.bulk():
            await graph.add_edge("d", "f")
            assert (await graph.status()).index_state == "stale"

    asyncio.run(edit())
    assert (repo.status().index_state, repo.rangereach("d", REGION)) == ("tight", True)


@pytest.mark.parametrize("timeout", [None, 30])
def test_many_tasks_share_a_repository(dsn, example_schema, timeout):
    async def ask():
        async with AsyncGraphRepository.connect(dsn, example_schema, timeout=timeout) as repo:
            with pytest.raises(UnknownVertexError):
                await repo.rangereach("nobody", REGION)
            return await asyncio.gather(*(repo.rangereach(key, REGION) for key in KEYS * 5))

    assert asyncio.run(ask()) == [key in REACH_REGION for key in KEYS * 5]


@pytest.mark.parametrize("isolation", ["READ COMMITTED", "AUTOCOMMIT"])
def test_a_transaction_is_all_or_nothing(dsn, repo, isolation):
    async def edit():
        engine = create_async_engine(dsn, isolation_level=isolation)
        graph = AsyncGraphRepository(engine, repo.schema)
        async with graph.transaction() as tx:
            await tx.add_edge("d", await tx.add_vertex(geom=Point(2, 2)))
        with pytest.raises(UnknownVertexError):
            async with graph.transaction() as tx:
                await tx.add_edge("k", "f")
                await tx.add_edge("k", "nobody")
        await graph.add_edge("l", "f")
        await engine.dispose()

    asyncio.run(edit())
    assert repo.rangereach_batch((key, REGION) for key in "dkl") == [True, False, True]


@pytest.mark.parametrize("open_bind", [lambda engine: engine.connect(), AsyncSession])
def test_calls_join_the_callers_transaction(dsn, repo, open_bind):
    async def edit():
        engine = create_async_engine(dsn)
        async with open_bind(engine) as bind:
            joined = AsyncGraphRepository(bind, repo.schema)
            await joined.add_edge("k", "f")
            assert await joined.rangereach("k", REGION)
            await bind.rollback()
            await joined.add_edge("d", "f")
            await bind.commit()
        await engine.dispose()

    asyncio.run(edit())
    assert repo.rangereach_batch((key, REGION) for key in "dk") == [True, False]


def test_each_class_refuses_the_others_engine(dsn, engine):
    with pytest.raises(InvalidParameterError):
        AsyncGraphRepository(engine)
    with pytest.raises(InvalidParameterError, match="AsyncGraphRepository"):
        GraphRepository(create_async_engine(dsn))
