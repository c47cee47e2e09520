"""Our exceptions, and how the errors of PostgreSQL and its drivers become them.

Errors are matched by SQLSTATE, never by their text.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    import psycopg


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


class IndexUnusableError(GeoReachError):
    """Row-level security, an inheriting table or a changed attached table keeps the index from working."""

    sqlstate = "GR007"


class DuplicateVertexError(GeoReachError, ValueError):
    """Another vertex has this id or key."""


class QueryTimeoutError(GeoReachError, TimeoutError):
    """The server cancelled a statement, as a rule because it ran past its timeout."""


class LoadError(GeoReachError, ValueError):
    """An input cannot be read as a graph. Nothing was loaded."""


class ServerError(GeoReachError):
    """The database server cannot be started or reached."""


class GeoReachWarning(UserWarning):
    """The server answered, and warned of something, such as a region that lies off the globe."""


_BY_SQLSTATE = {error.sqlstate: error for error in GeoReachError.__subclasses__() if error.sqlstate}


def driver_error(error: BaseException) -> psycopg.Error | None:
    """psycopg's error, which SQLAlchemy or Django may have wrapped. None for any other error."""
    import psycopg  # imported late, so that `georeach --help` does without

    is_wrapper = type(error).__module__ in ("sqlalchemy.exc", "django.db.utils")
    cause = getattr(error, "orig", error.__cause__) if is_wrapper else error
    return cause if isinstance(cause, psycopg.Error) else None


def is_lost_connection(error: BaseException) -> bool:
    import psycopg

    cause = driver_error(error)
    # No SQLSTATE: libpq itself failed. Class 08 and 57P: the server or a pooler hung up.
    return isinstance(cause, psycopg.OperationalError) and (cause.sqlstate or "08").startswith(("08", "57P"))


@contextmanager
def typed_errors() -> Iterator[None]:
    """Re-raise the errors with a SQLSTATE of ours as the classes above, and let the others pass."""
    try:
        yield
    except Exception as error:
        if (cause := driver_error(error)) and cause.sqlstate in _BY_SQLSTATE:
            typed = _BY_SQLSTATE[cause.sqlstate]
            raise typed(cause.diag.message_primary or str(cause), cause.diag.message_hint) from error
        raise


@contextmanager
def translated(wrap: Callable[[psycopg.Error], Exception] | None = None) -> Iterator[None]:
    """Raise our error wherever there is one. `wrap` turns psycopg's other errors into the caller's kind."""
    try:
        with typed_errors():
            yield
    except Exception as error:
        if (cause := driver_error(error)) is None:
            raise
        if ours := _translate(cause):
            raise ours from error
        if wrap and cause is error:
            raise wrap(cause) from error
        raise


def _translate(cause: psycopg.Error) -> GeoReachError | None:
    from psycopg import errors as pg

    from georeach_pg.db.connection import redact

    detail, constraint = cause.diag.message_detail, cause.diag.constraint_name
    if is_lost_connection(cause):
        return ServerError(
            f"the database server cannot be reached: {redact(str(cause).strip())}",
            "Check that it is running and that the DSN is right.",
        )
    if isinstance(cause, pg.QueryCanceled):
        return QueryTimeoutError(
            cause.diag.message_primary or str(cause),
            "Allow more time, or run `georeach build` if `georeach status` calls the index stale.",
        )
    # Before the constraints, since it may name one. Unlike the message, its source is never translated.
    if isinstance(cause, pg.ProgramLimitExceeded) and (cause.diag.source_function or "").startswith(
        ("index_form_tuple", "_bt_check_third_page")
    ):
        return InvalidParameterError(
            f"a key or an edge's type is too long to be indexed: {cause.diag.message_primary}",
            "Keep it within 1,000 bytes, and put long text in props.",
        )
    if constraint in ("vertices_pkey", "vertices_key_key"):
        return DuplicateVertexError(
            f"two vertices would share an id or a key: {detail}", "Update the vertex that has it instead."
        )
    if constraint in ("edges_source_fkey", "edges_target_fkey"):
        return UnknownVertexError(f"an end of an edge is not a vertex: {detail}", "Add the vertex first.")
    return None
