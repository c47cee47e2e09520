"""Lends a graph's connection to alembic, which works only through SQLAlchemy."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import sqlalchemy as sa

from georeach_pg.db.graph import Graph


class _Lent:
    """The connection as SQLAlchemy's driver sees it. Its transaction and its life stay with the owner."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def cursor(self) -> Any:
        return _Unprepared(self._graph.cursor())

    def _leave_alone(self, *_: object) -> None:
        pass

    commit = rollback = close = add_notice_handler = _leave_alone

    def __getattr__(self, name: str) -> Any:
        return getattr(self._graph.raw, name)


class _Unprepared:
    """A cursor that prepares no statement, as a pooler in transaction mode would lose it."""

    def __init__(self, cursor: Any) -> None:
        self._cursor = cursor
        self.execute = partial(cursor.execute, prepare=False)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)


@contextmanager
def as_sqlalchemy(graph: Graph) -> Iterator[sa.Connection]:
    """A SQLAlchemy connection inside the graph's open transaction. Errors come out as psycopg's."""
    engine = sa.create_engine(
        "postgresql+psycopg://", creator=lambda: _Lent(graph), poolclass=sa.NullPool, use_native_hstore=False
    )
    # A Graph made around the lent connection must find the real one underneath.
    vars(engine.dialect)["get_driver_connection"] = lambda _: graph.driver
    try:
        with engine.begin() as connection:
            yield connection
    except sa.exc.DBAPIError as error:
        raise error.orig or error from None
