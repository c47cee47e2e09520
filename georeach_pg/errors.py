"""Typed exceptions. Those raised inside the database are matched by SQLSTATE, never by their text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

import psycopg
from sqlalchemy.exc import DBAPIError


class GeoReachError(Exception):
    """The base of every error that this package raises. `hint` says how to put it right."""

    sqlstate: ClassVar[str | None] = None

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nHint: {self.hint}" if self.hint else self.message


class UnknownVertexError(GeoReachError, LookupError):
    """No vertex has this id or key."""

    sqlstate = "GR001"


class InvalidRegionError(GeoReachError, ValueError):
    """The region of a query makes no sense: NaN, south above north, an invalid polygon."""

    sqlstate = "GR002"


class SridMismatchError(GeoReachError, ValueError):
    """A region or a location is in another coordinate system than the graph."""

    sqlstate = "GR003"


class InvalidLocationError(GeoReachError, ValueError):
    """A vertex's geometry is not a valid point, line or polygon."""

    sqlstate = "GR004"


class InvalidParameterError(GeoReachError, ValueError):
    """An argument or a build parameter is out of range."""

    sqlstate = "GR005"


class SchemaError(GeoReachError):
    """The graph's schema or PostGIS is missing, or has a version that this code cannot use."""

    sqlstate = "GR006"


class LoadError(GeoReachError, ValueError):
    """An input cannot be read as a graph. Nothing was loaded."""


class ServerError(GeoReachError):
    """The database server cannot be started or reached."""


_BY_SQLSTATE = {error.sqlstate: error for error in GeoReachError.__subclasses__() if error.sqlstate}


@contextmanager
def typed_errors() -> Iterator[None]:
    """Re-raise the database's GeoReach errors as the classes above, and let the others pass."""
    try:
        yield
    except (psycopg.Error, DBAPIError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, psycopg.Error) and cause.sqlstate in _BY_SQLSTATE:
            typed = _BY_SQLSTATE[cause.sqlstate]
            raise typed(cause.diag.message_primary or str(cause), cause.diag.message_hint) from error
        raise
