"""The `georeach` command. It exits with 1 on failure, 2 on wrong usage and 130 on Ctrl-C."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import click
import psycopg
from sqlalchemy.exc import DBAPIError

from georeach_pg.db.connection import redact
from georeach_pg.errors import GeoReachError, typed_errors

# Each command and its module, in the order of the help. A module is imported when its command runs.
_COMMANDS = {
    "demo": "demo",
    "load": "load",
    "query": "query",
    "explain": "explain",
    "export": "export",
    "init": "admin",
    "build": "admin",
    "status": "admin",
    "check": "admin",
    "psql": "psql",
    "bench": "bench",
    "dsn": "admin",
    "stop": "admin",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{_COMMANDS[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with typed_errors():
                return super().invoke(ctx)
        except click.ClickException as error:
            # Click quotes a misplaced argument, which may be a DSN.
            vars(error)["message"] = redact(error.message)
            raise
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (GeoReachError, psycopg.Error, DBAPIError, OSError) as error:
            raise click.ClickException(redact(_describe(error))) from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


def _describe(error: BaseException) -> str:
    """The cause and the fix, without the statement and its parameters."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    if isinstance(cause, OSError) and cause.filename:
        return f"{cause.filename}: {cause.strerror}"
    if not isinstance(cause, psycopg.Error):
        return str(cause)
    hint = cause.diag.message_hint
    if isinstance(cause, psycopg.OperationalError) and cause.sqlstate is None:
        hint = "Check that the server is running, and that --dsn or GEOREACH_DSN names it."
    message = "\n".join(filter(None, [cause.diag.message_primary or str(cause), cause.diag.message_detail]))
    return str(GeoReachError(message.strip(), hint))


@click.group("georeach", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="georeach-pg", message="georeach %(version)s")
def main() -> None:
    """A spatial graph store in PostGIS: can this vertex reach anything inside this region?

    Start with `georeach demo`. Without --dsn or GEOREACH_DSN, a command uses the embedded server, which
    keeps its data in GEOREACH_HOME.
    """
