"""The engines behind `connect`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sqlalchemy import Engine

from georeach_pg import server
from georeach_pg.db.connection import parse_dsn
from georeach_pg.errors import InvalidParameterError
from georeach_pg.repository.links import Pooled, Replicated

_LONGEST_TIMEOUT = 2_000_000  # PostgreSQL keeps it as milliseconds in 32 bits


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is None or (isinstance(timeout, int | float) and 0 < timeout <= _LONGEST_TIMEOUT):
        return timeout
    raise InvalidParameterError(
        f"{timeout!r} cannot be a timeout", f"Give seconds above 0 and up to {_LONGEST_TIMEOUT:,}, or None."
    )


def open_link(dsn: str | None, replicas: bool, create_engine: Callable[..., Engine]) -> Pooled:
    """Pools for `dsn`. No connection is made until the first statement."""
    dsn = server.resolve_dsn(dsn)
    keywords = parse_dsn(dsn)
    several_hosts = any("," in keywords.get(name, "") for name in ("host", "hostaddr"))

    def engine(role: str | None) -> Engine:
        wanted: dict[str, Any] = {"target_session_attrs": role} if role else {}
        return create_engine(dsn, connect_args=wanted)

    if replicas:
        return Replicated(engine("primary"), engine("prefer-standby"))
    return Pooled(engine("primary" if several_hosts and "target_session_attrs" not in keywords else None))
