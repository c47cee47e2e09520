"""The embedded server: a private PostgreSQL cluster for those who give no DSN."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from georeach_pg.db.connection import parse_dsn
from georeach_pg.errors import InvalidParameterError, ServerError

if TYPE_CHECKING:
    from georeach_pg.server.cluster import Cluster


def home() -> Path:
    """GEOREACH_HOME, or the user's data folder."""
    given = os.environ.get("GEOREACH_HOME")
    return Path(given).expanduser() if given else platformdirs.user_data_path("georeach", appauthor=False)


def dsn() -> str:
    """The embedded server's URL. The server is created and started if need be."""
    return _cluster().start()


def stop() -> bool:
    """Stop the embedded server, and say whether it was running. Its data stays."""
    return _cluster().stop()


def is_embedded(given: str) -> bool:
    """Whether a DSN leads to the embedded server."""
    return parse_dsn(given).get("host") == str(_cluster().socket_folder)


def resolve_dsn(given: str | None) -> str:
    """The argument, else GEOREACH_DSN, else the embedded server."""
    if given is not None and not given.strip():
        # Most likely an unset shell variable: the work must not land in another database.
        raise InvalidParameterError("the DSN is empty", "Leave it out to use the embedded server.")
    return given or os.environ.get("GEOREACH_DSN") or dsn()


def _cluster() -> Cluster:
    if os.name != "posix":
        raise ServerError(
            "the embedded server needs Linux or macOS", "Set GEOREACH_DSN to a server that has PostGIS."
        )
    from georeach_pg.server.cluster import Cluster  # its imports exist on POSIX only

    return Cluster(home() / "server")
