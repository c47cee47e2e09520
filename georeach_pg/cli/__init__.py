"""The `georeach` command. It exits with 1 on failure, 2 on wrong usage and 130 on Ctrl-C."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from georeach_pg.errors import GeoReachError, GeoReachWarning, driver_error, is_lost_connection, typed_errors

# Each command's module and its line in the help. A module is imported only when its command runs.
_COMMANDS = {
    "demo": ("demo", "Load sample graphs, ask them questions and draw a map."),
    "load": ("load", "Load files or tables and build the index."),
    "attach": ("attach", "Make the graph follow existing tables."),
    "detach": ("attach", "Stop following the attached tables."),
    "query": ("query", "Ask whether a vertex reaches anything inside a region."),
    "trace": ("trace", "List what lies downstream or upstream, under rules."),
    "explain": ("explain", "Show how a query was decided, step by step or on a map."),
    "export": ("export", "Write the graph as CSV, GeoPackage or GraphML."),
    "init": ("admin", "Create or upgrade the graph's schema."),
    "build": ("admin", "Rebuild the index."),
    "maintain": ("maintain", "Rebuild the index when that pays."),
    "status": ("admin", "Show counts, parameters, label kinds and sizes."),
    "check": ("admin", "Compare the index with the graph."),
    "psql": ("psql", "Open psql on the graph, or run an analysis script."),
    "bench": ("bench", "Measure speed, beside the alternatives."),
    "dsn": ("admin", "Start the embedded server and print its URL."),
    "stop": ("admin", "Stop the embedded server."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"{__name__}.{_COMMANDS[cmd_name][0]}"), cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        from georeach_pg.db.connection import redact  # imported late, so that the help needs no driver

        try:
            with typed_errors(), _plain_warnings():
                return super().invoke(ctx)
        except click.ClickException as error:
            # Click quotes a misplaced argument, which may be a DSN.
            vars(error)["message"] = redact(error.message)
            raise
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)
        except Exception as error:
            if not isinstance(error, GeoReachError | OSError) and driver_error(error) is None:
                raise
            raise click.ClickException(redact(_describe(error))) from error


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each of our warnings once, on standard error, without Python's file name and line."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GeoReachWarning)
        show_other, shown = warnings.showwarning, set()

        def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
            if not issubclass(category, GeoReachWarning):
                show_other(message, category, *rest, **named)
            elif str(message) not in shown:
                shown.add(str(message))
                click.echo(f"Warning: {message}", err=True)

        warnings.showwarning = show
        yield


def _describe(error: BaseException) -> str:
    """The cause and the fix, without the statement and its parameters."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if (cause := driver_error(error)) is None:
        return str(error)
    hint = cause.diag.message_hint
    if is_lost_connection(cause) and cause.sqlstate is None:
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
