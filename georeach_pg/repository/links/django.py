"""The link to one of Django's database connections."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils.connection import ConnectionProxy

from georeach_pg.db.driver import Driver, Rows
from georeach_pg.repository.links.base import Joined, Work, other_driver


def django_link(bind: Any) -> Joined | None:
    if not isinstance(bind, BaseDatabaseWrapper | ConnectionProxy) or not hasattr(bind, "Database"):
        return None
    if bind.Database is not psycopg:
        remedy = "Use Django's PostgreSQL or PostGIS backend, with the package psycopg installed"
        raise other_driver(bind.Database.__name__.partition(".")[0], remedy)
    return _Django(bind)


class _Django(Joined):
    """Django opens and closes its connections as it likes, so each call asks for the current one."""

    def __init__(self, bind: Any) -> None:
        self._bind = bind

    @property
    def origin(self) -> Any:
        # `django.db.connection` stands for another connection in each thread.
        return connections[self._bind.alias] if isinstance(self._bind, ConnectionProxy) else self._bind

    def driver(self) -> Driver:
        wrapper = self.origin
        wrapper.validate_thread_sharing()
        wrapper.validate_no_broken_transaction()
        wrapper.close_if_health_check_failed()
        wrapper.ensure_connection()
        driver: Driver = wrapper.connection
        return driver

    def read(self, work: Work) -> Rows:
        with self.origin.wrap_database_errors:
            return super().read(work)

    @contextmanager
    def transaction(self) -> Iterator[Joined]:
        wrapper = self.origin
        # Django's own block, so that the ORM can be used inside. It exists only for a configured connection.
        configured = wrapper.alias in connections and connections[wrapper.alias] is wrapper
        block = transaction.atomic(wrapper.alias) if configured else super().transaction()
        with wrapper.wrap_database_errors, block:
            yield self
