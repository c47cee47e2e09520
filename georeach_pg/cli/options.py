"""Options that every command shares."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


timeout_option = click.option(
    "--timeout", type=float, metavar="SECONDS", help="Give up on a statement after this long."
)


def map_option(help_text: str) -> Callable[[_Command], _Command]:
    """Give a command `page: Path | None`."""
    path = click.Path(dir_okay=False, writable=True, path_type=Path)
    return click.option("--map", "page", type=path, metavar="FILE", help=help_text)


def connection_options(command: _Command) -> _Command:
    """Give a command `dsn: str | None` and `schema: str`."""
    schema = click.option(
        "--schema", default="georeach", show_default=True, metavar="NAME", help="The graph's schema."
    )
    dsn = click.option(
        "--dsn",
        envvar="GEOREACH_DSN",
        metavar="URL",
        help="The database. By default GEOREACH_DSN, or else the embedded server.",
    )
    return dsn(schema(command))
