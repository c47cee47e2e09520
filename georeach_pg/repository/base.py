"""What every query and edit goes through: the schema check, the statement's text, and typed errors."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, cast
from weakref import WeakKeyDictionary

from psycopg import errors as pg
from sqlalchemy import Engine

from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import require_current
from georeach_pg.db.sources import quote_schema, render, statements
from georeach_pg.errors import SchemaError
from georeach_pg.repository.driver import Blocking, Driver, Params, Rows, fetch
from georeach_pg.repository.errors import DATABASE_ERRORS, translated
from georeach_pg.repository.links import Joined, Pooled, Work

# The schemas found current, with PostGIS's schema. Kept by engine, as a repository may last one request.
_CHECKED: WeakKeyDictionary[Engine, dict[str, str]] = WeakKeyDictionary()


class RepositoryBase:
    def __init__(self, link: Pooled | Joined, schema: str, timeout: float | None = None) -> None:
        quote_schema(schema)
        self._link = link
        self._schema = schema
        self._timeout = timeout
        self._checked = _CHECKED.setdefault(link.engine, {})

    @property
    def schema(self) -> str:
        """The name of the graph's schema."""
        return self._schema

    def _read(self, name: str, params: Params) -> Rows:
        return self._run(self._link.read, name, params)

    def _write(self, name: str, params: Params) -> Rows:
        return self._run(self._link.write, name, params)

    def _run(self, route: Callable[[Work], Rows], name: str, params: Params) -> Rows:
        def work(driver: Driver) -> Rows:
            postgis = self._checked.get(self._schema) or self._check(driver)
            return fetch(driver, _statement(name, self._schema, postgis), params, self._timeout)

        try:
            return route(work)
        except (pg.InvalidSchemaName, pg.UndefinedTable, pg.UndefinedFunction) as error:
            self._checked.pop(self._schema, None)
            raise SchemaError(
                f"the graph {self._schema!r} is missing or incomplete: {error.diag.message_primary}",
                "Run `georeach init`.",
            ) from error
        except DATABASE_ERRORS:
            with translated():  # entered only on failure, as it costs microseconds
                raise

    def _check(self, driver: Driver) -> str:
        """Refuse a schema that this code cannot use. Returns the schema that PostGIS is in."""
        graph = Graph(cast(Any, None), self._schema)
        graph.raw = cast(Any, Blocking(driver))
        require_current(graph)
        self._checked[self._schema] = graph.postgis
        return graph.postgis


@lru_cache(maxsize=1024)
def _statement(name: str, schema: str, postgis: str) -> str:
    named = statements("statements/query.sql") | statements("statements/edit.sql")
    text = re.sub(r"@(\w+)@", lambda match: named.get(match[1], match[0]), named[name])
    return render(re.sub(r"--.*\n", "", text), schema, postgis)
