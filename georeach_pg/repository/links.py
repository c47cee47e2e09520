"""Where statements run: on connections borrowed from a pool, or in a transaction that someone else owns."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import psycopg
from psycopg import IsolationLevel
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, Engine, PoolProxiedConnection
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session, scoped_session

from georeach_pg.db.sources import statements
from georeach_pg.errors import InvalidParameterError
from georeach_pg.repository.driver import Driver, Rows, fetch, is_alive, settled
from georeach_pg.repository.errors import DATABASE_ERRORS, is_lost_connection

Work: TypeAlias = Callable[[Driver], Rows]

_SQL = statements("statements/query.sql")
_SECONDS_BEFORE_RETRYING_STANDBYS = 30
# How a standby cancels a query that is in the way of replay.
_REPLAY_CONFLICTS = (psycopg.errors.SerializationFailure, psycopg.errors.DeadlockDetected)


class Pooled:
    """Each statement borrows a connection and is its own transaction, with no BEGIN or COMMIT sent."""

    def __init__(self, engine: Engine) -> None:
        self.engine = _supported(engine)

    def read(self, work: Work) -> Rows:
        try:
            return _run(self.engine, lambda lent: work(_driver(lent)))
        except _Interrupted:
            return _run(self.engine, lambda lent: work(_driver(lent)))

    def write(self, work: Work) -> Rows:
        # Never retried: when a connection breaks midway, nobody knows whether the write committed.
        return _run(self.engine, lambda lent: work(_driver(lent)))

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with Connection(self.engine, _borrow(self.engine)) as connection, _atomic(connection):
            yield connection

    def dispose(self) -> None:
        self.engine.dispose()


class Replicated(Pooled):
    """Reads go to a standby once it has replayed all that was written through this link."""

    def __init__(self, primary: Engine, standby: Engine) -> None:
        super().__init__(primary)
        self._standby = standby
        self._lock = threading.Lock()
        self._commits = 0
        self._noted = 0  # how many of the commits lie before `_written`
        self._written = 0.0  # a WAL position
        self._rest_until = 0.0

    def read(self, work: Work) -> Rows:
        if time.monotonic() >= self._rest_until and self._note_position():
            try:
                return _run(self._standby, lambda lent: self._read_if_current(lent, work))
            except (_Lagging, _Interrupted, *_REPLAY_CONFLICTS):
                pass
            except _NoStandby:
                self._rest_until = time.monotonic() + _SECONDS_BEFORE_RETRYING_STANDBYS
        return super().read(work)

    def write(self, work: Work) -> Rows:
        with self._committing():
            return super().write(work)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self._committing(), super().transaction() as connection:
            yield connection

    def dispose(self) -> None:
        super().dispose()
        self._standby.dispose()

    def _read_if_current(self, lent: PoolProxiedConnection, work: Work) -> Rows:
        driver, needed = _driver(lent), self._written
        if lent.info.get("replayed", -1) < needed:
            [(replayed,)] = fetch(driver, _SQL["replayed_position"])
            if replayed is None:
                lent.invalidate()  # libpq fell back to the primary; a pool would keep that for ever
                raise _NoStandby
            lent.info["replayed"] = replayed
            if replayed < needed:
                raise _Lagging
        return work(driver)

    @contextmanager
    def _committing(self) -> Iterator[None]:
        committed = True
        try:
            yield
        except Exception as error:
            # A write that was cut off, also by Ctrl-C, may have committed: its author reads to find out.
            committed = isinstance(error, _Interrupted | DBAPIError) and is_lost_connection(error)
            raise
        finally:
            with self._lock:
                self._commits += committed
        self._note_position()

    def _note_position(self) -> bool:
        """Move `_written` past every commit so far. False if the primary cannot be asked."""
        commits = self._commits
        if self._noted < commits:
            try:
                [(position,)] = super().read(lambda driver: fetch(driver, _SQL["written_position"]))
            except DATABASE_ERRORS:  # not to be reported as the failure of a write that has committed
                return False
            with self._lock:
                self._written = max(self._written, position)
                self._noted = max(self._noted, commits)
        return True


class Joined:
    """Statements join the transaction of a connection or a session, whose owner commits it."""

    def __init__(self, bind: Connection | Session | scoped_session[Any]) -> None:
        self._bind = bind
        self.engine = _supported((bind if isinstance(bind, Connection) else bind.get_bind()).engine)

    def read(self, work: Work) -> Rows:
        connection = self._connection()
        driver = _driver(connection.connection)
        try:
            return work(driver)
        finally:
            if driver.closed:
                connection.invalidate()

    write = read

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        connection = self._connection()
        with _atomic(connection):
            yield connection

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


class _Interrupted(psycopg.OperationalError):
    """The connection broke during a statement, as opposed to never being made."""


class _Lagging(Exception):
    """The standby has not yet replayed our last write."""


class _NoStandby(Exception):
    """No standby accepts connections."""


def _supported(engine: Engine) -> Engine:
    if (engine.name, engine.driver) != ("postgresql", "psycopg"):
        raise InvalidParameterError(
            f"the engine uses {engine.name}+{engine.driver}, and the repository needs psycopg 3",
            "Create the engine from a postgresql+psycopg:// URL.",
        )
    return engine


def _driver(lent: PoolProxiedConnection) -> Driver:
    driver: Any = lent.driver_connection
    return driver  # type: ignore[no-any-return]


def _borrow(engine: Engine) -> PoolProxiedConnection:
    """A connection of the pool, passing over those that a restart has closed."""
    while not is_alive(_driver(lent := engine.raw_connection())):
        lent.invalidate()
    return lent


def _run(engine: Engine, work: Callable[[PoolProxiedConnection], Rows]) -> Rows:
    lent = _borrow(engine)
    driver = _driver(lent)
    if _shapes_transactions(engine, driver):
        with Connection(engine, lent) as connection, _atomic(connection):
            return work(lent)
    autocommit = driver.autocommit
    try:
        settled(driver.set_autocommit(True))
        return work(lent)
    except psycopg.OperationalError as error:
        if is_lost_connection(error):
            raise _Interrupted(str(error)) from error
        raise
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
    driver = _driver(connection.connection)
    if driver.autocommit:
        # SQLAlchemy's begin() sends nothing in this mode.
        block: Any = driver.transaction()
        with block if isinstance(driver, psycopg.Connection) else _entered(block):
            yield
    else:
        with connection.begin_nested() if connection.in_transaction() else connection.begin():
            yield


@contextmanager
def _entered(block: Any) -> Iterator[None]:
    """`async with block`, from inside a greenlet."""
    settled(block.__aenter__())
    try:
        yield
    except BaseException as error:
        settled(block.__aexit__(type(error), error, error.__traceback__))
        raise
    settled(block.__aexit__(None, None, None))
