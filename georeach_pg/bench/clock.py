"""Timing single statements, within budgets."""

from __future__ import annotations

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import psycopg
from psycopg.errors import QueryCanceled

from georeach_pg.bench.results import Timing, summarise
from georeach_pg.db.graph import Params
from georeach_pg.errors import GeoReachError

_NO_ANSWER = object()


class DisagreementError(GeoReachError):
    """Two methods gave different answers to one query."""


class NotBuiltError(Exception):
    """A rival's index is left out, for the reason given."""


@dataclass
class Stopwatch:
    """The times and answers of one prepared statement, as a client sees them."""

    name: str
    connection: psycopg.Connection[Any]
    statement: bytes
    seconds: list[float] = field(default_factory=list)
    answers: list[Any] = field(default_factory=list)
    spent: float = 0.0
    cancelled: bool = False

    def __post_init__(self) -> None:
        self._cursor = self.connection.cursor()

    def run(self, params: Params) -> None:
        started = perf_counter()
        try:
            answer = self._cursor.execute(self.statement, params, prepare=True).fetchall()[0][0]
        except QueryCanceled:
            answer, self.cancelled = _NO_ANSWER, True
        self.seconds.append(perf_counter() - started)
        self.spent += self.seconds[-1]
        self.answers.append(answer)

    def fresh(self) -> Stopwatch:
        return Stopwatch(self.name, self.connection, self.statement)

    def timing(self, asked: int) -> Timing:
        return summarise(self.seconds, asked, self.cancelled)


def in_turn(first: Stopwatch, second: Stopwatch, params: Params) -> None:
    """Run both. They take turns to go first, as the second finds the pages of the first in the cache."""
    for watch in (first, second) if len(first.seconds) % 2 else (second, first):
        watch.run(params)


def require_agreement(what: str, queries: list[Any], ours: list[Any], theirs: list[Any]) -> None:
    """Compare the answers as far as both sides got."""
    for query, our, their in zip(queries, ours, theirs, strict=False):
        if our != their and _NO_ANSWER not in (our, their):
            raise DisagreementError(
                f"{what} answers {their} where the default answers {our}, for {query}",
                "This is a bug. Please report it, with the command that you ran.",
            )


@contextmanager
def timed_section(connection: psycopg.Connection[Any], patience: float) -> Iterator[None]:
    """Cancel any statement that takes over `patience` seconds, and keep Python's collector from pausing."""
    connection.execute(
        "SELECT set_config('statement_timeout', %s, false)", [str(round(patience * 1000) or 1)]
    )
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
    connection.execute("RESET statement_timeout")


class Deadline:
    """Ends a build with NotBuiltError, whether it is busy in the database or calls `check` from Python."""

    def __init__(self, connection: psycopg.Connection[Any], seconds: float) -> None:
        self._connection = connection
        self._seconds = seconds
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._late = False

    def _watch(self) -> None:
        wait = min(self._seconds, threading.TIMEOUT_MAX)
        # A cancellation that falls between two statements is lost, so it is repeated.
        while not self._done.wait(wait):
            self._late, wait = True, 0.2
            self._connection.cancel_safe()

    def check(self) -> None:
        if self._late:
            raise NotBuiltError(f"cut off after {self._seconds:g} s")

    def __enter__(self) -> Deadline:
        self._watcher.start()
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        self._done.set()
        self._watcher.join()
        if error is None or isinstance(getattr(error, "orig", error), QueryCanceled):
            self.check()
