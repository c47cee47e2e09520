"""One graph's schema on one connection: what loading, building and exporting are handed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import psycopg
from sqlalchemy import Connection

from georeach_pg.db.sources import render
from georeach_pg.errors import InvalidParameterError, SchemaError

Params = Sequence[Any] | Mapping[str, Any] | None


@dataclass
class Graph:
    """Whoever makes this owns the connection's transaction; nothing here commits."""

    connection: Connection
    schema: str

    @cached_property
    def raw(self) -> psycopg.Connection[Any]:
        """The psycopg connection underneath, for COPY and for binary results."""
        driver = self.connection.connection.driver_connection
        if not isinstance(driver, psycopg.Connection):
            raise InvalidParameterError(
                "this operation needs a synchronous psycopg 3 connection",
                "Create the engine from a postgresql+psycopg:// URL.",
            )
        return driver

    @cached_property
    def postgis(self) -> str:
        """The schema that PostGIS is installed in."""
        row = self.raw.execute(
            "SELECT n.nspname FROM pg_catalog.pg_extension e"
            " JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace WHERE e.extname = 'postgis'"
        ).fetchone()
        if row is None:
            raise SchemaError("PostGIS is not installed in this database", "Run `georeach init`.")
        return str(row[0])

    def sql(self, text: str) -> bytes:
        """`text` with `@graph@` and `@postgis@` filled in, ready for psycopg."""
        postgis = self.postgis if "@postgis@" in text else None
        return render(text, self.schema, postgis).encode(self.raw.info.encoding)

    def execute(self, text: str, params: Params = None) -> psycopg.Cursor[Any]:
        # Never prepared: a pooler in transaction mode would lose the statement.
        return self.raw.execute(self.sql(text), params, prepare=False)

    def scalar(self, text: str, params: Params = None) -> Any:
        """The first column of the first row, or None."""
        row = self.execute(text, params).fetchone()
        return None if row is None else row[0]
