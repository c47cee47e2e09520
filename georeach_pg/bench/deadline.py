"""Ending the build of a rival's index when its budget is spent."""

from __future__ import annotations

import threading
from typing import Any

import psycopg
from psycopg.errors import QueryCanceled

from georeach_pg import QueryTimeoutError


class NotBuiltError(Exception):
    """A rival's index is left out, for the reason given."""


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
            raise NotBuiltError(f"cut off after {self._seconds:.3g} s")

    def __enter__(self) -> Deadline:
        self._watcher.start()
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        self._done.set()
        self._watcher.join()
        if error is None or isinstance(getattr(error, "orig", error), QueryCanceled | QueryTimeoutError):
            self.check()
