"""Runs statements on a psycopg connection, blocking or asyncio, with the same code.

An asyncio connection is used from inside one of SQLAlchemy's greenlets, where `settled` waits for a
coroutine by handing it to the event loop. Going to the driver directly saves SQLAlchemy's execution
machinery, which takes longer than a typical query does.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import CoroutineType
from typing import Any, TypeAlias

import psycopg
from psycopg.pq import Format
from psycopg.rows import tuple_row
from psycopg.types.json import JsonbLoader

Driver: TypeAlias = "psycopg.Connection[Any] | psycopg.AsyncConnection[Any]"
Rows: TypeAlias = list[tuple[Any, ...]]
Params: TypeAlias = Mapping[str, Any]

_JSONB = psycopg.postgres.types["jsonb"].oid


def settled(result: Any) -> Any:
    """The result of a call on either kind of connection."""
    if not isinstance(result, CoroutineType):
        return result
    from sqlalchemy.util import await_only

    return await_only(result)


def new_cursor(driver: Driver, *, client_side: bool = False) -> Any:
    """A cursor that returns tuples and parses jsonb, whatever the connection's owner prefers."""
    factory: Any
    if isinstance(driver, psycopg.Connection):
        factory = psycopg.ClientCursor if client_side else psycopg.Cursor
    else:
        factory = psycopg.AsyncClientCursor if client_side else psycopg.AsyncCursor
    cursor = factory(driver, row_factory=tuple_row)
    # Django has jsonb delivered as text.
    if not issubclass(cursor.adapters.get_loader(_JSONB, Format.TEXT), JsonbLoader):
        cursor.adapters.register_loader(_JSONB, JsonbLoader)
    return cursor


@contextmanager
def standard_cursors(driver: Driver) -> Iterator[None]:
    """For a while, the connection's own `execute` and `cursor` behave as psycopg's do by default."""
    lent: Any = driver
    before = lent.row_factory, lent.cursor_factory
    lent.row_factory, lent.cursor_factory = tuple_row, type(new_cursor(driver))
    try:
        yield
    finally:
        lent.row_factory, lent.cursor_factory = before


def fetch(driver: Driver, sql: str, params: Any = None, timeout: float | None = None) -> Rows:
    """The rows of a statement, in one round trip. psycopg cancels it on Ctrl-C and on task cancellation."""
    cursor = new_cursor(driver, client_side=timeout is not None)
    if timeout is not None:
        # Three statements in one message, which needs the parameters quoted on our side. They share a
        # transaction, so the limit costs no round trip and cannot stay behind on a pooler's connection.
        limit = "SET LOCAL statement_timeout ="
        sql = f"{limit} {math.ceil(timeout * 1000)};\n{sql};\n{limit} DEFAULT"
    # Never prepared: a pooler in transaction mode would lose the statement.
    settled(cursor.execute(sql, params, prepare=False))
    if timeout is not None:
        cursor.nextset()
    rows: Rows = settled(cursor.fetchall())
    return rows


def is_alive(driver: Driver) -> bool:
    """Whether an idle connection is still open, judged by its socket alone and without waiting."""
    try:
        driver.pgconn.consume_input()  # a server that shuts down sends a farewell first,
        driver.pgconn.consume_input()  # and then the end of the stream
    except psycopg.OperationalError:
        return False
    return True


def blocking(thing: Any) -> Any:
    """A connection, cursor, COPY or transaction of either kind, with the blocking kind's interface."""
    return _Blocking(thing) if hasattr(thing, "__aenter__") else thing


class _Blocking:
    """Waits for each call on one of psycopg's asyncio objects, and wraps those that it returns."""

    def __init__(self, wrapped: Any) -> None:
        vars(self)["_wrapped"] = wrapped

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._wrapped, name)
        if not inspect.ismethod(found):
            return found
        return lambda *args, **kwargs: blocking(settled(found(*args, **kwargs)))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._wrapped, name, value)

    def __enter__(self) -> Any:
        return blocking(settled(self._wrapped.__aenter__()))

    def __exit__(self, *exception: object) -> Any:
        return settled(self._wrapped.__aexit__(*exception))

    def __iter__(self) -> Iterator[Any]:
        items, end = aiter(self._wrapped), object()

        async def following() -> Any:
            return await anext(items, end)

        return iter(lambda: settled(following()), end)
