"""Runs one statement on a psycopg connection, blocking or asyncio, with the same code.

An asyncio connection is used from inside one of SQLAlchemy's greenlets, where `settled` waits for a
coroutine by handing it to the event loop. Going to the driver directly saves SQLAlchemy's execution
machinery, which takes longer than a typical query does.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from types import CoroutineType
from typing import Any, TypeAlias

import psycopg
from psycopg.rows import tuple_row
from sqlalchemy.util import await_only

Driver: TypeAlias = "psycopg.Connection[Any] | psycopg.AsyncConnection[Any]"
Rows: TypeAlias = list[tuple[Any, ...]]
Params: TypeAlias = Mapping[str, Any]


def settled(result: Any) -> Any:
    return await_only(result) if isinstance(result, CoroutineType) else result


def fetch(driver: Driver, sql: str, params: Any = None, timeout: float | None = None) -> Rows:
    """The rows of a statement, in one round trip. psycopg cancels it on Ctrl-C and on task cancellation."""
    blocking = isinstance(driver, psycopg.Connection)
    factory: Any
    if timeout is None:
        factory = psycopg.Cursor if blocking else psycopg.AsyncCursor
    else:
        # Three statements in one message, which needs the parameters quoted on our side. They share a
        # transaction, so the limit costs no round trip and cannot stay behind on a pooler's connection.
        factory = psycopg.ClientCursor if blocking else psycopg.AsyncClientCursor
        limit = "SET LOCAL statement_timeout ="
        sql = f"{limit} {math.ceil(timeout * 1000)};\n{sql};\n{limit} DEFAULT"
    cursor = factory(driver, row_factory=tuple_row)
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


class Blocking:
    """A connection or a cursor, of either kind, for code that was written for the blocking kind."""

    def __init__(self, wrapped: Any) -> None:
        self._wrapped = wrapped

    def execute(self, *args: Any, **kwargs: Any) -> Blocking:
        cursor = self._wrapped.cursor(row_factory=tuple_row)
        return Blocking(settled(cursor.execute(*args, **kwargs)))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.fetchall())

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._wrapped, name)
        return (lambda: settled(found())) if name.startswith("fetch") else found
