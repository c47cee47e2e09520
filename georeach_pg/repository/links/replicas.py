"""The link that sends writes to the primary, and reads to a standby that has replayed them."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Engine, PoolProxiedConnection
from sqlalchemy.exc import DBAPIError

from georeach_pg.db.driver import Driver, Rows, fetch
from georeach_pg.db.sources import statements
from georeach_pg.errors import is_lost_connection
from georeach_pg.repository.links.alchemy import Interrupted, Pooled, driver_of, run
from georeach_pg.repository.links.base import Joined, Work

_SQL = statements("statements/query.sql")
_SECONDS_BEFORE_RETRYING_STANDBYS = 30
# How a standby cancels a query that is in the way of replay.
_REPLAY_CONFLICTS = (psycopg.errors.SerializationFailure, psycopg.errors.DeadlockDetected)


class _Lagging(Exception):
    """The standby has not yet replayed our last write."""


class _NoStandby(Exception):
    """No standby accepts connections and says how far it has replayed."""


class Replicated(Pooled):
    """Reads go to a standby once it has replayed all that was written through this link.

    Some hosts, such as Aurora, refuse the functions that give WAL positions. There the primary answers.
    """

    def __init__(self, primary: Engine, standby: Engine) -> None:
        super().__init__(primary)
        self._standby = standby
        self._lock = threading.Lock()
        self._commits = 0
        self._noted = 0  # how many of the commits lie before `_written`
        self._written = 0.0  # a WAL position
        self._rest_until = 0.0

    def read(self, work: Work) -> Rows:
        if self._note_position():
            try:
                return run(self._standby, lambda lent: self._read_if_current(lent, work))
            except (_Lagging, Interrupted, *_REPLAY_CONFLICTS):
                pass
            except _NoStandby:
                self._rest()
        return super().read(work)

    def write(self, work: Work) -> Rows:
        with self._committing():
            return super().write(work)

    @contextmanager
    def transaction(self) -> Iterator[Joined]:
        with self._committing(), super().transaction() as joined:
            yield joined

    @contextmanager
    def outside_transaction(self) -> Iterator[Driver | None]:
        with self._committing(), super().outside_transaction() as driver:
            yield driver

    def dispose(self) -> None:
        super().dispose()
        self._standby.dispose()

    def _rest(self) -> None:
        self._rest_until = time.monotonic() + _SECONDS_BEFORE_RETRYING_STANDBYS

    def _read_if_current(self, lent: PoolProxiedConnection, work: Work) -> Rows:
        driver, needed = driver_of(lent), self._written
        if lent.info.get("replayed", -1) < needed:
            try:
                [(replayed,)] = fetch(driver, _SQL["replayed_position"])
            except psycopg.Error as error:
                if is_lost_connection(error):
                    raise
                raise _NoStandby from error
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
            committed = isinstance(error, Interrupted | DBAPIError) and is_lost_connection(error)
            raise
        finally:
            with self._lock:
                self._commits += committed
        self._note_position()

    def _note_position(self) -> bool:
        """Move `_written` past every commit so far. False if that fails, or the standbys are resting."""
        if time.monotonic() < self._rest_until:
            return False
        commits = self._commits
        if self._noted < commits:
            try:
                [(position,)] = super().read(lambda driver: fetch(driver, _SQL["written_position"]))
            except (psycopg.Error, DBAPIError) as error:  # no failure of the write, which has committed
                if not is_lost_connection(error):
                    self._rest()
                return False
            with self._lock:
                self._written = max(self._written, position)
                self._noted = max(self._noted, commits)
        return True
