"""What a link offers, and the link to a plain psycopg connection."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

import psycopg
from psycopg.pq import TransactionStatus

from georeach_pg.db.driver import Driver, Rows, blocking, new_cursor, settled
from georeach_pg.errors import InvalidParameterError

Work: TypeAlias = Callable[[Driver], Rows]


class Link(ABC):
    wrap_error: Callable[[psycopg.Error], Exception] | None = None
    """Turns psycopg's error into the kind that the caller's own statements raise."""

    @property
    @abstractmethod
    def origin(self) -> object:
        """The caller's longest-lived object that stands for this database."""

    @abstractmethod
    def read(self, work: Work) -> Rows:
        """Run work that changes nothing."""

    @abstractmethod
    def write(self, work: Work) -> Rows:
        """Run one statement that may change something."""

    @abstractmethod
    def transaction(self) -> AbstractContextManager[Joined]:
        """A link inside a new transaction, or inside a savepoint of the caller's."""

    @abstractmethod
    def outside_transaction(self) -> AbstractContextManager[Driver | None]:
        """A connection on which each statement commits, or None if work must stay in a transaction."""


class Joined(Link):
    """Statements join the transaction of one connection, whose owner commits it."""

    @abstractmethod
    def driver(self) -> Driver:
        """The connection to use now."""

    def read(self, work: Work) -> Rows:
        return work(self.driver())

    def write(self, work: Work) -> Rows:
        return self.read(work)

    @contextmanager
    def transaction(self) -> Iterator[Joined]:
        driver = self.driver()
        if not driver.autocommit and _is_idle(driver):
            # An empty statement makes psycopg begin. Its block would otherwise commit when it ends.
            settled(new_cursor(driver).execute("", prepare=False))
        with blocking(driver).transaction():
            yield self

    @contextmanager
    def outside_transaction(self) -> Iterator[Driver | None]:
        driver = self.driver()
        yield driver if driver.autocommit and _is_idle(driver) else None


class Plain(Joined):
    """A psycopg connection, blocking or asyncio."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    @property
    def origin(self) -> object:
        return self._driver

    def driver(self) -> Driver:
        return self._driver


def other_driver(name: str, remedy: str) -> InvalidParameterError:
    """The error for a connection that is not psycopg 3's."""
    return InvalidParameterError(
        f"this connection uses {name}, and the repository needs psycopg 3",
        f"{remedy}. Or run plain SQL on the connection that you have: "
        "SELECT georeach.rangereach(georeach.vid('a'), west, south, east, north) to ask, "
        "and INSERT, UPDATE or DELETE on georeach.vertices and georeach.edges to edit.",
    )


def _is_idle(driver: Driver) -> bool:
    return driver.pgconn.transaction_status == TransactionStatus.IDLE
