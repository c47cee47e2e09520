"""Gives the errors of PostgreSQL and its driver the types that the repository promises."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg import errors as pg
from sqlalchemy.exc import DBAPIError

from georeach_pg.db.connection import redact
from georeach_pg.errors import (
    GeoReachError,
    InvalidParameterError,
    ServerError,
    UnknownVertexError,
    typed_errors,
)

DATABASE_ERRORS = (psycopg.Error, DBAPIError)


class DuplicateVertexError(GeoReachError, ValueError):
    """Another vertex has this id or key."""


class QueryTimeoutError(GeoReachError, TimeoutError):
    """The server cancelled a statement, as a rule because it ran past its timeout."""


def driver_error(error: BaseException) -> BaseException | None:
    return error.orig if isinstance(error, DBAPIError) else error


def is_lost_connection(error: BaseException) -> bool:
    cause = driver_error(error)
    # No SQLSTATE: libpq itself failed. Class 08 and 57P: the server or a pooler hung up.
    return isinstance(cause, psycopg.OperationalError) and (cause.sqlstate or "08").startswith(("08", "57P"))


@contextmanager
def translated() -> Iterator[None]:
    """Raise our error where there is one, and otherwise SQLAlchemy's, as the caller's own code gets."""
    try:
        with typed_errors():
            yield
    except DATABASE_ERRORS as error:
        if (translation := _translate(error)) is error:
            raise
        raise translation from error


def _translate(error: Exception) -> Exception:
    cause = driver_error(error)
    if not isinstance(cause, psycopg.Error):
        return error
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
    if isinstance(error, DBAPIError):
        return error
    wrapped: Exception = DBAPIError.instance(None, None, cause, psycopg.Error)
    return wrapped
