"""The links to SQLAlchemy's engines, connections and sessions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import psycopg
from psycopg import IsolationLevel
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, Engine, PoolProxiedConnection
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session, scoped_session

from georeach_pg.db.driver import Driver, Rows, blocking, is_alive, settled
from georeach_pg.errors import is_lost_connection
from georeach_pg.repository.links.base import Joined, Link, Work, other_driver


def sqlalchemy_link(bind: Any, asynchronous: bool) -> Link | None:
    if asynchronous:
        bind = _blocking_face(bind)
    if isinstance(bind, Engine):
        return Pooled(bind)
    return _InTransaction(bind) if isinstance(bind, Connection | Session | scoped_session) else None


def _blocking_face(bind: Any) -> Any:
    """The object that each of SQLAlchemy's asyncio ones wraps, for use from inside a greenlet."""
    from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, AsyncSession

    if isinstance(bind, AsyncEngine):
        return bind.sync_engine
    if isinstance(bind, AsyncSession):
        return bind.sync_session
    return bind.sync_connection if isinstance(bind, AsyncConnection) else None


class _OnEngine(Link):
    def __init__(self, engine: Engine) -> None:
        if (engine.name, engine.driver) != ("postgresql", "psycopg"):
            raise other_driver(
                f"{engine.name}+{engine.driver}", "Create the engine from a postgresql+psycopg:// URL"
            )
        self.engine = engine
        self.wrap_error = _as_sqlalchemy_error

    @property
    def origin(self) -> object:
        return self.engine


class Pooled(_OnEngine):
    """Each statement borrows a connection and is its own transaction, with no BEGIN or COMMIT sent."""

    def read(self, work: Work) -> Rows:
        try:
            return run(self.engine, lambda lent: work(driver_of(lent)))
        except Interrupted:
            return run(self.engine, lambda lent: work(driver_of(lent)))

    def write(self, work: Work) -> Rows:
        # The loser of a deadlock was rolled back, and the winner is past it, so once more is safe and enough.
        # A broken connection is never retried, as nobody knows whether the write committed.
        with suppress(psycopg.errors.DeadlockDetected):
            return run(self.engine, lambda lent: work(driver_of(lent)))
        return run(self.engine, lambda lent: work(driver_of(lent)))

    @contextmanager
    def transaction(self) -> Iterator[Joined]:
        with Connection(self.engine, _borrow(self.engine)) as connection, _atomic(connection):
            yield _InTransaction(connection)

    @contextmanager
    def outside_transaction(self) -> Iterator[Driver | None]:
        # A Connection applies the engine's options. A `begin` listener, which may set a role, must run.
        with Connection(self.engine, _borrow(self.engine)) as connection:
            needs_begin = self.engine.dispatch.begin or driver_of(connection.connection).read_only
        with nullcontext() if needs_begin else _autocommitting(_borrow(self.engine)) as driver:
            yield driver

    def dispose(self) -> None:
        self.engine.dispose()


class _InTransaction(_OnEngine, Joined):
    """A connection or a session."""

    def __init__(self, bind: Connection | Session | scoped_session[Any]) -> None:
        super().__init__((bind if isinstance(bind, Connection) else bind.get_bind()).engine)
        self._bind = bind

    def driver(self) -> Driver:
        return driver_of(self._connection().connection)

    def read(self, work: Work) -> Rows:
        connection = self._connection()
        driver = driver_of(connection.connection)
        try:
            return work(driver)
        finally:
            if driver.closed:
                connection.invalidate()

    @contextmanager
    def transaction(self) -> Iterator[Joined]:
        connection = self._connection()
        with _atomic(connection):
            yield _InTransaction(connection)

    def _connection(self) -> Connection:
        if isinstance(self._bind, Connection):
            connection = self._bind
        else:
            if self._bind.autoflush:
                self._bind.flush()
            connection = self._bind.connection()
        if not connection.in_transaction():
            connection.begin()  # or its owner's commit() would find nothing to do
        return connection


class Interrupted(psycopg.OperationalError):
    """The connection broke during a statement, as opposed to never being made."""


def driver_of(lent: PoolProxiedConnection) -> Driver:
    driver: Any = lent.driver_connection
    return driver  # type: ignore[no-any-return]


def run(engine: Engine, work: Callable[[PoolProxiedConnection], Rows]) -> Rows:
    """Do the work on a borrowed connection, as a transaction of its own."""
    lent = _borrow(engine)
    if _shapes_transactions(engine, driver_of(lent)):
        with Connection(engine, lent) as connection, _atomic(connection):
            return work(lent)
    try:
        with _autocommitting(lent):
            return work(lent)
    except psycopg.OperationalError as error:
        if is_lost_connection(error):
            raise Interrupted(str(error)) from error
        raise


def _as_sqlalchemy_error(error: psycopg.Error) -> Exception:
    wrapped: Exception = DBAPIError.instance(None, None, error, psycopg.Error)
    return wrapped


def _borrow(engine: Engine) -> PoolProxiedConnection:
    """A connection of the pool, passing over those that a restart has closed."""
    while not is_alive(driver_of(lent := engine.raw_connection())):
        lent.invalidate()
    return lent


@contextmanager
def _autocommitting(lent: PoolProxiedConnection) -> Iterator[Driver]:
    """Let each statement commit, and then give the connection back to its pool as it was."""
    driver = driver_of(lent)
    autocommit = driver.autocommit
    try:
        settled(driver.set_autocommit(True))
        yield driver
    finally:
        if driver.pgconn.transaction_status == TransactionStatus.IDLE:
            settled(driver.set_autocommit(autocommit))
            lent.close()
        elif lent.is_valid:
            lent.invalidate()


def _shapes_transactions(engine: Engine, driver: Driver) -> bool:
    """Whether the engine's owner has asked for something that a statement without BEGIN would skip."""
    stricter = driver.isolation_level in (IsolationLevel.REPEATABLE_READ, IsolationLevel.SERIALIZABLE)
    # SQLAlchemy applies an engine's execution options, such as read-only, from an engine_connect listener.
    return bool(stricter or driver.read_only or engine.dispatch.begin or engine.dispatch.engine_connect)


@contextmanager
def _atomic(connection: Connection) -> Iterator[None]:
    """A transaction, or a savepoint inside one."""
    driver = driver_of(connection.connection)
    if driver.autocommit:
        # SQLAlchemy's begin() sends nothing in this mode.
        with blocking(driver).transaction():
            yield
    else:
        with connection.begin_nested() if connection.in_transaction() else connection.begin():
            yield
