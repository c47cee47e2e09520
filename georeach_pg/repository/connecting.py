"""The connections that a repository makes for itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import psycopg

from georeach_pg import server
from georeach_pg.db.connection import connect_arguments, parse_dsn
from georeach_pg.errors import InvalidParameterError, translated

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from georeach_pg.repository.links.alchemy import Pooled

_LONGEST_TIMEOUT = 2_000_000  # PostgreSQL keeps it as milliseconds in 32 bits


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is None or (isinstance(timeout, int | float) and 0 < timeout <= _LONGEST_TIMEOUT):
        return timeout
    raise InvalidParameterError(
        f"{timeout!r} cannot be a timeout", f"Give seconds above 0 and up to {_LONGEST_TIMEOUT:,}, or None."
    )


def open_link(dsn: str | None, replicas: bool, create_engine: Callable[..., Engine]) -> Pooled:
    """Pools for `dsn`. No connection is made until the first statement."""
    from georeach_pg.repository.links.alchemy import Pooled
    from georeach_pg.repository.links.replicas import Replicated

    dsn = server.resolve_dsn(dsn)
    if replicas:
        roles = ("primary", "prefer-standby")
        return Replicated(*(create_engine(dsn, connect_args={"target_session_attrs": r}) for r in roles))
    return Pooled(create_engine(dsn, connect_args=_choice_of_host(dsn)))


def open_connection(dsn: str | None) -> psycopg.Connection[Any]:
    """One connection, on which each statement commits."""
    dsn = server.resolve_dsn(dsn)
    with translated():
        return psycopg.connect(**connect_arguments(dsn), **_choice_of_host(dsn), autocommit=True)


def _choice_of_host(dsn: str) -> dict[str, Any]:
    """Of several hosts, the primary, unless the DSN says otherwise."""
    keywords = parse_dsn(dsn)
    several = any("," in keywords.get(name, "") for name in ("host", "hostaddr"))
    return {"target_session_attrs": "primary"} if several and "target_session_attrs" not in keywords else {}
