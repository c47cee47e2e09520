"""What every call goes through: the schema check, the statement's text, typed errors and warnings."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from psycopg import errors as pg

from georeach_pg.db.driver import Driver, Params, Rows, fetch, standard_cursors
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import init_hint, require_current
from georeach_pg.db.sources import quote_schema, render, statements
from georeach_pg.errors import SchemaError, driver_error, translated
from georeach_pg.repository.links.base import Link, Work
from georeach_pg.repository.notices import Warnings

# The schemas found current, with PostGIS's schema. Kept by a link's origin, as a repository may last only
# one request.
_CHECKED: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()


class RepositoryBase:
    def __init__(self, link: Link, schema: str) -> None:
        quote_schema(schema)
        self._link = link
        self._schema = schema
        self._timeout: float | None = None
        self._checked = _CHECKED.setdefault(link.origin, {})

    @property
    def schema(self) -> str:
        """The name of the graph's schema."""
        return self._schema

    def _read(self, name: str, params: Params) -> Rows:
        return self._run(self._link.read, name, params)

    def _write(self, name: str, params: Params) -> Rows:
        return self._run(self._link.write, name, params)

    def _run(self, route: Callable[[Work], Rows], name: str, params: Params) -> Rows:
        warnings = Warnings()

        def work(driver: Driver) -> Rows:
            postgis = self._checked.get(self._schema) or self._check(driver)
            with warnings.listening(driver):
                return fetch(driver, _statement(name, self._schema, postgis), params, self._timeout)

        try:
            rows = route(work)
        except Exception as error:
            cause = driver_error(error)
            if isinstance(cause, pg.InvalidSchemaName | pg.UndefinedTable | pg.UndefinedFunction):
                self._checked.pop(self._schema, None)
                raise SchemaError(
                    f"the graph {self._schema!r} is missing or incomplete: {cause.diag.message_primary}",
                    init_hint(self._schema),
                ) from error
            with translated(self._link.wrap_error):  # entered only on failure, as it costs microseconds
                raise
        warnings.issue()
        return rows

    def _check(self, driver: Driver) -> str:
        """Refuse a schema that this code cannot use. Returns the schema that PostGIS is in."""
        graph = Graph(driver, self._schema)
        require_current(graph)
        self._checked[self._schema] = graph.postgis
        return graph.postgis

    @contextmanager
    def _graph(self, check: bool = True) -> Iterator[Graph]:
        """The graph in a transaction of its own, or in a savepoint of the caller's."""
        with (
            translated(self._link.wrap_error),
            self._link.transaction() as joined,
            self._lent(joined.driver(), check) as graph,
        ):
            yield graph

    @contextmanager
    def _graph_outside_transaction(self, check: bool = True) -> Iterator[Graph | None]:
        """The graph on a connection where each statement commits, or None inside the caller's transaction."""
        with translated(self._link.wrap_error), ExitStack() as stack:
            driver = stack.enter_context(self._link.outside_transaction())
            yield None if driver is None else stack.enter_context(self._lent(driver, check))

    @contextmanager
    def _lent(self, driver: Driver, check: bool) -> Iterator[Graph]:
        graph, warnings = Graph(driver, self._schema), Warnings()
        with standard_cursors(driver), warnings.listening(driver):
            if check:
                require_current(graph)
            yield graph
        warnings.issue()


@lru_cache(maxsize=1024)
def _statement(name: str, schema: str, postgis: str) -> str:
    named = statements("statements/query.sql") | statements("statements/edit.sql")

    def expand(text: str) -> str:
        """The text without its comments, and with each fragment that it names."""
        bare = re.sub(r"--.*\n", "", text)
        return re.sub(
            r"@(\w+)@", lambda match: expand(named[match[1]]) if match[1] in named else match[0], bare
        )

    return render(expand(named[name]), schema, postgis)
