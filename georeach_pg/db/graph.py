"""One graph's schema on one connection: what loading, building and exporting are handed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import psycopg

from georeach_pg.db.driver import Driver, blocking, new_cursor
from georeach_pg.db.sources import render, statements
from georeach_pg.errors import SchemaError

if TYPE_CHECKING:
    from sqlalchemy import Connection

Params = Sequence[Any] | Mapping[str, Any] | None


class Graph:
    """Whoever makes this owns the connection's transaction; nothing here commits.

    The connection is psycopg's, or SQLAlchemy's around one. `raw` is psycopg's, for COPY and for savepoints.
    """

    def __init__(self, connection: Driver | Connection, schema: str) -> None:
        given: Any = connection
        is_psycopg = isinstance(connection, psycopg.BaseConnection)
        self.driver: Driver = given if is_psycopg else given.connection.driver_connection
        self.raw: psycopg.Connection[Any] = blocking(self.driver)
        self.schema = schema

    @cached_property
    def postgis(self) -> str:
        """The schema that PostGIS is installed in."""
        found = self.scalar(statements("statements/schema.sql")["postgis_schema"])
        if found is None:
            raise SchemaError("PostGIS is not installed in this database", "Run `georeach init`.")
        return str(found)

    def sql(self, text: str) -> bytes:
        """`text` with `@graph@` and `@postgis@` filled in, ready for psycopg."""
        postgis = self.postgis if "@postgis@" in text else None
        return render(text, self.schema, postgis).encode(self.raw.info.encoding)

    def cursor(self) -> psycopg.Cursor[Any]:
        """A new cursor that returns tuples and parses jsonb."""
        cursor: psycopg.Cursor[Any] = blocking(new_cursor(self.driver))
        return cursor

    def execute(self, text: str, params: Params = None) -> psycopg.Cursor[Any]:
        # Never prepared: a pooler in transaction mode would lose the statement.
        return self.cursor().execute(self.sql(text), params, prepare=False)

    def scalar(self, text: str, params: Params = None) -> Any:
        """The first column of the first row, or None."""
        row = self.execute(text, params).fetchone()
        return None if row is None else row[0]
