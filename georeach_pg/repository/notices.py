"""Passes the server's warnings on as Python's."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from psycopg.errors import Diagnostic

from georeach_pg.db.driver import Driver
from georeach_pg.errors import GeoReachError, GeoReachWarning

_SKIPPED = "55P03"  # our VACUUM or ANALYZE left a table to autovacuum, which is at work on it
_OUR_FRAMES = ("georeach_pg.", "contextlib")


class Warnings:
    """Collects warnings from the connections that it listens to, to issue them afterwards.

    They cannot be issued as they arrive: psycopg swallows what a notice handler raises, and a filter may turn
    a warning into an error.
    """

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}  # each once, as a batch may repeat one for every query

    @contextmanager
    def listening(self, driver: Driver) -> Iterator[None]:
        driver.add_notice_handler(self._note)
        try:
            yield
        finally:
            driver.remove_notice_handler(self._note)

    def issue(self) -> None:
        for text in self._texts:
            warnings.warn(text, GeoReachWarning, stacklevel=_callers_level())

    def _note(self, notice: Diagnostic) -> None:
        if notice.severity_nonlocalized == "WARNING" and notice.sqlstate != _SKIPPED:
            self._texts[str(GeoReachError(notice.message_primary or "", notice.message_hint))] = None


def _callers_level() -> int:
    """The stack level of the first frame outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_OUR_FRAMES):
        level, frame = level + 1, frame.f_back
    return level
