"""`georeach maintain`: once, or for as long as it is left running."""

from __future__ import annotations

import time
from datetime import datetime

import click

from georeach_pg import GraphRepository
from georeach_pg.cli.options import connection_options
from georeach_pg.db.connection import redact
from georeach_pg.errors import GeoReachError, driver_error

# After a build, the watcher rests this many times as long. However busy the writers are, builds then take
# at most a quarter of one connection's time.
_REST_PER_BUILD = 3


@click.command()
@connection_options
@click.option("--watch", is_flag=True, help="Keep running, and look again after each interval.")
@click.option(
    "--interval",
    type=click.FloatRange(0, 86400, min_open=True),
    default=2,
    show_default=True,
    metavar="SECONDS",
    help="With --watch: the time between looks.",
)
def maintain(dsn: str | None, schema: str, watch: bool, interval: float) -> None:
    """Rebuild the index if that pays, while queries and writes go on.

    It also catches up with attached tables that changed unseen. Several may run at once.
    """
    with GraphRepository.connect(dsn, schema) as repo:
        if watch:
            _watch(repo, interval)
        else:
            click.echo(
                "Rebuilt the index." if repo.maintain() else "No rebuild is due, or another is under way."
            )


def _watch(repo: GraphRepository, interval: float) -> None:
    """It outlasts a lost connection and a graph that does not exist yet, and reports each once."""
    trouble = None
    while True:
        started = time.monotonic()
        try:
            if repo.maintain():
                _log(f"Rebuilt the index in {time.monotonic() - started:.1f} s.")
            elif trouble:
                _log("Watching again.")
            trouble = None
        except Exception as error:
            cause = error if isinstance(error, GeoReachError) else driver_error(error)
            if cause is None:
                raise
            if trouble != (trouble := redact(str(cause).strip())):
                _log(f"Will try again: {trouble}", err=True)
        time.sleep(max(interval, _REST_PER_BUILD * (time.monotonic() - started)))


def _log(message: str, err: bool = False) -> None:
    click.echo(f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z} {message}", err=err)
