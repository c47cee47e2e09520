"""AsyncGraphRepository: GraphRepository's own methods, run in a greenlet as SQLAlchemy's asyncio layer is."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractContextManager, asynccontextmanager
from functools import wraps
from typing import Any, Concatenate, Literal, ParamSpec, Self, TypeVar, overload

from sqlalchemy import Engine
from sqlalchemy.util import greenlet_spawn

from georeach_pg.db.connection import create_async_engine
from georeach_pg.querying.arguments import Key
from georeach_pg.repository.connecting import open_link
from georeach_pg.repository.links import link_to
from georeach_pg.repository.synchronous import GraphRepository

P = ParamSpec("P")
T = TypeVar("T")


def _awaitable(
    method: Callable[Concatenate[GraphRepository, P], T],
) -> Callable[Concatenate[AsyncGraphRepository, P], Coroutine[Any, Any, T]]:
    @wraps(method)
    async def call(self: AsyncGraphRepository, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await greenlet_spawn(lambda: method(self._repo, *args, **kwargs))

    return call


@asynccontextmanager
async def _entered(block: AbstractContextManager[T]) -> AsyncIterator[T]:
    """`with block`, for a block that uses the database as it begins and ends."""
    value = await greenlet_spawn(block.__enter__)
    try:
        yield value
    except BaseException as error:
        await greenlet_spawn(block.__exit__, type(error), error, error.__traceback__)
        raise
    await greenlet_spawn(block.__exit__, None, None, None)


def _sync_facade(dsn: str, **options: Any) -> Engine:
    return create_async_engine(dsn, **options).sync_engine


class AsyncGraphRepository:
    """GraphRepository for asyncio.

    It takes psycopg 3's AsyncConnection, or SQLAlchemy's AsyncEngine, AsyncConnection or AsyncSession.
    """

    def __init__(self, bind: Any, schema: str = "georeach") -> None:
        self._repo = GraphRepository(link_to(bind, asynchronous=True), schema)

    @classmethod
    def connect(
        cls,
        dsn: str | None = None,
        schema: str = "georeach",
        *,
        timeout: float | None = None,
        replicas: bool = False,
    ) -> Self:
        """As `GraphRepository.connect`. Use it with `async with`, or await `close`."""
        return cls._around(GraphRepository._owning(open_link(dsn, replicas, _sync_facade), schema, timeout))

    @classmethod
    def _around(cls, repo: GraphRepository) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._repo = repo
        return wrapper

    @property
    def schema(self) -> str:
        """The name of the graph's schema."""
        return self._repo.schema

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[AsyncGraphRepository]:
        """As `GraphRepository.transaction`."""
        async with _entered(self._repo.transaction()) as joined:
            yield self._around(joined)

    @asynccontextmanager
    async def bulk(self) -> AsyncIterator[Self]:
        """As `GraphRepository.bulk`."""
        async with _entered(self._repo.bulk()):
            yield self

    close = _awaitable(GraphRepository.close)

    @overload
    async def vid(self, key: Key, missing_ok: Literal[False] = False) -> int: ...
    @overload
    async def vid(self, key: Key, missing_ok: bool) -> int | None: ...
    @wraps(GraphRepository.vid)
    async def vid(self, key: Key, missing_ok: bool = False) -> int | None:
        return await greenlet_spawn(self._repo.vid, key, missing_ok)

    nearest = _awaitable(GraphRepository.nearest)
    rangereach = _awaitable(GraphRepository.rangereach)
    rangereach_batch = _awaitable(GraphRepository.rangereach_batch)
    rangereach_vertices = _awaitable(GraphRepository.rangereach_vertices)
    rangereach_path = _awaitable(GraphRepository.rangereach_path)
    rangereach_sources = _awaitable(GraphRepository.rangereach_sources)
    rangereach_near = _awaitable(GraphRepository.rangereach_near)
    rangereach_intersects = _awaitable(GraphRepository.rangereach_intersects)
    rangereach_explain = _awaitable(GraphRepository.rangereach_explain)
    reaches = _awaitable(GraphRepository.reaches)
    trace = _awaitable(GraphRepository.trace)
    rangereach_where = _awaitable(GraphRepository.rangereach_where)

    add_vertex = _awaitable(GraphRepository.add_vertex)
    add_vertices = _awaitable(GraphRepository.add_vertices)
    get_vertex = _awaitable(GraphRepository.get_vertex)
    get_vertices = _awaitable(GraphRepository.get_vertices)
    update_vertex = _awaitable(GraphRepository.update_vertex)
    update_vertices = _awaitable(GraphRepository.update_vertices)
    remove_vertex = _awaitable(GraphRepository.remove_vertex)
    remove_vertices = _awaitable(GraphRepository.remove_vertices)
    add_edge = _awaitable(GraphRepository.add_edge)
    add_edges = _awaitable(GraphRepository.add_edges)
    get_edge = _awaitable(GraphRepository.get_edge)
    get_edges = _awaitable(GraphRepository.get_edges)
    update_edge = _awaitable(GraphRepository.update_edge)
    update_edges = _awaitable(GraphRepository.update_edges)
    remove_edge = _awaitable(GraphRepository.remove_edge)
    remove_edges = _awaitable(GraphRepository.remove_edges)

    # These hold up the event loop while they read files or compute on the client.
    init = _awaitable(GraphRepository.init)
    load = _awaitable(GraphRepository.load)
    attach = _awaitable(GraphRepository.attach)
    detach = _awaitable(GraphRepository.detach)
    maintain = _awaitable(GraphRepository.maintain)
    export = _awaitable(GraphRepository.export)
    build = _awaitable(GraphRepository.build)
    status = _awaitable(GraphRepository.status)
    check = _awaitable(GraphRepository.check)
